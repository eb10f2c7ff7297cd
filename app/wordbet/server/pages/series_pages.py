"""Pages of a series."""

from zoneinfo import ZoneInfo

from fastapi import APIRouter, Response

from wordbet.server.events.audit import latest_entries
from wordbet.server.pages.rendering import page
from wordbet.server.subjects.accounts.appointments import organizers_of
from wordbet.server.subjects.leaderboard.series_board import game_of_series
from wordbet.server.subjects.teams.memberships import memberships_in
from wordbet.server.web.route_access import AsAdministrator, AsSeriesOrganizer, AsSeriesVisitor
from wordbet.server.web.score_readers import series_board_for, shows_scores

router = APIRouter(include_in_schema=False)


@router.get("/new-series")
def new_series_page(call: AsAdministrator) -> Response:
    return page(call, "new_series.html")


@router.get("/series/{slug}")
def series_page(call: AsSeriesVisitor) -> Response:
    rounds = call.may.visible(call.rounds)
    joins_by = call.may.round_to_join_by(call.rounds)
    game = game_of_series(call.rounds)
    return page(call, "series.html", rounds=rounds, game=game, has_game=bool(call.rounds), joins_by=joins_by)


@router.get("/series/{slug}/leaderboard")
@shows_scores
def series_leaderboard_page(call: AsSeriesVisitor) -> Response:
    shown = series_board_for(call)
    return page(call, "series_leaderboard.html", shown=shown, board=shown.board, game=shown.game)


@router.get("/series/{slug}/control")
def series_control_page(call: AsSeriesOrganizer) -> Response:
    with call.site.transaction() as db:
        teams = memberships_in(db, call.series.place)
        organizers = organizers_of(db, call.series.place)
        events = latest_entries(db, series_id=call.series.id, limit=50)
    zone = call.rounds[-1].settings.zone if call.rounds else ZoneInfo("UTC")
    values = {"rounds": call.rounds, "teams": teams, "organizers": organizers, "events": events, "zone": zone}
    return page(call, "series_control.html", **values)
