"""The leaderboard of a series: one row per team and system name, over its rounds."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import geometric_mean
from typing import Any, NamedTuple

from pydantic import Field

from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.material import Share, current_share
from wordbet.server.subjects.campaigns.tables import Campaign, Series, State
from wordbet.server.subjects.leaderboard.standings import positions_by
from wordbet.server.subjects.scores.cache import scores_of
from wordbet.server.subjects.submissions.entries import standing_submissions
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.fact_sheets import FactSheet, fact_sheet_of


class Round(Reply):
    slug: str
    title: str
    state: State
    final: bool
    share: Share


class RoundScore(Reply):
    submission_id: str
    pp_sh: float | None = Field(description="Null for a rank-only system, or if it is infinite.")
    pp_adjusted: float | None = Field(description="PP_Sh itself in a round that has no test text.")
    rank_only: bool


class SeriesStanding(Reply):
    position: int = Field(description="Those in every round come first, then those that missed one, two, and so on.")
    team: str
    system: str
    baseline: bool
    pp_sh: float | None = Field(description="The geometric mean over its rounds; null unless each has a finite one.")
    pp_adjusted: float | None
    missed_rounds: int
    rounds: dict[str, RoundScore] = Field(description="By slug, those that it has entered.")
    facts: FactSheet = Field(description="Of its latest round.")


class SeriesBoard(Reply):
    series: str
    ordered_by: str = Field(description="`pp_adjusted` if any round lets systems bring their own vocabularies.")
    rounds: list[Round] = Field(description="Those that have opened, and whose own leaderboard you may see.")
    rows: list[SeriesStanding]


class _Entry(NamedTuple):
    campaign: Campaign
    submission: Submission
    scores: Mapping[str, Any]


def series_board_of(site: Site, series: Series, rounds: Sequence[Campaign]) -> SeriesBoard:
    """Combine the official rows of these rounds, each on the share that its own leaderboard shows now."""
    entries: defaultdict[tuple[str, str], list[_Entry]] = defaultdict(list)
    for campaign in rounds:
        with site.transaction() as db:
            submissions = standing_submissions(db, campaign_id=campaign.id)
        scores = scores_of(site, campaign, [each.results for each in submissions], current_share(campaign))
        for each in submissions:
            entries[each.system.team.name, each.system.name].append(_Entry(campaign, each, scores[each.id]["all"]))
    ordered_by = "pp_adjusted" if any(each.settings.own_vocabularies for each in rounds) else "pp_sh"
    rows = [_standing(of_system, len(rounds)) for of_system in entries.values()]
    merits = [(row.missed_rounds, getattr(row, ordered_by) or math.inf) for row in rows]
    for row, position in zip(rows, positions_by(merits), strict=True):
        row.position = position
    return SeriesBoard(
        series=series.slug,
        ordered_by=ordered_by,
        rounds=[describe_round(each) for each in rounds],
        rows=sorted(rows, key=lambda row: row.position),
    )


def describe_round(campaign: Campaign) -> Round:
    share = current_share(campaign)
    return Round(slug=campaign.slug, title=campaign.title, state=campaign.state, final=campaign.is_final, share=share)


def _standing(entries: list[_Entry], round_count: int) -> SeriesStanding:
    latest = entries[-1]
    system = latest.submission.system
    rounds = {entry.campaign.slug: _round_score(entry) for entry in entries}
    return SeriesStanding(
        position=0,
        team=system.team.name,
        system=system.name,
        baseline=system.team.is_baselines,
        pp_sh=_mean([each.pp_sh for each in rounds.values()]),
        pp_adjusted=_mean([each.pp_adjusted for each in rounds.values()]),
        missed_rounds=round_count - len(rounds),
        rounds=rounds,
        facts=fact_sheet_of(system, latest.campaign.settings),
    )


def _round_score(entry: _Entry) -> RoundScore:
    pp_sh = entry.scores.get("pp_sh")
    return RoundScore(
        submission_id=entry.submission.id,
        pp_sh=pp_sh,
        pp_adjusted=entry.scores.get("pp_adjusted", pp_sh),
        rank_only="pp_sh" not in entry.scores,
    )


def _mean(perplexities: list[float | None]) -> float | None:
    finite = [each for each in perplexities if each is not None]
    return geometric_mean(finite) if len(finite) == len(perplexities) else None
