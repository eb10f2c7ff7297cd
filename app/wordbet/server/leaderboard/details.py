"""A submission item by item, and two compared. All of it reveals answers."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Ints
from wordbet.game.comparison import pairwise_p_values
from wordbet.game.correlation import correlations
from wordbet.game.rows import ItemRows
from wordbet.game.statistics import SIGNIFICANCE, mean_interval
from wordbet.server.campaigns.material import Material, Share
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.leaderboard.scores import scored_rows
from wordbet.server.leaderboard.significance import shared_outcomes
from wordbet.server.leaderboard.views import Subset
from wordbet.server.refusals import Conflict
from wordbet.server.site import Site
from wordbet.server.submissions.tables import Submission
from wordbet.server.web.schemas import Reply

ItemOrder = Literal["id", "worst", "best"]
_DIFFERENCES_SHOWN = 15


class Guess(Reply):
    word: str
    bet: float | None


class ItemResult(Reply):
    id: int
    context: list[str]
    answer: str
    unknown: bool
    listed: bool
    rank: float
    bet: float | None
    entropy: float | None
    guesses: list[Guess]


class Correlation(Reply):
    name: str
    pearson: float | None
    spearman: float | None
    kendall: float | None
    n: int


class Comparison(Reply):
    measure: Literal["ln_bet", "log2_rank"]
    items: int
    mean_difference: float | None = Field(description="First minus second. Higher ln bet and lower rank are better.")
    mean_difference_low: float | None
    mean_difference_high: float | None
    p_value: float = Field(description="Two-sided paired t-test, not corrected for other pairs.")
    better: Literal["first", "second"] | None = Field(description="Null if the test cannot tell them apart.")
    first_ahead: list[tuple[ItemResult, ItemResult]] = Field(description="The items where they differ most.")
    second_ahead: list[tuple[ItemResult, ItemResult]]


def require_scored(submission: Submission) -> None:
    if not submission.rows_key:
        raise Conflict(f"Submission {submission.id} has no scores: it is {submission.status}.")


def subset_rows(site: Site, campaign: Campaign, submission: Submission, share: Share, subset: Subset) -> ItemRows:
    require_scored(submission)
    rows = scored_rows(site, campaign, submission, share)
    return rows.select(~rows.unknown) if subset == "known" else rows


def item_order(rows: ItemRows, order: ItemOrder) -> Ints:
    if order == "id":
        return np.arange(len(rows))
    merit = -rows.ranks if rows.rank_only else rows.bets
    return np.argsort(merit if order == "worst" else -merit, kind="stable")


def item_results(site: Site, campaign: Campaign, submission: Submission, rows: ItemRows) -> list[ItemResult]:
    material = Material(site.files, campaign)
    words = material.vocabulary(submission.vocabulary_key).words
    contexts, answers = material.items.contexts, material.answers.words
    return [
        ItemResult(
            id=item,
            context=contexts[item - 1],
            answer=answers[item - 1],
            unknown=bool(rows.unknown[row]),
            listed=bool(rows.listed[row]),
            rank=rows.ranks[row],
            bet=_number(rows.bets[row]),
            entropy=_number(rows.entropies[row]),
            guesses=[
                Guess(word=words[word], bet=_number(bet))
                for word, bet in zip(rows.guesses[row].tolist(), rows.guess_bets[row].tolist(), strict=True)
                if word >= 0
            ],
        )
        for row, item in enumerate(rows.ids.tolist())
    ]


def item_correlations(rows: ItemRows) -> list[Correlation]:
    """Clarkson and Robinson's correlations over items, with bets and ranks as logarithms."""
    if rows.rank_only:
        return []
    with np.errstate(divide="ignore"):
        bets, ranks = np.log2(rows.bets), np.log2(rows.ranks)
    pairs = {
        "bet and rank": (bets, ranks),
        "bet and entropy": (bets, rows.entropies),
        "rank and entropy": (ranks, rows.entropies),
    }
    return [Correlation(name=name, **correlations(*pair)) for name, pair in pairs.items()]


def compare(
    site: Site, campaign: Campaign, pair: tuple[Submission, Submission], share: Share, subset: Subset
) -> Comparison:
    for submission in pair:
        require_scored(submission)
    (first, second), compared = shared_outcomes(site, campaign, pair, share, subset)
    on_bets = first.has_bets and second.has_bets
    differences = first.log_bets - second.log_bets if on_bets else first.log_ranks - second.log_ranks
    advantages = differences if on_bets else -differences
    p_value = float(pairwise_p_values([first, second])[0, 1]) if len(differences) else 1.0
    rows = [scored_rows(site, campaign, submission, share).select(compared) for submission in pair]

    def ahead(sign: int) -> list[tuple[ItemResult, ItemResult]]:
        largest = np.argsort(-sign * advantages, kind="stable")[:_DIFFERENCES_SHOWN]
        largest = largest[sign * advantages[largest] > 0]
        left, right = (
            item_results(site, campaign, each, own.select(largest)) for each, own in zip(pair, rows, strict=True)
        )
        return list(zip(left, right, strict=True))

    low, high = mean_interval(differences)
    return Comparison(
        measure="ln_bet" if on_bets else "log2_rank",
        items=len(differences),
        mean_difference=differences.mean() if len(differences) else None,
        mean_difference_low=_number(low),
        mean_difference_high=_number(high),
        p_value=p_value,
        better=None if p_value >= SIGNIFICANCE else "first" if advantages.sum() > 0 else "second",
        first_ahead=ahead(1),
        second_ahead=ahead(-1),
    )


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None
