"""Two submissions side by side. It reveals answers."""

from typing import Literal

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Floats
from wordbet.game.comparison import pairwise_p_values
from wordbet.game.statistics import SIGNIFICANCE, mean_interval
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.material import Material, Share
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.leaderboard.details import ItemResult, finite_or_none, item_results
from wordbet.server.subjects.leaderboard.significance import shared_outcomes
from wordbet.server.subjects.leaderboard.views import Subset
from wordbet.server.subjects.scores.cache import scored_rows
from wordbet.server.subjects.scores.stored import Results

_DIFFERENCES_SHOWN = 15


class Comparison(Reply):
    measure: Literal["ln_bet", "log2_rank"]
    items: int
    comparable: bool = Field(description="False for ranks or known words in two vocabularies: nothing is then tested.")
    mean_difference: float | None = Field(description="First minus second. Higher ln bet and lower rank are better.")
    mean_difference_low: float | None
    mean_difference_high: float | None
    p_value: float = Field(description="Two-sided paired t-test, not corrected for other pairs.")
    better: Literal["first", "second"] | None = Field(description="Null if the test cannot tell them apart.")
    first_ahead: list[tuple[ItemResult, ItemResult]] = Field(description="The items where they differ most.")
    second_ahead: list[tuple[ItemResult, ItemResult]]


def compare(
    site: Site, campaign: Campaign, first: Results, second: Results, share: Share, subset: Subset
) -> Comparison:
    """Test two submissions on their bets, or on their ranks unless both have bets, and find where they differ most."""
    outcomes, compared = shared_outcomes(site, campaign, [first, second], share, subset)
    of_first, of_second = outcomes
    on_bets = of_first.has_bets and of_second.has_bets
    if on_bets:
        differences = of_first.log_bets - of_second.log_bets
        leads_of_first = differences
    else:
        differences = of_first.log_ranks - of_second.log_ranks
        leads_of_first = -differences
    material = Material(site.files, campaign)
    is_one_vocabulary = (
        material.vocabulary(first.vocabulary_key).digest == material.vocabulary(second.vocabulary_key).digest
    )
    comparable = is_one_vocabulary or (on_bets and subset == "all")
    p_value = float(pairwise_p_values(outcomes)[0, 1]) if comparable and len(differences) else 1.0
    first_rows = scored_rows(site, campaign, first, share).select(compared)
    second_rows = scored_rows(site, campaign, second, share).select(compared)

    def items_with_largest(leads: Floats) -> list[tuple[ItemResult, ItemResult]]:
        largest = np.argsort(-leads, kind="stable")[:_DIFFERENCES_SHOWN]
        largest = largest[leads[largest] > 0]
        first_items = item_results(site, campaign, first, first_rows.select(largest))
        second_items = item_results(site, campaign, second, second_rows.select(largest))
        return list(zip(first_items, second_items, strict=True))

    low, high = mean_interval(differences)
    return Comparison(
        measure="ln_bet" if on_bets else "log2_rank",
        items=len(differences),
        comparable=comparable,
        mean_difference=differences.mean() if len(differences) else None,
        mean_difference_low=finite_or_none(low),
        mean_difference_high=finite_or_none(high),
        p_value=p_value,
        better=_better(leads_of_first, p_value),
        first_ahead=items_with_largest(leads_of_first),
        second_ahead=items_with_largest(-leads_of_first),
    )


def _better(leads_of_first: Floats, p_value: float) -> Literal["first", "second"] | None:
    if p_value >= SIGNIFICANCE:
        return None
    return "first" if leads_of_first.sum() > 0 else "second"
