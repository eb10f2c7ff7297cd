"""The exact rank of a window, for any model whose bets on the answer may be looked up."""

from collections.abc import Iterator

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.game.words.windows.prefixes import EdgesBelow, Prefix, PrefixTree
from wordbet.game.words.windows.rules import WindowRank, WindowRules, censored, check_length, rank_from


def count_rank(edges: EdgesBelow, answer: Ints, rules: WindowRules) -> WindowRank:
    """Return the answer's exact rank, by counting every sequence that is not worse."""
    check_length(len(answer))
    tree = PrefixTree(edges, answer, rules)
    if tree.answer_cost == np.inf:
        return censored(rules)
    counts = map(tree.count_last_words, _last_prefixes(tree, tree.root))
    return rank_from_counts(counts, rules)


def rank_from_counts(counts: Iterator[tuple[int, int]], rules: WindowRules) -> WindowRank:
    """Add up (better, not worse) pairs, and read no more of them once the rank is sure to be censored."""
    better = 0
    not_worse = 0
    for more_better, more_not_worse in counts:
        better += more_better
        not_worse += more_not_worse
        if better + not_worse >= 2 * rules.max_rank:
            break
    return rank_from(better, not_worse, rules)


def _last_prefixes(tree: PrefixTree, prefix: Prefix) -> Iterator[Prefix]:
    """Yield the prefixes that lack only their last word.

    They come depth first, so that memory stays small, and cheapest first, so that a censored window ends early.
    """
    if len(prefix.words) == len(tree.answer) - 1:
        yield prefix
        return
    branches = tree.branches(prefix)
    for index in np.argsort(branches.costs).tolist():
        yield from _last_prefixes(tree, branches.prefix(index))
