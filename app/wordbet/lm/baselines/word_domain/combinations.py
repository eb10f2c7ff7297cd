"""The word models of every event of a text, summed or joined by union.

Both ways return a row for each event: what the word models give to the event, to `</s>`, and to all symbols together.
"""

from typing import NamedTuple

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.base.progress import report, track
from wordbet.base.threads import map_in_threads
from wordbet.lm.baselines.word_domain.domains import DomainIndex, Slots, count_domain, empty_slots, fill_bets

_TASK = "Scoring the text"
_EVENTS_PER_TASK = 5000


class Histories(NamedTuple):
    """For each event, what chooses and conditions the word models."""

    firsts: Ints  # its significant words are numbers `firsts` up to `lasts` of the text's
    lasts: Ints
    places: Ints  # the words before it
    second_last: Ints  # symbols; -1 at the start of a sentence
    last: Ints
    events: Ints


def decayed_sums(index: DomainIndex, words: Ints, places: Ints, histories: Histories, decay: float) -> Floats:
    """`words` and `places` are the text's significant words. Each domain is counted once, for all that it serves."""
    sums = np.zeros((len(histories.events), 3))
    slots = empty_slots(index, words, 1)
    numbers = np.argsort(words, kind="stable")
    starts, stops = (np.searchsorted(bound, numbers, side="right") for bound in (histories.lasts, histories.firsts))
    uses = np.column_stack([places[numbers], starts, stops])
    distinct, first_uses = np.unique(words[numbers], return_index=True)
    for word, own_uses in zip(track(_TASK, distinct.tolist()), np.split(uses, first_uses)[1:], strict=True):
        count_domain(index, slots, 0, word)
        _add_domain(slots, own_uses, histories, decay, sums)
    return sums


def unions(index: DomainIndex, words: Ints, histories: Histories, order: int) -> Floats:
    """A union is normalised over the vocabulary, so it needs all its domains at once: the text is taken in order."""

    def join(start: int) -> Floats:
        some = Histories(*(column[start : start + _EVENTS_PER_TASK] for column in histories))
        slots = empty_slots(index, words[some.firsts[0] : some.lasts[-1]], int((some.lasts - some.firsts).max()))
        return _join_domains(index, slots, words, some, order)

    joined = np.empty((len(histories.events), 3))
    starts = range(0, len(joined), _EVENTS_PER_TASK)
    for start, rows in zip(starts, map_in_threads(join, starts), strict=True):
        joined[start : start + len(rows)] = rows
        report(_TASK, start + len(rows), len(joined))
    return joined


@kernel
def _add_domain(slots: Slots, uses: Ints, histories: Histories, decay: float, sums: Floats) -> None:
    """A use is a place of the domain's word, and the range of events that it serves."""
    end = slots.counts.shape[1] - 2
    columns = np.full(end + 1, -1)
    wanted = np.array([end, end])
    row = np.zeros(2)
    for place, start, stop in uses:
        for at in range(start, stop):
            event = wanted[0] = histories.events[at]
            columns[event] = 0
            columns[end] = 1
            fill_bets(slots, 0, histories.second_last[at], histories.last[at], wanted, columns, row)
            weight = np.exp((place - histories.places[at]) / decay)
            sums[at, 0] += weight * row[columns[event]]
            sums[at, 1] += weight * row[1]
            sums[at, 2] += weight
            columns[event] = -1


@kernel
def _join_domains(index: DomainIndex, slots: Slots, words: Ints, histories: Histories, order: int) -> Floats:
    end = len(index.sizes) - 2
    slot_count = len(slots.events)
    joined = np.zeros((len(histories.events), 3))
    columns = np.full(end + 1, -1)
    wanted = np.empty(0, np.int64)
    rows = np.zeros((slot_count, end + 1))
    counted = 0
    for at, event in enumerate(histories.events):
        first = histories.firsts[at]
        last = histories.lasts[at]
        if first == last:
            continue
        factors = max(last - first - order + 1, 1)
        if counted < last:
            for latest in range(max(first, counted), last):
                count_domain(index, slots, latest % slot_count, words[latest])
            columns[:] = -1
            wanted = _shared_symbols(slots, first, last, factors)
            counted = last
            for column, symbol in enumerate(wanted):
                columns[symbol] = column
        for latest in range(first, last):
            row = rows[latest - first]
            fill_bets(slots, latest % slot_count, histories.second_last[at], histories.last[at], wanted, columns, row)
        union = probabilistic_union(rows[: last - first], len(wanted), factors)
        joined[at, 0] = union[columns[event]] if columns[event] >= 0 else 0.0
        joined[at, 1] = union[columns[end]]
        joined[at, 2] = union.sum()
    return joined


@kernel
def probabilistic_union(rows: Floats, width: int, factors: int) -> Floats:
    """Return the probabilistic sum, a + b - ab, of all products of `factors` rows, over the first `width` columns."""
    union = np.zeros(width)
    products = np.ones((factors, width))
    chosen = np.arange(factors)
    changed = 0
    while changed >= 0:
        for depth in range(changed, factors - 1):
            row = rows[chosen[depth]]
            shorter = products[depth]
            longer = products[depth + 1]
            for column in range(width):
                longer[column] = shorter[column] * row[column]
        row = rows[chosen[-1]]
        shorter = products[-1]
        for column in range(width):
            union[column] += shorter[column] * row[column] * (1 - union[column])
        # Step to the next combination of rows.
        changed = factors - 1
        while changed >= 0 and chosen[changed] == len(rows) - factors + changed:
            changed -= 1
        chosen[changed] += 1
        for depth in range(max(changed, 0) + 1, factors):
            chosen[depth] = chosen[depth - 1] + 1
    return union


@kernel
def _shared_symbols(slots: Slots, first: int, last: int, least: int) -> Ints:
    """Return the symbols that `least` of the domains have: for any other, every product is 0."""
    domains = np.zeros(slots.counts.shape[1] - 1, np.int32)
    for latest in range(first, last):
        counts = slots.counts[latest % len(slots.events)]
        for symbol in range(len(domains)):
            domains[symbol] += counts[symbol] > 0
    return np.flatnonzero(domains >= least)
