"""Templates, and what every page is given."""

import shlex
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from jinja2 import BaseLoader, ChoiceLoader, Environment, FileSystemLoader, PrefixLoader

from wordbet.base.spans import spans
from wordbet.evaluation.boards import INTERVAL, LEVEL_WITH, POSITION, summary_cell
from wordbet.server.foundation.email_addresses import addresses_in, contact_warnings
from wordbet.server.operations.wheel import wheel_name
from wordbet.server.pages import formatting, markdown
from wordbet.server.pages.audit_log import audit_line
from wordbet.server.pages.settings_form import labels_in_messages
from wordbet.server.subjects.accounts.tokens import csrf_token
from wordbet.server.subjects.campaigns.dates import show_moment
from wordbet.server.subjects.game import Game, game_of
from wordbet.server.subjects.teams.fact_sheets import COMMON_FACTS
from wordbet.server.subjects.teams.terms import sha256_of
from wordbet.server.web.actors import Actor
from wordbet.server.web.calls import SESSION_COOKIE, Call, CampaignCall, SeriesCall
from wordbet.server.web.problems import problem_of
from wordbet.server.web.rights import Rights

FOLDER = Path(__file__).parent
# By the game's name, with which the names of its templates begin.
_game_loaders: dict[str, BaseLoader] = {}
_templates = Environment(
    loader=ChoiceLoader([FileSystemLoader(FOLDER / "templates"), PrefixLoader(_game_loaders)]),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters |= {
    "entry_kind": formatting.entry_kind,
    "number": formatting.number,
    "percent": formatting.percent,
    "bet": formatting.bet,
    "spans": spans,
    "moment": show_moment,
    "addresses": addresses_in,
    "contact_warnings": contact_warnings,
    "markdown": markdown.users_markdown,
    "first_paragraph": markdown.first_paragraph,
    "sha256": sha256_of,
    "shell": shlex.quote,
    "segment": formatting.path_segment,
}
_templates.globals |= {
    "audit_line": audit_line,
    "common_facts": COMMON_FACTS,
    "game_of": game_of,
    "labels_in_messages": labels_in_messages,
    "summary_cell": summary_cell,
    "INTERVAL": INTERVAL,
    "LEVEL_WITH": LEVEL_WITH,
    "POSITION": POSITION,
}


def add_templates(game: Game) -> None:
    _game_loaders[game.name] = FileSystemLoader(game.pages.templates)


def page(call: Call, template: str, **values: Any) -> HTMLResponse:
    """Render a template. Beside `values`, it gets the caller's rights as `may`, and any series or campaign."""
    values |= {
        "base_url": call.base_url,
        "wheel_url": f"{call.base_url}/install/{wheel_name()}",
        "light_wheel_url": f"{call.base_url}/install/{wheel_name(light=True)}",
        "sends_mail": bool(call.site.settings.smtp_url),
    }
    if isinstance(call, SeriesCall):
        here = f"/series/{call.series.slug}"
        values |= {"series": call.series, "here": here, "api": f"/api/v1{here}"}
    if isinstance(call, CampaignCall):
        values |= {
            "campaign": call.campaign,
            "settings": call.campaign.settings,
            "game": game_of(call.campaign),
            "team": call.own_team,
            "here": f"/campaigns/{call.campaign.slug}",
            "api": f"/api/v1/campaigns/{call.campaign.slug}",
        }
    return HTMLResponse(_render(call.request, call.may, template, values))


def error_page(request: Request, error: Exception) -> Response:
    problem, headers = problem_of(error)
    if problem.status == 401:
        wanted = f"{request.url.path}?{request.url.query}".removesuffix("?")
        return RedirectResponse(f"/sign-in?{urlencode({'next': wanted})}", 303)
    # The error may have come before the caller was identified.
    actor = getattr(request.state, "actor", Actor())
    html = _render(request, Rights(actor), "error.html", {"problem": problem})
    return HTMLResponse(html, problem.status, headers)


def _render(request: Request, may: Rights, template: str, values: dict[str, Any]) -> str:
    def query(**changes: Any) -> str:
        """Return this page's query with some values changed; None removes one."""
        merged = {**request.query_params, **changes}
        return "?" + urlencode({name: value for name, value in merged.items() if value is not None})

    session = request.cookies.get(SESSION_COOKIE)
    return _templates.get_template(template).render(
        actor=may.actor,
        may=may,
        csrf=csrf_token(session) if session else "",
        path=request.url.path,
        query=query,
        **values,
    )
