"""The leaderboard: one row per team and system name."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
from pydantic import Field
from sqlalchemy import case, func, select
from sqlalchemy.orm import Session

from wordbet.game.statistics import SIGNIFICANCE
from wordbet.server.campaigns.material import Share
from wordbet.server.campaigns.tables import Campaign, State
from wordbet.server.leaderboard.score_schemas import SubmissionScores
from wordbet.server.leaderboard.scores import scores_of
from wordbet.server.leaderboard.significance import corrected_p_values
from wordbet.server.leaderboard.views import Subset, View
from wordbet.server.site import Site
from wordbet.server.submissions.tables import Kind, Submission
from wordbet.server.teams.tables import System, Team
from wordbet.server.web.schemas import Reply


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
        scores: Mapping[str, Any] = (
            (self.scores["windows"] or {}) if name.startswith("window_") else self.scores[subset]
        )
        return scores.get(name.removeprefix("window_"))


class Leaderboard(Reply):
    campaign: str
    state: State
    share: Share
    subset: Subset
    ordered_by: str
    rows: list[Standing]


def standing_submissions(db: Session, *, campaign_id: str) -> list[Submission]:
    """Return each system's pinned submission, or else its latest scored one; the earliest first."""
    preference = case((Submission.id == System.pinned_submission_id, 0), else_=1), Submission.created_at.desc()
    places = (
        select(Submission.id, func.row_number().over(partition_by=System.id, order_by=preference).label("place"))
        .join(System, System.id == Submission.system_id)
        .join(Team, Team.id == System.team_id)
        .where(Submission.campaign_id == campaign_id, Submission.rows_key.is_not(None), Team.approved)
        .subquery()
    )
    query = select(Submission).join(places, places.c.id == Submission.id).where(places.c.place == 1)
    return list(db.scalars(query.order_by(Submission.created_at, Submission.id)))


def leaderboard_of(site: Site, campaign: Campaign, view: View, share: Share) -> Leaderboard:
    with site.transaction() as db:
        submissions = standing_submissions(db, campaign_id=campaign.id)
    scores, main_score = scores_of(site, campaign, submissions, share), campaign.settings.main_score
    positions = official_positions([scores[each.id][view.subset] for each in submissions], main_score)
    indistinct = corrected_p_values(site, campaign, submissions, share, view.subset) >= SIGNIFICANCE
    np.fill_diagonal(indistinct, False)
    rows = [
        # Without validation: the scores were made here, and checking them would double the page's time.
        Standing.model_construct(
            position=position,
            team=each.system.team.name,
            system=each.system.name,
            submission_id=each.id,
            submitted_at=each.created_at,
            kind=each.kind,
            rank_only="pp_sh" not in scores[each.id]["all"],
            pinned=each.id == each.system.pinned_submission_id,
            indistinct_from=np.unique(np.compress(others, positions)).tolist(),
            pp_is=each.system.pp_is,
            predicted_perplexity=each.predicted_perplexity,
            scores=scores[each.id],
        )
        for each, position, others in zip(submissions, positions, indistinct, strict=True)
    ]
    rows = sort_rows(sorted(rows, key=lambda row: row.position), view, main_score)
    return Leaderboard(
        campaign=campaign.slug, state=campaign.state, share=share, subset=view.subset, ordered_by=main_score, rows=rows
    )


def official_positions(scores: list[Mapping[str, Any]], main_score: str) -> list[int]:
    """Order by the unrounded main score. Rows without one follow, by mean log rank."""

    def key(row: Mapping[str, Any]) -> tuple[int, float]:
        if row.get(main_score) is not None:
            return 0, row[main_score]
        return 1, math.inf if row["mean_log_rank"] is None else row["mean_log_rank"]

    keys = list(map(key, scores))
    first_places = {each: place for place, each in reversed(list(enumerate(sorted(keys), 1)))}
    return [first_places[each] for each in keys]


def sort_rows(rows: list[Standing], view: View, main_score: str) -> list[Standing]:
    """Rows without the value stay last in either direction, and equal rows keep their order."""
    name = view.sort or main_score
    present = [row for row in rows if row.value(name, view.subset) is not None]
    present.sort(key=lambda row: row.value(name, view.subset), reverse=view.descending)
    return present + [row for row in rows if row.value(name, view.subset) is None]
