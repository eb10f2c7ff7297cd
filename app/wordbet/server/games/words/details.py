"""A submission item by item. All of it reveals answers."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.evaluation.correlation import correlations
from wordbet.game.scores import finite_or_none
from wordbet.game.words import curves
from wordbet.game.words.rows import ItemRows
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.games.words.material import Material
from wordbet.server.games.words.summaries import scored_rows
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import ItemOrder
from wordbet.server.subjects.leaderboard.outside_figures import Correlation
from wordbet.server.subjects.submissions.tables import Results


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


class Curves(Reply):
    by_items: list[tuple[int, float | None]]
    by_list_length: list[tuple[int, float | None]]
    log2_bet_edges: list[float]
    log2_bet_counts: list[int]
    correlations: list[Correlation]


def subset_rows(site: Site, campaign: Campaign, results: Results, share: Share, subset: str) -> ItemRows:
    """Return the rows of the share's scored items: all, or those whose answer is a known word."""
    rows = scored_rows(site, campaign, results, share)
    return rows.select(~rows.unknown) if subset == "known" else rows


def page_of_rows(rows: ItemRows, order: ItemOrder, offset: int, limit: int) -> ItemRows:
    """Return some of the rows, in order of id, or of their bets; without bets, of their ranks."""
    places: Ints = np.arange(len(rows))
    if order != "id":
        merit = -rows.ranks if rows.rank_only else rows.bets
        places = np.argsort(merit if order == "worst" else -merit, kind="stable")
    return rows.select(places[offset : offset + limit])


def item_results(site: Site, campaign: Campaign, results: Results, rows: ItemRows) -> list[ItemResult]:
    """Spell out these rows of a submission's results, with each item's context and answer."""
    material = Material(site.files, campaign)
    words = material.vocabulary(results.vocabulary_key).words
    contexts = material.items.contexts
    answers = material.answers.words

    def guesses(row: int) -> list[Guess]:
        pairs = zip(rows.guesses[row].tolist(), rows.guess_bets[row].tolist(), strict=True)
        # Short lists are padded with -1.
        return [Guess(word=words[word], bet=finite_or_none(bet)) for word, bet in pairs if word >= 0]

    return [
        ItemResult(
            id=item,
            context=list(contexts[item - 1]),
            answer=answers[item - 1],
            unknown=bool(rows.unknown[row]),
            listed=bool(rows.listed[row]),
            rank=rows.ranks[row],
            bet=finite_or_none(rows.bets[row]),
            entropy=finite_or_none(rows.entropies[row]),
            guesses=guesses(row),
        )
        for row, item in enumerate(rows.ids.tolist())
    ]


def item_correlations(rows: ItemRows) -> list[Correlation]:
    """Return Clarkson and Robinson's correlations over items, with bets and ranks as logarithms."""
    if rows.rank_only:
        return []
    with np.errstate(divide="ignore"):
        bets = np.log2(rows.bets)
    ranks = np.log2(rows.ranks)
    pairs = {
        "bet and rank": (bets, ranks),
        "bet and entropy": (bets, rows.entropies),
        "rank and entropy": (ranks, rows.entropies),
    }
    return [Correlation(name=name, **correlations(*pair)) for name, pair in pairs.items()]


def curves_of(rows: ItemRows) -> Curves:
    """Return the numbers behind the charts of bets."""
    edges, counts = curves.bet_histogram(rows)
    return Curves(
        by_items=_points(*curves.perplexity_by_items(rows)),
        by_list_length=_points(*curves.perplexity_by_list_length(rows)),
        log2_bet_edges=edges.tolist(),
        log2_bet_counts=counts.tolist(),
        correlations=item_correlations(rows),
    )


def _points(counts: Ints, perplexities: Floats) -> list[tuple[int, float | None]]:
    return list(zip(counts.tolist(), map(finite_or_none, perplexities.tolist()), strict=True))
