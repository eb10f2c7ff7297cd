"""Pages of a series."""

from zoneinfo import ZoneInfo

from fastapi import APIRouter, Response

from wordbet.server.events.audit import latest_entries
from wordbet.server.pages.rendering import page
from wordbet.server.subjects.accounts.appointments import organizers_of
from wordbet.server.subjects.campaigns.settings import parse_settings
from wordbet.server.subjects.game import Game, game_for, game_of
from wordbet.server.subjects.leaderboard.series_board import series_board_of
from wordbet.server.subjects.teams.memberships import memberships_in
from wordbet.server.web.calls import SeriesCall
from wordbet.server.web.route_access import AsAdministrator, AsSeriesOrganizer, AsSeriesVisitor
from wordbet.server.web.score_readers import shows_scores

router = APIRouter(include_in_schema=False)


@router.get("/new-series")
def new_series_page(call: AsAdministrator) -> Response:
    return page(call, "new_series.html")


@router.get("/series/{slug}")
def series_page(call: AsSeriesVisitor) -> Response:
    rounds = call.may.visible(call.rounds)
    return page(
        call, "series.html", rounds=rounds, game=_game_of(call), joins_by=call.may.round_to_join_by(call.rounds)
    )


@router.get("/series/{slug}/leaderboard")
@shows_scores
def series_leaderboard_page(call: AsSeriesVisitor) -> Response:
    board = series_board_of(call.site, call.may.with_visible_scores(call.rounds))
    opened = [each for each in call.rounds if each.state != "draft"]
    return page(
        call, "series_leaderboard.html", board=board, game=_game_of(call), hidden_rounds=len(opened) - len(board.rounds)
    )


@router.get("/series/{slug}/control")
def series_control_page(call: AsSeriesOrganizer) -> Response:
    with call.site.transaction() as db:
        teams = memberships_in(db, call.series.place)
        organizers = organizers_of(db, call.series.place)
        events = latest_entries(db, series_id=call.series.id, limit=50)
    zone = call.rounds[-1].settings.zone if call.rounds else ZoneInfo("UTC")
    values = {"rounds": call.rounds, "teams": teams, "organizers": organizers, "events": events, "zone": zone}
    return page(call, "series_control.html", **values)


def _game_of(call: SeriesCall) -> Game:
    """A series has the game of its rounds, and until then the default one."""
    return game_of(call.rounds[0]) if call.rounds else game_for(parse_settings({}))
