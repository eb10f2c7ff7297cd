"""The corpus report: Zipf curves of words and phrases, and coverage by vocabulary size."""

from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Ints, concatenated_ranges, offsets_of
from wordbet.base.progress import report
from wordbet.text.corpus import Corpus
from wordbet.text.phrases import SuffixArray

_LENGTHS = range(1, 6)
_POINTS_PER_DECADE = 10
_TASK = "Counting phrases"


@dataclass(frozen=True)
class ZipfCurve:
    name: str
    reduced: bool
    types: int
    tokens: int
    ranks: list[int]  # evenly spaced on a log scale
    frequencies: list[int]
    slope: float | None  # β in frequency = k / rank^β; None if the text is too small


@dataclass(frozen=True)
class Coverage:
    size: int  # the most frequent words; `<unk>` is not one of them
    share: float  # of the text's tokens


@dataclass(frozen=True)
class CorpusReport:
    unit: str  # "words" or "characters"
    sentences: int
    tokens: int
    types: int
    curves: list[ZipfCurve]
    coverage: list[Coverage]


def corpus_report(corpus: Corpus, *, characters: bool = False) -> CorpusReport:
    """With `characters`, each character is a token and spaces are left out, as in Mandarin."""
    unit = "characters" if characters else "words"
    report(_TASK, 0, 3)
    suffixes = SuffixArray(*_characters(corpus)) if characters else SuffixArray(corpus.tokens, corpus.offsets)
    report(_TASK, 1, 3)
    names = {length: f"{length}-grams" if length > 1 else unit for length in _LENGTHS}
    counts = {length: suffixes.frequencies(length) for length in _LENGTHS}
    curves = [zipf_curve(names[length], counts[length]) for length in _LENGTHS]
    curves.append(zipf_curve("all in one list", np.concatenate(list(counts.values()))))
    report(_TASK, 2, 3)
    phrases = suffixes.reduced_phrases()
    curves += [
        zipf_curve(f"reduced {names[length]}", phrases.counts[phrases.lengths == length], reduced=True)
        for length in _LENGTHS
    ]
    report(_TASK, 3, 3)
    return CorpusReport(unit, len(corpus), curves[0].tokens, curves[0].types, curves, _coverage(counts[1]))


def zipf_curve(name: str, counts: Ints, *, reduced: bool = False) -> ZipfCurve:
    """Fit the slope on log-log axes, without the phrases seen once: their flat tail only tells the text's size."""
    last_ranks = np.cumsum(np.bincount(counts)[::-1])  # of each frequency, from the highest down
    steps = np.arange(int(_POINTS_PER_DECADE * np.log10(max(len(counts), 1))) + 2)
    ranks = np.unique(np.minimum(np.rint(10 ** (steps / _POINTS_PER_DECADE)), len(counts))).astype(np.int64)
    ranks = ranks[ranks > 0]
    frequencies = len(last_ranks) - 1 - np.searchsorted(last_ranks, ranks)
    fitted = frequencies > 1
    slope = None
    if fitted.sum() > 1:
        slope = abs(float(np.polyfit(np.log(ranks[fitted]), np.log(frequencies[fitted]), 1)[0]))
    return ZipfCurve(name, reduced, len(counts), int(counts.sum()), ranks.tolist(), frequencies.tolist(), slope)


def _coverage(counts: Ints) -> list[Coverage]:
    covered = offsets_of(np.sort(counts)[::-1])
    sizes = [step * 10**power for power in range(1, 9) for step in (1, 2, 5)]
    sizes = [*(size for size in sizes if size < len(counts)), len(counts)]
    return [Coverage(size, float(covered[size] / covered[-1])) for size in sizes if size]


def _characters(corpus: Corpus) -> tuple[Ints, Ints]:
    """Return the text as numbered characters, and where each sentence starts."""
    code_points = np.frombuffer("".join(corpus.spellings).encode("utf-32-le", "surrogatepass"), np.int32)
    letters = np.unique(code_points, return_inverse=True)[1].astype(np.int32)
    widths = np.array([len(word) for word in corpus.spellings], np.int64)
    places = concatenated_ranges(offsets_of(widths)[corpus.tokens], widths[corpus.tokens])
    return letters[places], offsets_of(widths[corpus.tokens])[corpus.offsets]
