"""The web application."""

from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from prometheus_client import CollectorRegistry
from starlette.exceptions import HTTPException

from wordbet.base.errors import WordbetError
from wordbet.server.api import (
    accounts,
    announcements,
    appointments,
    audit,
    baselines,
    campaigns,
    connected_models,
    exclusions,
    leaderboard,
    live_entries,
    mail,
    operations,
    outside_figures,
    own_team,
    queue,
    rulings,
    series,
    submissions,
    systems,
    teams,
    training_text,
    uploads,
)
from wordbet.server.app.games import GAMES
from wordbet.server.app.metrics import Observed, SiteCollector
from wordbet.server.foundation.site import Site
from wordbet.server.games.bytes import routes as byte_routes
from wordbet.server.games.words.routes import details as word_details
from wordbet.server.games.words.routes import files as word_files
from wordbet.server.games.words.routes import paper_tables
from wordbet.server.games.words.routes import reference as word_reference
from wordbet.server.games.words.routes import review as word_review
from wordbet.server.games.words.routes import systems as word_systems
from wordbet.server.pages import campaign_pages, manual, result_pages, series_pages, site_pages
from wordbet.server.pages.rendering import add_templates, error_page
from wordbet.server.web.methods import Methods
from wordbet.server.web.problems import MEDIA_TYPE, Problem, problem_response
from wordbet.server.web.request_limits import Guards
from wordbet.server.web.route_access import AsProbe
from wordbet.server.web.slashes import TrailingSlashes
from wordbet.server.web.waiting_room import WaitingRoom

# In the order of the OpenAPI document, which is also that of matching: connected models call most often.
# That order is released, so a module has a second router where another's routes come between its own.
_API = (
    connected_models.router,
    campaigns.router,
    word_files.item_router,
    training_text.router,
    word_files.answer_router,
    announcements.router,
    series.router,
    teams.router,
    own_team.router,
    systems.router,
    word_systems.vocabulary_router,
    systems.pin_router,
    word_systems.perplexity_router,
    submissions.router,
    rulings.router,
    uploads.router,
    live_entries.router,
    baselines.router,
    word_reference.router,
    leaderboard.router,
    paper_tables.router,
    leaderboard.extras_router,
    word_details.router,
    outside_figures.router,
    word_review.router,
    exclusions.router,
    accounts.router,
    appointments.router,
    mail.router,
    audit.router,
    queue.router,
    operations.router,
    byte_routes.campaign_router,
    byte_routes.submission_router,
)
_PAGES = (site_pages, manual, series_pages, campaign_pages, result_pages)
_PROBLEM = {
    "description": "An RFC 9457 problem document.",
    "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}},
}

_description = APIRouter(include_in_schema=False)


@_description.get("/openapi.json")
@_description.get("/api/v1/openapi.json")
def describe_api(site: AsProbe, request: Request) -> dict[str, Any]:
    return request.app.openapi()


def create_app(site: Site) -> FastAPI:
    """Return the API and the pages of an installation, without its workers."""
    app = FastAPI(
        title="Wordbet",
        summary="Evaluation campaigns of language models.",
        version=version("wordbet"),
        openapi_url=None,  # Served above, without FastAPI's pages, which load scripts from elsewhere.
        redirect_slashes=False,
        responses={"4XX": _PROBLEM, "5XX": _PROBLEM},
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys((WordbetError, HTTPException, RequestValidationError), _handle_error),
    )
    app.state.site = site
    app.state.waiting_room = WaitingRoom(site)
    app.state.metrics = CollectorRegistry()
    app.state.metrics.register(SiteCollector(site))
    for game in GAMES:
        add_templates(game)
    for router in _API:
        app.include_router(router, prefix="/api/v1")
    for router in (operations.root_router, _description, *(module.router for module in _PAGES)):
        app.include_router(router)
    app.add_middleware(TrailingSlashes)
    app.add_middleware(Guards, requests_per_minute=site.settings.requests_per_minute)
    app.add_middleware(Observed, registry=app.state.metrics)
    app.add_middleware(Methods)
    return app


async def _handle_error(request: Request, error: Exception) -> Response:
    is_page = not request.url.path.startswith("/api/") and "text/html" in request.headers.get("accept", "")
    return error_page(request, error) if is_page else problem_response(error)
