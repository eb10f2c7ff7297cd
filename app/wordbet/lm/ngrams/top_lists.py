"""A back-off model's best words, by merging the presorted n-grams of each length of history."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.base.threads import core_count, map_in_threads
from wordbet.lm.ngrams.costs import CostTable
from wordbet.lm.ngrams.trie import ROOT

_BETS_PER_THREAD = 100_000


def top_lists(table: CostTable, backoffs: Floats, histories: Ints, size: int, top: int) -> tuple[Ints, Floats]:
    """Return the `top` best of the `size` words after each history, and their bets, renormalised over all words."""
    words = np.empty((len(histories), top), np.int32)
    bets = np.empty((len(histories), top))
    unigram_mass = table.bets[1 : table.children[1]].sum()

    def fill(rows: slice) -> None:
        _fill_lists(table, backoffs, unigram_mass, size, histories[rows], words[rows], bets[rows])

    threads = min(core_count(), words.size // _BETS_PER_THREAD)
    if threads > 1:
        step = -(-len(histories) // threads)
        list(map_in_threads(fill, [slice(start, start + step) for start in range(0, len(histories), step)]))
    elif words.size:
        fill(slice(None))
    return words, bets


@kernel
def _merge(best_words: Ints, best_bets: Floats, held: int, words: Ints, bets: Floats, count: int, top: int) -> int:
    """Merge a falling run into the falling `best`, in place from the back, and return how many to keep."""
    old = held - 1
    new = count - 1
    while new >= 0:
        if old >= 0 and (best_bets[old] < bets[new] or (best_bets[old] == bets[new] and best_words[old] > words[new])):
            best_words[old + new + 1] = best_words[old]
            best_bets[old + new + 1] = best_bets[old]
            old -= 1
        else:
            best_words[old + new + 1] = words[new]
            best_bets[old + new + 1] = bets[new]
            new -= 1
    return min(held + count, top)


@kernel
def _fill_lists(
    table: CostTable, backoffs: Floats, unigram_mass: float, size: int, histories: Ints, words: Ints, bets: Floats
) -> None:
    children = table.children
    symbols = table.symbols
    sorted_bets = table.bets
    top = words.shape[1]
    unigrams = np.zeros(children[1])
    for place in range(1, children[1]):
        unigrams[symbols[place]] = sorted_bets[place]
    priced = np.full(children[1], -1, np.int32)
    run_words = np.empty(size, np.int32)
    run_bets = np.empty(size)
    best_words = np.empty(2 * top, np.int32)
    best_bets = np.empty(2 * top)
    for row in range(len(histories)):
        node = histories[row]
        weight = 1.0
        held = 0
        mass = 0.0
        unigrams_left = unigram_mass
        while True:
            count = 0
            for place in range(children[node], children[node + 1]):
                word = symbols[place]
                if word >= size or priced[word] == row:
                    continue
                bet = sorted_bets[place] * weight
                if node != ROOT:
                    priced[word] = row
                    mass += bet
                    unigrams_left -= unigrams[word]
                elif count >= top and bet < run_bets[top - 1]:
                    break
                # Two bets that differ in the last bit may become equal once weighted.
                at = count
                while at > 0 and run_bets[at - 1] == bet and run_words[at - 1] > word:
                    run_words[at] = run_words[at - 1]
                    at -= 1
                run_words[at] = word
                run_bets[count] = bet
                count += 1
            held = _merge(best_words, best_bets, held, run_words, run_bets, min(count, top), top)
            if node == ROOT:
                break
            weight *= backoffs[node]
            node = table.suffixes[node]
        scale = 1 / (mass + weight * max(unigrams_left, 0.0))
        for index in range(top):
            words[row, index] = best_words[index]
            bets[row, index] = best_bets[index] * scale
