"""The web application."""

from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from prometheus_client import CollectorRegistry
from starlette.exceptions import HTTPException

from wordbet.base.errors import WordbetError
from wordbet.server.accounts import routes as accounts
from wordbet.server.audit import routes as audit
from wordbet.server.baselines import routes as baselines
from wordbet.server.campaigns import file_routes as campaign_files
from wordbet.server.campaigns import routes as campaigns
from wordbet.server.dashboard import campaign_pages, result_pages, site_pages
from wordbet.server.dashboard.rendering import error_page
from wordbet.server.endpoints import routes as endpoints
from wordbet.server.jobs import routes as jobs
from wordbet.server.leaderboard import analysis_routes as analysis
from wordbet.server.leaderboard import detail_routes as details
from wordbet.server.leaderboard import routes as leaderboard
from wordbet.server.operations import routes as operations
from wordbet.server.operations.metrics import Observed, SiteCollector
from wordbet.server.review import routes as review
from wordbet.server.site import Site
from wordbet.server.submissions import routes as submissions
from wordbet.server.teams import routes as teams
from wordbet.server.teams import system_routes as systems
from wordbet.server.uploads import routes as uploads
from wordbet.server.web.guards import Guards
from wordbet.server.web.permissions import AsProbe
from wordbet.server.web.problems import MEDIA_TYPE, Problem, problem_response

_API = (
    *(campaigns, campaign_files, teams, systems, submissions, uploads, endpoints, baselines),
    *(leaderboard, details, analysis, review, accounts, audit, jobs, operations),
)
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
    app.state.metrics = CollectorRegistry()
    app.state.metrics.register(SiteCollector(site))
    for module in _API:
        app.include_router(module.router, prefix="/api/v1")
    for router in (operations.root_router, _description, site_pages.router, campaign_pages.router, result_pages.router):
        app.include_router(router)
    app.add_middleware(Guards, requests_per_minute=site.settings.requests_per_minute)
    app.add_middleware(Observed, registry=app.state.metrics)
    return app


async def _handle_error(request: Request, error: Exception) -> Response:
    is_page = not request.url.path.startswith("/api/") and "text/html" in request.headers.get("accept", "")
    return error_page(request, error) if is_page else problem_response(error)
