"""The leaderboard: one row per team and system name."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Bools
from wordbet.base.errors import WordbetError
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.material import Share
from wordbet.server.subjects.campaigns.tables import Campaign, State
from wordbet.server.subjects.leaderboard.significance import indistinct_pairs
from wordbet.server.subjects.leaderboard.views import COMPARABLE_ACROSS_VOCABULARIES, Subset, View
from wordbet.server.subjects.scores.cache import scores_of
from wordbet.server.subjects.scores.schemas import SubmissionScores
from wordbet.server.subjects.submissions.entries import standing_submissions
from wordbet.server.subjects.submissions.tables import Kind, Submission
from wordbet.server.subjects.teams.fact_sheets import FactSheet, fact_sheet_of, find_choice, find_question


class Track(Reply):
    question: str
    choice: str


class Standing(Reply):
    position: int | None = Field(
        description="In the official order, whatever the sort. An exact tie shares one. Null only in `late_rows`."
    )
    team: str
    system: str
    submission_id: str
    submitted_at: datetime
    kind: Kind
    rank_only: bool
    pinned: bool
    windows_awaited: bool = Field(description="It has a final run, and this share's window scores are still to come.")
    indistinct_from: list[int] = Field(description="Positions of the rows that the paired test cannot tell from it.")
    pp_is: float | None = Field(description="Self-reported.")
    predicted_perplexity: float | None
    scores: SubmissionScores
    unknown_share: float = Field(description="Of all the share's answers, those that count as <unk>.")
    late: bool
    facts: FactSheet

    def value(self, name: str, subset: Subset) -> Any:
        """Return a score or a field by its CSV name; None if it is absent or infinite."""
        if name in ("team", "system"):
            return getattr(self, name).casefold()
        if name in ("submitted_at", "unknown_share", "pp_is"):
            return getattr(self, name)
        if name.startswith("window_"):
            window_scores: Mapping[str, Any] = self.scores["windows"] or {}
            return window_scores.get(name.removeprefix("window_"))
        return self.scores[subset].get(name)

    def interval(self, name: str, subset: Subset) -> tuple[Any, Any]:
        """Return the ends of a score's 95% interval, as `value` does."""
        return self.value(f"{name}_low", subset), self.value(f"{name}_high", subset)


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

    @property
    def caveat(self) -> str:
        """What must stand on an export, so that no paper takes it for the results."""
        return "" if self.final else f"Provisional: scores on the {self.share} share, before the results are final."

    @property
    def all_rows(self) -> list[Standing]:
        return [*self.rows, *self.late_rows]


def leaderboard_of(
    site: Site, campaign: Campaign, view: View, share: Share, *, wait_for_tests: bool = True
) -> Leaderboard:
    """Return a row for each system, with its scores on `share`, in the order that `view` asks for.

    A row also has its official position, and those of the rows that the paired test cannot tell from it.
    """
    track = _track_of(campaign, view)
    with site.transaction() as db:
        submissions = _in_track(campaign, standing_submissions(db, campaign_id=campaign.id), track)
        late = []
        if campaign.state != "open":
            late = _in_track(campaign, standing_submissions(db, campaign_id=campaign.id, late=True), track)
    all_results = [submission.results for submission in submissions]
    scores = scores_of(site, campaign, [each.results for each in (*submissions, *late)], share)
    main_score = campaign.settings.main_score
    comparable = not campaign.settings.own_vocabularies
    ordering = view if comparable else _across_vocabularies(view)
    ordering_scores = [scores[each.id][ordering.subset] for each in submissions]
    positions = official_positions(ordering_scores, main_score, ranks_compare=comparable)
    indistinct = indistinct_pairs(site, campaign, all_results, share, ordering.subset, wait=wait_for_tests)

    rows = []
    for submission, position, indistinct_from in zip(
        submissions, positions, _peers(indistinct, positions), strict=True
    ):
        rows.append(_standing(campaign, submission, scores[submission.id], position, indistinct_from))
    rows.sort(key=lambda row: row.position or 0)
    late_rows = [_standing(campaign, each, scores[each.id], None, []) for each in late]
    return Leaderboard(
        campaign=campaign.slug,
        state=campaign.state,
        final=campaign.is_final,
        share=share,
        subset=view.subset,
        ordered_by=main_score,
        comparable=comparable,
        tested=indistinct is not None,
        rows=sort_rows(rows, ordering, main_score),
        late_rows=sort_rows(late_rows, ordering, main_score),
        track=track,
    )


def official_positions(scores: Sequence[Mapping[str, Any]], main_score: str, *, ranks_compare: bool) -> list[int]:
    """Return each row's position, by the unrounded main score.

    Rows without one follow: by mean log rank or, where ranks do not compare, all in one position.
    """

    def merit(row: Mapping[str, Any]) -> tuple[int, float]:
        if row.get(main_score) is not None:
            return 0, row[main_score]
        if ranks_compare and row["mean_log_rank"] is not None:
            return 1, row["mean_log_rank"]
        return 1, math.inf

    return positions_by([merit(row) for row in scores])


def positions_by(merits: Sequence[tuple[int, float]]) -> list[int]:
    """Return each row's position, the lowest merit first."""
    in_order = sorted(merits)
    # Rows that tie all get the place of the first of them.
    return [1 + bisect_left(in_order, each) for each in merits]


def sort_rows(rows: list[Standing], view: View, main_score: str) -> list[Standing]:
    """Sort as the view asks. Rows without the value stay last in either direction, and equal rows keep their order."""
    name = view.sort or main_score
    present = [row for row in rows if row.value(name, view.subset) is not None]
    absent = [row for row in rows if row.value(name, view.subset) is None]
    present.sort(key=lambda row: row.value(name, view.subset), reverse=view.descending)
    return present + absent


def _peers(indistinct: Bools | None, positions: list[int]) -> list[list[int]]:
    """Return, for each row, the positions that it cannot be told from."""
    if indistinct is None or not positions:
        return [[] for _ in positions]
    order = np.argsort(positions)
    distinct, firsts = np.unique(np.take(positions, order), return_index=True)
    # Rows that tie are one position.
    by_position = np.logical_or.reduceat(indistinct[order], firsts).T
    return [distinct[is_peer].tolist() for is_peer in by_position]


def _track_of(campaign: Campaign, view: View) -> Track | None:
    if view.choice is None:
        return None
    with_choices = [question for question in campaign.settings.questions if question.choices]
    if not with_choices:
        raise WordbetError("This campaign has no tracks: none of its questions has choices.")
    question = find_question(campaign.settings, view.question) if view.question else with_choices[0]
    return Track(question=question.name, choice=find_choice(question, view.choice))


def _in_track(campaign: Campaign, submissions: list[Submission], track: Track | None) -> list[Submission]:
    if track is None:
        return submissions
    sheets = {each.id: fact_sheet_of(each.system, campaign.settings) for each in submissions}
    return [each for each in submissions if sheets[each.id].answers.get(track.question) == track.choice]


def _across_vocabularies(view: View) -> View:
    """Return the nearest view whose order means something when each system has its own vocabulary."""
    if view.sort is None or view.sort in COMPARABLE_ACROSS_VOCABULARIES:
        return View(sort=view.sort, order=view.order)
    return View()


def _are_windows_awaited(campaign: Campaign, submission: Submission, scores: SubmissionScores) -> bool:
    if campaign.settings.samples_windows:
        return submission.final_run is not None and scores["windows"] is None
    return submission.final_run == "started" and scores["share"] == "private"


def _standing(
    campaign: Campaign,
    submission: Submission,
    scores: SubmissionScores,
    position: int | None,
    indistinct_from: list[int],
) -> Standing:
    system = submission.system
    # Without validation: the scores were made here, and checking them would double the page's time.
    return Standing.model_construct(
        position=position,
        team=system.team.name,
        system=system.name,
        submission_id=submission.id,
        submitted_at=submission.created_at,
        kind=submission.kind,
        rank_only="pp_sh" not in scores["all"],
        pinned=submission.id == system.pinned_submission_id,
        windows_awaited=_are_windows_awaited(campaign, submission, scores),
        indistinct_from=indistinct_from,
        pp_is=system.pp_is,
        predicted_perplexity=submission.predicted_perplexity,
        scores=scores,
        unknown_share=1 - scores["known"]["items"] / scores["all"]["items"],
        late=submission.late,
        facts=fact_sheet_of(system, campaign.settings),
    )
