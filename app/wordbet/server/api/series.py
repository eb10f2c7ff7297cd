"""Series: campaigns in rounds, with one registration and one leaderboard."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Response
from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from wordbet.evaluation.charts import MEDIA_TYPES, ChartFormat, rounds_chart
from wordbet.evaluation.spreadsheets import CSV, Dialect
from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.subjects.campaigns import series as stored_series
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.leaderboard.exports import series_leaderboard_csv
from wordbet.server.subjects.leaderboard.replies import Round, SeriesBoard, describe_round, series_reply
from wordbet.server.web.calls import Call
from wordbet.server.web.downloads import attachment
from wordbet.server.web.route_access import (
    AsAdministrator,
    AsAnyone,
    AsSeriesAdministrator,
    AsSeriesOrganizer,
    AsSeriesVisitor,
)
from wordbet.server.web.schemas import file_reply
from wordbet.server.web.score_readers import series_board_for, shows_scores
from wordbet.text.names import Prose, Remark, Slug

router = APIRouter(tags=["series"], prefix="/series")


def _explain_slug(slug: Any, check: ValidatorFunctionWrapHandler) -> str:
    try:
        return check(slug)
    except ValidationError:
        raise ValueError("has 1 to 64 letters, digits, hyphens, dots or underscores") from None


class NewSeries(Body):
    slug: Annotated[Slug, WrapValidator(_explain_slug)]
    title: Remark = Field("", description="By default, its slug.")
    description: Prose = Field("", description="In Markdown.")


class SeriesChange(Body):
    title: Remark | None = None
    description: Prose | None = None


class SeriesReply(Reply):
    slug: str
    title: str
    description: str
    created_at: datetime
    rounds: list[Round] = Field(description="Those that you may see, the first one first.")
    member: bool = Field(description="You are one of its teams, approved or waiting, or of its organizers.")
    joins_by: str | None = Field(description="The round whose terms a request to join accepts, if one takes requests.")


@router.post("", status_code=201)
def create_series(call: AsAdministrator, body: NewSeries) -> SeriesReply:
    """Create a series. A campaign that is created with its slug as `series` is its next round."""
    with call.site.transaction() as db:
        series = stored_series.create_series(db, **dict(body), actor=call.actor.name)
    return _reply(call, series, rounds=[])


@router.get("")
def list_series(call: AsAnyone) -> list[SeriesReply]:
    """Your own series, and those with a listed round; latest first."""
    with call.site.transaction() as db:
        found = [(each, stored_series.rounds_of(db, series_id=each.id)) for each in stored_series.list_series(db)]
    return [_reply(call, each, rounds) for each, rounds in found if call.may.within_series(each).find_listed(rounds)]


@router.get("/{slug}")
def show_series(call: AsSeriesVisitor) -> SeriesReply:
    """A series and its rounds."""
    return _reply(call, call.series, call.rounds)


@router.patch("/{slug}")
def change_series(call: AsSeriesOrganizer, body: SeriesChange) -> SeriesReply:
    """Change its title or its description."""
    with call.site.transaction() as db:
        series = stored_series.change_series(db, series_id=call.series.id, **dict(body), actor=call.actor.name)
    return _reply(call, series, call.rounds)


@router.delete("/{slug}", status_code=204)
def delete_series(call: AsSeriesAdministrator) -> None:
    """Delete a series that has no rounds, with its teams."""
    with call.site.transaction() as db:
        stored_series.delete_series(db, series_id=call.series.id, actor=call.actor.name)


@router.get("/{slug}/leaderboard")
@shows_scores
def show_series_leaderboard(call: AsSeriesVisitor) -> SeriesBoard:
    """Each system's geometric mean over the rounds whose own leaderboard you may see, open ones included."""
    return series_reply(series_board_for(call))


@router.get("/{slug}/leaderboard.csv", **file_reply(CSV))
@shows_scores
def export_series_csv(call: AsSeriesVisitor, dialect: Dialect = "standard") -> Response:
    """That leaderboard, with a column for each round."""
    shown = series_board_for(call)
    return attachment(series_leaderboard_csv(shown, dialect), shown.scope.file_name("leaderboard", "csv"), CSV)


@router.get("/{slug}/charts/rounds.{chart_format}", **file_reply(*MEDIA_TYPES.values()))
@shows_scores
def export_rounds_chart(call: AsSeriesVisitor, chart_format: ChartFormat) -> Response:
    """The first 10 systems, round by round."""
    shown = series_board_for(call)
    content = rounds_chart(shown.board, chart_format, captions=shown.captions)
    return attachment(content, shown.scope.file_name("rounds", chart_format), MEDIA_TYPES[chart_format])


def _reply(call: Call, series: Series, rounds: list[Campaign]) -> SeriesReply:
    may = call.may.within_series(series)
    joins_by = may.round_to_join_by(rounds)
    return SeriesReply(
        slug=series.slug,
        title=series.title,
        description=series.description,
        created_at=series.created_at,
        rounds=[describe_round(each) for each in may.visible(rounds)],
        member=bool(may.organize or may.membership),
        joins_by=joins_by.slug if joins_by else None,
    )
