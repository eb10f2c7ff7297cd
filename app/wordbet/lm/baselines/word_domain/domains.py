"""A word's domain is the training paragraphs that contain it. It is counted when a history needs it, never stored."""

from typing import NamedTuple

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints, offsets_of
from wordbet.base.compiled import kernel


class DomainIndex(NamedTuple):
    stream: Ints  # the training text, with `<s>` and `</s>`
    paragraph_starts: Ints  # in `stream`
    word_starts: Ints  # word w is in `paragraphs[word_starts[w]:word_starts[w + 1]]`
    paragraphs: Ints
    sizes: Ints  # of each symbol's domain; 0 unless it is significant


class Slots(NamedTuple):
    """Counted domains, one a row. Links chain the places of each symbol, which finds a history's followers."""

    texts: Ints
    links: Ints  # the previous place of the same symbol, or -1
    last_places: Ints  # of each symbol
    counts: Ints  # of each symbol
    events: Ints  # one number a domain
    followers: Ints  # scratch


class Histories(NamedTuple):
    """For each event, what chooses and conditions the word models."""

    firsts: Ints  # its significant words are numbers `firsts` up to `lasts` of the text's
    lasts: Ints
    places: Ints  # the words before it
    second_last: Ints  # symbols; -1 at the start of a sentence
    last: Ints
    events: Ints


def index_domains(stream: Ints, paragraph_starts: Ints, significant: Bools) -> DomainIndex:
    """`significant` has an entry for each symbol. Compiled loops trust the arrays, so they are checked here."""
    lengths, end = np.diff(paragraph_starts), len(significant) - 2
    if paragraph_starts[0] != 0 or paragraph_starts[-1] != len(stream) or lengths.min() < 3 or stream.min() < 0:
        raise ValueError("the paragraphs do not fit the text")
    if (stream[paragraph_starts[:-1]] != end + 1).any() or (stream[paragraph_starts[1:] - 1] != end).any():
        raise ValueError("a paragraph is not whole sentences")
    chosen = significant[stream]
    keys = stream[chosen].astype(np.int64) * len(lengths) + np.repeat(np.arange(len(lengths)), lengths)[chosen]
    keys.sort()
    words, paragraphs = np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(lengths))
    word_starts = offsets_of(np.bincount(words, minlength=len(significant)))
    sizes = np.bincount(words, lengths[paragraphs], len(significant)).astype(np.int64)
    return DomainIndex(stream.astype(np.int32), paragraph_starts.astype(np.int64), word_starts, paragraphs, sizes)


def empty_slots(index: DomainIndex, words: Ints, count: int) -> Slots:
    """Make room for the domains of any `count` of the words."""
    by_place, by_symbol = (count, int(index.sizes[words].max(initial=0))), (count, len(index.sizes))
    shapes = (by_place, by_place, by_symbol, by_symbol, count, by_place[1])
    return Slots(*(np.empty(shape, np.int32) for shape in shapes))


@kernel
def domain_distributions(index: DomainIndex, slots: Slots, words: Ints, second_last: int, last: int) -> Floats:
    """Return a row of V + 1 bets for the domain of each word."""
    everything = np.arange(len(index.sizes) - 1)
    rows = np.empty((len(words), len(everything)))
    for slot, word in enumerate(words):
        _count_domain(index, slots, slot, word)
        _fill_bets(slots, slot, second_last, last, everything, everything, rows[slot])
    return rows


@kernel
def combine_domains(
    index: DomainIndex, slots: Slots, words: Ints, places: Ints, histories: Histories, decay: float, union_order: int
) -> Floats:
    """Combine the word models at each event: by union, or if `union_order` is 0, by a sum with decaying weights.

    `words` and `places` are the text's significant words. Return rows of (event, `</s>`, all symbols together).
    """
    end, slot_count = len(index.sizes) - 2, len(slots.events)
    combined = np.zeros((len(histories.events), 3))
    # Only the `wanted` symbols get a column. The others share the column `end + 1`, which nobody reads.
    columns, wanted = np.full(end + 1, end + 1), np.empty(0, np.int64)
    rows, counted = np.zeros((slot_count, end + 2)), 0
    for at, event in enumerate(histories.events):
        first, last = histories.firsts[at], histories.lasts[at]
        if first == last:
            continue
        factors = max(last - first - union_order + 1, 1)
        if not union_order or counted < last:
            for latest in range(max(first, counted), last):
                _count_domain(index, slots, latest % slot_count, words[latest])
            counted = last
            for symbol in wanted:
                columns[symbol] = end + 1
            wanted = _shared_symbols(slots, first, last, factors) if union_order else np.array([event, end])
            for column, symbol in enumerate(wanted):
                columns[symbol] = column
        for latest in range(first, last):
            row = rows[latest - first]
            _fill_bets(slots, latest % slot_count, histories.second_last[at], histories.last[at], wanted, columns, row)
            if not union_order:
                weight = np.exp((places[latest] - histories.places[at]) / decay)
                combined[at, 0] += weight * row[columns[event]]
                combined[at, 1] += weight * row[columns[end]]
                combined[at, 2] += weight
        if union_order:
            union = probabilistic_union(rows[: last - first], len(wanted), factors)
            combined[at, 0] = union[columns[event]] if columns[event] <= end else 0.0
            combined[at, 1], combined[at, 2] = union[columns[end]], union.sum()
    return combined


@kernel
def probabilistic_union(rows: Floats, width: int, factors: int) -> Floats:
    """Return the probabilistic sum, a + b - ab, of all products of `factors` rows, over the first `width` columns."""
    union, products = np.zeros(width), np.ones((factors, width))
    chosen, changed = np.arange(factors), 0
    while changed >= 0:
        for depth in range(changed, factors - 1):
            row, shorter, longer = rows[chosen[depth]], products[depth], products[depth + 1]
            for column in range(width):
                longer[column] = shorter[column] * row[column]
        row, shorter = rows[chosen[-1]], products[-1]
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


@kernel
def _count_domain(index: DomainIndex, slots: Slots, slot: int, word: int) -> None:
    text, links, last_places, counts = slots.texts[slot], slots.links[slot], slots.last_places[slot], slots.counts[slot]
    last_places[:], counts[:], place = -1, 0, np.uint32(0)
    for paragraph in index.paragraphs[index.word_starts[word] : index.word_starts[word + 1]]:
        for signed in index.stream[index.paragraph_starts[paragraph] : index.paragraph_starts[paragraph + 1]]:
            symbol = np.uint32(signed)  # An unsigned index is not checked for counting from the end.
            text[place], links[place] = symbol, last_places[symbol]
            last_places[symbol] = place
            counts[symbol] += 1
            place += np.uint32(1)
    slots.events[slot] = place - counts[-1]


@kernel
def _fill_bets(slots: Slots, slot: int, second_last: int, last: int, wanted: Ints, columns: Ints, row: Floats) -> None:
    """Write one domain's weighted-average trigram bets on the wanted symbols into `row`."""
    text, links, counts, followers = slots.texts[slot], slots.links[slot], slots.counts[slot], slots.followers
    # The followers of the two-word history fill the list from the front, the others from the back.
    bigrams, trigrams, back, place = counts[last], 0, counts[last], slots.last_places[slot, last]
    while place >= 0:
        if text[place - 1] == second_last:
            followers[trigrams] = text[place + 1]
            trigrams += 1
        else:
            back -= 1
            followers[back] = text[place + 1]
        place = links[place]
    weights = np.log(slots.events[slot]), 2 * np.log(max(bigrams, 1)), 4 * np.log(max(trigrams, 1))
    total = weights[0] + weights[1] + weights[2]
    unigram = weights[0] / total / slots.events[slot]
    bigram, trigram = weights[1] / total / max(bigrams, 1), weights[2] / total / max(trigrams, 1)
    for column in range(len(wanted)):
        row[column] = unigram * counts[np.uint32(wanted[column])]
    for found in range(bigrams):
        row[columns[followers[found]]] += bigram + trigram * (found < trigrams)
