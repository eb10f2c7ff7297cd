"""Two submissions side by side. It reveals answers."""

from typing import Literal

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Floats
from wordbet.evaluation.paired_tests import compare_pair
from wordbet.game.scores import finite_or_none
from wordbet.game.statistics import mean_interval
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.games.words.details import ItemResult, item_results
from wordbet.server.games.words.material import Material
from wordbet.server.games.words.summaries import losses, scored_rows
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.leaderboard.verdicts import Verdict
from wordbet.server.subjects.submissions.tables import Results

_DIFFERENCES_SHOWN = 15


class Comparison(Reply):
    measure: Literal["ln_bet", "log2_rank"]
    items: int
    comparable: bool = Field(description="False for ranks or known words in two vocabularies: nothing is then tested.")
    mean_difference: float | None = Field(description="First minus second. Higher ln bet and lower rank are better.")
    mean_difference_low: float | None
    mean_difference_high: float | None
    p_value: float = Field(description="Two-sided paired t-test, not corrected for other pairs.")
    better: Literal["first", "second"] | None = Field(description="By that test alone. Prefer the `verdict`.")
    first_ahead: list[tuple[ItemResult, ItemResult]] = Field(description="The items where they differ most.")
    second_ahead: list[tuple[ItemResult, ItemResult]]


class JudgedComparison(Comparison):
    verdict: Verdict


def compare(site: Site, campaign: Campaign, first: Results, second: Results, share: Share, subset: str) -> Comparison:
    """Test two submissions on their bets, or on their ranks unless both have bets, and find where they differ most."""
    of_first, of_second = losses(site, campaign, [first, second], share)
    pair = compare_pair(of_first, of_second, subset)
    # First minus second: in ln bet, or in log2 rank. With a plain minus, an even item would give -0.
    differences = pair.leads_of_first if pair.is_on_main else 0 - pair.leads_of_first
    material = Material(site.files, campaign)
    is_one_vocabulary = (
        material.vocabulary(first.vocabulary_key).digest == material.vocabulary(second.vocabulary_key).digest
    )
    comparable = is_one_vocabulary or (pair.is_on_main and subset == "all")
    first_rows = scored_rows(site, campaign, first, share).select(pair.items)
    second_rows = scored_rows(site, campaign, second, share).select(pair.items)

    def items_with_largest(leads: Floats) -> list[tuple[ItemResult, ItemResult]]:
        ahead = np.flatnonzero(pair.differs & (leads > 0))
        largest = ahead[np.argsort(-leads[ahead], kind="stable")[:_DIFFERENCES_SHOWN]]
        first_items = item_results(site, campaign, first, first_rows.select(largest))
        second_items = item_results(site, campaign, second, second_rows.select(largest))
        return list(zip(first_items, second_items, strict=True))

    low, high = mean_interval(differences)
    return Comparison(
        measure="ln_bet" if pair.is_on_main else "log2_rank",
        items=len(differences),
        comparable=comparable,
        mean_difference=differences.mean() if len(differences) else None,
        mean_difference_low=finite_or_none(low),
        mean_difference_high=finite_or_none(high),
        p_value=pair.p_value if comparable else 1,
        better=pair.better if comparable else None,
        first_ahead=items_with_largest(pair.leads_of_first),
        second_ahead=items_with_largest(-pair.leads_of_first),
    )
