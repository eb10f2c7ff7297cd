"""Pages that belong to no campaign."""

from zoneinfo import ZoneInfo

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from wordbet.evaluation.report import FIGURES_STYLE
from wordbet.server.events.audit import latest_entries
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.lifecycle.new_campaigns import inherited_settings
from wordbet.server.pages.rendering import FOLDER, page
from wordbet.server.pages.settings_form import form_groups, proposed_settings
from wordbet.server.subjects.accounts import organizers
from wordbet.server.subjects.campaigns.catalogue import list_campaigns
from wordbet.server.subjects.campaigns.dates import time_zones
from wordbet.server.subjects.campaigns.series import list_series, rounds_of
from wordbet.server.subjects.campaigns.settings import DEFAULT_GAME, parse_settings
from wordbet.server.subjects.game import all_games, game_for
from wordbet.server.subjects.mail.outbox import list_letters
from wordbet.server.subjects.teams.roster import team_of_link
from wordbet.server.web.route_access import (
    AsAdministrator,
    AsAnyone,
    AsAnyOrganizer,
    AsCampaignCreator,
    AsProbe,
    series_for_new_campaign,
)

router = APIRouter(include_in_schema=False)
_OWN_FILES = [path for path in (FOLDER / "static").iterdir() if path.suffix in (".css", ".js", ".svg")]
_STATIC_FILES = {path.name: path for path in [*_OWN_FILES, FIGURES_STYLE]}


@router.get("/")
def home_page(call: AsAnyone) -> Response:
    with call.site.transaction() as db:
        campaigns = list_campaigns(db)
        all_series = list_series(db)
        is_set_up = organizers.has_administrators(db)
    listed = [each for each in campaigns if call.may.within(each).find_listed]
    current = [each for each in listed if not each.settings.archived]
    rounds = {series: [each for each in reversed(listed) if each.series_id == series.id] for series in all_series}
    return page(
        call,
        "home.html",
        listed_series={
            series: own for series, own in rounds.items() if call.may.within_series(series).find_listed(own)
        },
        campaigns=[each for each in current if not each.series_id],
        archived=[each for each in listed if each.settings.archived],
        is_set_up=is_set_up,
    )


@router.get("/setup")
def setup_page(call: AsAnyone, token: str = "") -> Response:
    with call.site.transaction() as db:
        return page(call, "setup.html", token=token, is_set_up=organizers.has_administrators(db))


@router.get("/sign-in")
def sign_in_page(call: AsAnyone, next: str = "/") -> Response:
    is_own_path = next.startswith("/") and next.isprintable() and not next.startswith(("//", "/\\"))
    with call.site.transaction() as db:
        campaigns = list_campaigns(db)
    # An unlisted campaign's contact too, for whoever comes from its page.
    came_from = next.split("/")[:3]
    to_ask = [
        each
        for each in campaigns
        if each.settings.contact
        and call.may.within(each).see_campaign
        and (came_from == ["", "campaigns", each.slug] or not (each.settings.unlisted or each.settings.archived))
    ]
    return page(call, "sign_in.html", next=next if is_own_path else "/", to_ask=to_ask)


@router.get("/new-token")
def new_token_page(call: AsAnyone, link: str = "") -> Response:
    """Only its button uses the link up, since mail scanners open every link."""
    with call.site.transaction() as db:
        owner = team_of_link(db, link_secret=link)
    return page(call, "new_token.html", link=link, owner=owner)


@router.get("/account")
def account_page(call: AsAnyOrganizer) -> Response:
    return page(call, "account.html")


@router.get("/organizers")
def organizers_page(call: AsAdministrator) -> Response:
    with call.site.transaction() as db:
        return page(
            call,
            "organizers.html",
            organizers=organizers.list_organizers(db),
            tokens=organizers.list_organizer_tokens(db),
            events=latest_entries(db, limit=50),
            letters=list_letters(db, limit=50),
            zone=ZoneInfo("UTC"),
        )


@router.get("/new-campaign")
def new_campaign_page(call: AsCampaignCreator, series: str = "", game: str = DEFAULT_GAME) -> Response:
    of_series = series_for_new_campaign(call, series)
    with call.site.transaction() as db:
        rounds = rounds_of(db, series_id=of_series.id) if of_series else []
    last_round = rounds[-1] if rounds else None
    settings = parse_settings(inherited_settings(rounds)) if rounds else proposed_settings(game)
    groups = form_groups(settings, fixed=False, without={"archived"})
    values = {"groups": groups, "zones": sorted(time_zones()), "of_series": of_series, "last_round": last_round}
    return page(call, "new_campaign.html", game=game_for(settings), games=all_games(), **values)


@router.get("/static/{name}")
def static_file(site: AsProbe, name: str) -> Response:
    if name not in _STATIC_FILES:
        raise NotFound("There is no such file.")
    return FileResponse(_STATIC_FILES[name], headers={"Cache-Control": "max-age=300"})
