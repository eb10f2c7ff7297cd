"""Leaderboards as the API gives them. The fields of every game stand among them; another game's are null or false."""

from datetime import datetime
from typing import cast

from pydantic import Field

from wordbet.evaluation.boards import Row
from wordbet.evaluation.scopes import Status
from wordbet.evaluation.series import SeriesRow, round_score
from wordbet.game.scores import ScoreTable
from wordbet.server.foundation.schemas import Reply
from wordbet.server.subjects.campaigns.tables import Campaign, Share, State
from wordbet.server.subjects.leaderboard.campaign_board import CampaignBoard, Track
from wordbet.server.subjects.leaderboard.series_board import CombinedBoard
from wordbet.server.subjects.scores.schemas import SubmissionScores, Subset
from wordbet.server.subjects.submissions.tables import Kind
from wordbet.server.subjects.teams.fact_sheets import FactSheet


class Standing(Reply):
    position: int | None = Field(
        description="In the official order, whatever the sort. An exact tie shares one. Null only in `late_rows`."
    )
    team: str
    system: str
    submission_id: str
    submitted_at: datetime
    kind: Kind
    rank_only: bool = False
    pinned: bool
    windows_awaited: bool = Field(False, description="It has a final run, and this share's window scores are to come.")
    indistinct_from: list[int] = Field(description="Positions of the rows that the paired test cannot tell from it.")
    pp_is: float | None = Field(None, description="Self-reported.")
    predicted_perplexity: float | None = None
    scores: SubmissionScores
    unknown_share: float | None = Field(
        None, description="Of all the share's answers, those that count as <unk>. Null for a domain."
    )
    late: bool
    facts: FactSheet
    seen_before: bool = Field(False, description="Its team had already been shown these passages.")
    cut_off: bool = Field(False, description="In the byte game: the release ended its final run early.")


class Awaited(Reply):
    team: str
    system: str


class Leaderboard(Reply):
    campaign: str
    state: State
    final: bool
    share: Share
    subset: Subset
    ordered_by: str
    comparable: bool = Field(description="If false, vocabularies differ: only `pp_adjusted` on all items compares.")
    tested: bool = Field(description="False only under `wait_for_tests=false`: `indistinct_from` is still to come.")
    rows: list[Standing]
    late_rows: list[Standing] = Field(description="Entries after closing. They have no position, and are not tested.")
    track: Track | None = Field(description="If set, the rows, their positions and their tests are this track's alone.")
    domain: str | None = Field(description="If set, `scores.all`, the positions and the tests are this domain's alone.")
    awaited: list[Awaited] = Field(description="In the byte game, those that get a row when their final run ends.")
    status: Status = Field(description="`unofficial` is the public share, once the private one has given the result.")
    excluded: int = Field(description="How many items or passages the organizers have excluded, in both shares.")
    caption: str = Field(description="Which scores these are, in the words that exports print.")


class Round(Reply):
    slug: str
    title: str
    state: State
    final: bool
    share: Share


class RoundScore(Reply):
    submission_id: str
    pp_sh: float | None = Field(None, description="Null for a rank-only system, or if it is infinite.")
    pp_adjusted: float | None = Field(None, description="PP_Sh itself in a round that has no test text.")
    rank_only: bool = False
    bits_per_byte: float | None = None


class SeriesStanding(Reply):
    position: int = Field(description="Those that missed no round come first, then those that missed one, and so on.")
    team: str
    system: str
    baseline: bool
    pp_sh: float | None = Field(None, description="The geometric mean over its rounds, if each has a finite one.")
    pp_adjusted: float | None = None
    bits_per_byte: float | None = Field(None, description="The plain mean over its rounds, if each has a finite one.")
    missed_rounds: int = Field(description="Without its `awaited_rounds`.")
    rounds: dict[str, RoundScore] = Field(description="By slug, those that it has entered.")
    facts: FactSheet = Field(description="Of its latest round.")
    awaited_rounds: list[str] = Field(description="The slugs of those in which it has no row yet, but may get one.")


class SeriesBoard(Reply):
    series: str
    ordered_by: str = Field(description="`pp_adjusted` if any round lets systems bring their own vocabularies.")
    rounds: list[Round] = Field(description="Those that have opened, and whose own leaderboard you may see.")
    rows: list[SeriesStanding]
    status: Status = Field(description="`final` once every round that has opened is, and no final run is awaited.")
    caption: str = Field(description="Which scores these are, in the words that exports print.")


def leaderboard_reply(shown: CampaignBoard) -> Leaderboard:
    board = shown.board
    return Leaderboard(
        campaign=shown.campaign.slug,
        state=shown.campaign.state,
        final=shown.campaign.is_final,
        share=shown.share,
        subset=board.subset,
        ordered_by=board.main.name,
        comparable=board.comparable,
        tested=board.tested,
        rows=[standing_of(row) for row in board.rows],
        late_rows=[standing_of(row) for row in board.late_rows],
        track=shown.track,
        domain=board.domain,
        awaited=[Awaited(team=each.system.team.name, system=each.system.name) for each in shown.awaited],
        status=shown.scope.status,
        excluded=shown.scope.excluded,
        caption=shown.scope.caption,
    )


def standing_of(row: Row) -> Standing:
    # Without validation: the scores were made here, and checking them would double the reply's time.
    return Standing.model_construct(
        position=row.position,
        team=row.team,
        system=row.system,
        indistinct_from=list(row.indistinct_from),
        scores=cast(SubmissionScores, row.summary),
        **row.details,
    )


def series_reply(shown: CombinedBoard) -> SeriesBoard:
    board = shown.board
    return SeriesBoard(
        series=shown.series.slug,
        ordered_by=board.main.name,
        rounds=[describe_round(each) for each in shown.rounds],
        rows=[_series_standing(board.table, row) for row in board.rows],
        status=shown.scope.status,
        caption=" ".join([shown.scope.caption, *shown.warnings]),
    )


def describe_round(campaign: Campaign) -> Round:
    return Round(
        slug=campaign.slug,
        title=campaign.title,
        state=campaign.state,
        final=campaign.is_final,
        share=campaign.current_share,
    )


def _series_standing(table: ScoreTable, row: SeriesRow) -> SeriesStanding:
    fields = {
        "position": row.position,
        "team": row.team,
        "system": row.system,
        "baseline": row.latest.details["kind"] == "baseline",
        "missed_rounds": row.missed_rounds,
        "awaited_rounds": row.awaited_rounds,
        "rounds": {slug: _round_score(table, entered) for slug, entered in row.rounds.items()},
        "facts": row.latest.details["facts"],
    }
    return SeriesStanding.model_validate(fields | dict(row.means))


def _round_score(table: ScoreTable, row: Row) -> RoundScore:
    scores = {score.name: round_score(table, row, score) for score in table.main_scores}
    return RoundScore.model_validate({**row.details, **scores})
