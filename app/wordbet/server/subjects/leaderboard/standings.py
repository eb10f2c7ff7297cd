"""The leaderboard: one row per team and system name."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
from pydantic import Field
from sqlalchemy import case, func, select

from wordbet.game.statistics import SIGNIFICANCE
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.material import Share
from wordbet.server.subjects.campaigns.tables import Campaign, State
from wordbet.server.subjects.leaderboard.significance import corrected_p_values
from wordbet.server.subjects.leaderboard.views import Subset, View
from wordbet.server.subjects.scores.schemas import SubmissionScores
from wordbet.server.subjects.scores.service import scores_of
from wordbet.server.subjects.submissions.tables import Kind, Submission
from wordbet.server.subjects.teams.tables import System, Team


class Standing(Reply):
    position: int = Field(description="In the official order, whatever the sort. An exact tie shares one.")
    team: str
    system: str
    submission_id: str
    submitted_at: datetime
    kind: Kind
    rank_only: bool
    pinned: bool
    indistinct_from: list[int] = Field(description="Positions of the rows that the paired test cannot tell from it.")
    pp_is: float | None = Field(description="Self-reported.")
    predicted_perplexity: float | None
    scores: SubmissionScores

    def value(self, name: str, subset: Subset) -> Any:
        """Return a score or a field by its CSV name; None if it is absent or infinite."""
        if name in ("team", "system"):
            return getattr(self, name).casefold()
        if name == "submitted_at":
            return self.submitted_at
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
    share: Share
    subset: Subset
    ordered_by: str
    rows: list[Standing]


def standing_submissions(db: Transaction, *, campaign_id: str) -> list[Submission]:
    """Return each system's pinned submission, or else its latest scored one; the earliest first."""
    pinned_first = case((Submission.id == System.pinned_submission_id, 0), else_=1)
    place = func.row_number().over(partition_by=System.id, order_by=(pinned_first, Submission.created_at.desc()))
    places = (
        select(Submission.id, place.label("place"))
        .join(System, System.id == Submission.system_id)
        .join(Team, Team.id == System.team_id)
        .where(Submission.campaign_id == campaign_id, Submission.rows_key.is_not(None), Team.approved)
        .subquery()
    )
    query = select(Submission).join(places, places.c.id == Submission.id).where(places.c.place == 1)
    return list(db.scalars(query.order_by(Submission.created_at, Submission.id)))


def leaderboard_of(site: Site, campaign: Campaign, view: View, share: Share) -> Leaderboard:
    """Return a row for each system, with its scores on `share`, in the order that `view` asks for.

    A row also has its official position, and those of the rows that the paired test cannot tell from it.
    """
    with site.transaction() as db:
        submissions = standing_submissions(db, campaign_id=campaign.id)
    all_results = [submission.results for submission in submissions]
    scores = scores_of(site, campaign, all_results, share)
    main_score = campaign.settings.main_score
    positions = official_positions([scores[each.id][view.subset] for each in submissions], main_score)
    indistinct = corrected_p_values(site, campaign, all_results, share, view.subset) >= SIGNIFICANCE
    np.fill_diagonal(indistinct, False)

    rows = []
    for submission, position, is_indistinct in zip(submissions, positions, indistinct, strict=True):
        indistinct_from = np.unique(np.compress(is_indistinct, positions)).tolist()
        rows.append(_standing(submission, scores[submission.id], position, indistinct_from))
    rows.sort(key=lambda row: row.position)
    return Leaderboard(
        campaign=campaign.slug,
        state=campaign.state,
        share=share,
        subset=view.subset,
        ordered_by=main_score,
        rows=sort_rows(rows, view, main_score),
    )


def official_positions(scores: list[Mapping[str, Any]], main_score: str) -> list[int]:
    """Return each row's position, by the unrounded main score. Rows without one follow, by mean log rank."""

    def merit(row: Mapping[str, Any]) -> tuple[int, float]:
        if row.get(main_score) is not None:
            return 0, row[main_score]
        return 1, math.inf if row["mean_log_rank"] is None else row["mean_log_rank"]

    merits = [merit(row) for row in scores]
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


def _standing(submission: Submission, scores: SubmissionScores, position: int, indistinct_from: list[int]) -> Standing:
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
        indistinct_from=indistinct_from,
        pp_is=system.pp_is,
        predicted_perplexity=submission.predicted_perplexity,
        scores=scores,
    )
