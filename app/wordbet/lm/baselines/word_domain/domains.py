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
    """Counted domains, one a row."""

    counts: Ints  # of each symbol
    stops: Ints  # where each symbol's occurrences end in `neighbours`
    neighbours: Ints  # the symbols before and after each occurrence
    events: Ints  # one number a domain


def index_domains(stream: Ints, paragraph_starts: Ints, significant: Bools) -> DomainIndex:
    """`significant` has an entry for each symbol. Compiled loops trust the arrays, so they are checked here."""
    lengths = np.diff(paragraph_starts)
    end = len(significant) - 2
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
    by_symbol = (count, len(index.sizes))
    by_place = (count, int(index.sizes[words].max(initial=0)), 2)
    return Slots(*(np.empty(shape, np.int32) for shape in (by_symbol, by_symbol, by_place, count)))


@kernel
def count_domain(index: DomainIndex, slots: Slots, slot: int, word: int) -> None:
    """Sort the domain's places by their symbol. Indices are unsigned, which spares a test for negative ones."""
    counts = slots.counts[slot]
    stops = slots.stops[slot]
    neighbours = slots.neighbours[slot]
    paragraphs = index.paragraphs[index.word_starts[word] : index.word_starts[word + 1]]
    starts = index.paragraph_starts
    counts[:] = 0
    for paragraph in paragraphs:
        for symbol in index.stream[starts[paragraph] : starts[paragraph + 1]]:
            counts[np.uint32(symbol)] += 1
    total = 0
    for symbol in range(len(counts)):
        stops[symbol] = total
        total += counts[symbol]
    slots.events[slot] = total - counts[-1]
    for paragraph in paragraphs:
        text = index.stream[starts[paragraph] : starts[paragraph + 1]]
        before = len(counts) - 2
        # The last place is `</s>`, which is nobody's history.
        for place in range(len(text) - 1):
            symbol = np.uint32(text[place])
            at = np.uint32(stops[symbol])
            neighbours[at, 0] = before
            neighbours[at, 1] = text[place + 1]
            stops[symbol] += 1
            before = text[place]


@kernel
def fill_bets(slots: Slots, slot: int, second_last: int, last: int, wanted: Ints, columns: Ints, row: Floats) -> None:
    """Write a domain's weighted-average trigram bets on the `wanted` symbols; symbol s goes to `row[columns[s]]`."""
    counts = slots.counts[slot]
    events = slots.events[slot]
    bigrams = counts[last]
    trigrams = 0
    neighbours = slots.neighbours[slot, slots.stops[slot, last] - bigrams : slots.stops[slot, last]]
    for at in range(bigrams):
        trigrams += neighbours[at, 0] == second_last
    weights = np.log(events), 2 * np.log(max(bigrams, 1)), 4 * np.log(max(trigrams, 1))
    total = weights[0] + weights[1] + weights[2]
    unigram = weights[0] / total / events
    bigram = weights[1] / total / max(bigrams, 1)
    trigram = weights[2] / total / max(trigrams, 1)
    for column in range(len(wanted)):
        row[column] = unigram * counts[np.uint32(wanted[column])]
    for at in range(bigrams):
        column = columns[np.uint32(neighbours[at, 1])]
        if column >= 0:
            row[column] += bigram + trigram * (neighbours[at, 0] == second_last)


def domain_distributions(index: DomainIndex, words: Ints, second_last: int, last: int) -> Floats:
    """Return a row of V + 1 bets for the domain of each word."""
    slots = empty_slots(index, words, 1)
    everything = np.arange(len(index.sizes) - 1)
    rows = np.empty((len(words), len(everything)))
    for word, row in zip(words.tolist(), rows, strict=True):
        count_domain(index, slots, 0, word)
        fill_bets(slots, 0, second_last, last, everything, everything, row)
    return rows
