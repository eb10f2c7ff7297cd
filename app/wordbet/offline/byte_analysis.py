"""Where a system's bits went: in all, by token, against the position, and where two systems differ."""

from collections.abc import Iterator
from itertools import groupby
from types import MappingProxyType

import numpy as np

from wordbet.evaluation.paired_tests import Losses
from wordbet.evaluation.report import Curve, Excerpt, Shaded, Wording
from wordbet.evaluation.row_files import Batch
from wordbet.evaluation.spreadsheets import CountKeys
from wordbet.game.bytes.passages import character_start
from wordbet.game.bytes.scores import BITS_PER_BYTE, SCORES
from wordbet.game.bytes.summary import ScoredText
from wordbet.game.scores import Summary
from wordbet.offline.token_bits import TokenBits
from wordbet.text.errors import counted

_FIRST_BIN_BYTES = 8
_MOST_SHORTFALL = 3
_EXCERPT_BYTES = 200
_LONGEST_LINE = 72
_LONGEST_WORD = 24


class ByteAnalysis:
    game = "bytes"
    table = SCORES
    main = BITS_PER_BYTE
    count_keys: CountKeys = MappingProxyType({})
    wording = Wording(
        unit="bits per byte",
        position="Bytes into the passage",
        curve_note="All points are from passages of at least median length, so they may lie off the score.",
        shades=(0.5, 1, 2, 3, 5, 8),
        other_scores=("bits_per_character", "tokens"),
    )

    def __init__(self, text: ScoredText, seed: int | None = None) -> None:
        self._text = text
        self.signature = text.signature
        self.description = _describe(text, seed)

    def summary(self, result: TokenBits) -> Summary:
        return self._text.summarise(result.tally) | {"signature": self.signature}

    def losses(self, result: TokenBits) -> Losses:
        losses = self._text.losses(result.tally)
        return Losses(main=losses, fallback=losses)

    def rows(self, result: TokenBits) -> Iterator[Batch]:
        for number, passage in enumerate(self._text.passages):
            for starts, ends, bits in result.of_passage(number):
                spelled = (passage.text[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True))
                source = {"passage": passage.id} if passage.id else {"document": passage.document.name}
                yield {
                    **{name: [value] * len(bits) for name, value in source.items()},
                    "offset": (passage.start + starts).tolist(),
                    "text": [each.decode(errors="backslashreplace") for each in spelled],
                    "bits": bits.tolist(),
                }

    def curve(self, result: TokenBits) -> Curve:
        return curve(self._text, result)

    def excerpts(self, ahead: TokenBits, behind: TokenBits, count: int) -> list[Excerpt]:
        return excerpts(self._text, ahead, behind, count)


def _describe(text: ScoredText, seed: int | None) -> str:
    documents = counted(text.document_count(), "document")
    if seed is not None:
        documents = f"{counted(len(text.passages), 'passage')}, drawn with the seed {seed} from {documents}"
    domains = f", in {counted(len(text.domain_names), 'domain')}" if text.domain_names else ""
    if seed is not None and len(text.domain_names) > 1:
        domains += ", which count equally as far as their text allows"
    return f"{text.offsets[-1]:,} bytes in {documents}{domains}."


def curve(text: ScoredText, result: TokenBits) -> Curve:
    """Each point is for twice as many bytes as the one before. All are from the same passages, the longer half."""
    # A drawn passage falls short by part of a character, and those in Chinese must not drop out for that.
    reached = max(int(np.median(text.sizes)) - _MOST_SHORTFALL, 1)
    doubling = _FIRST_BIN_BYTES << np.arange(40)
    edges = np.concatenate([[0], doubling[doubling < reached], [reached]])
    starts = text.offsets[:-1][text.sizes >= reached]
    # From a passage's last edge to the next one's start lies what is not shown.
    cuts = np.concatenate([[0], (starts[:, None] + edges).ravel(), text.offsets[-1:]])
    bin_bits, bin_sizes = (each[1:].reshape(len(starts), -1).sum(axis=0)[:-1] for each in result.between(cuts))
    has_tokens = bin_sizes > 0
    middles = (edges[:-1] + edges[1:]) / 2
    return Curve(middles[has_tokens], bin_bits[has_tokens] / bin_sizes[has_tokens])


def excerpts(text: ScoredText, ahead: TokenBits, behind: TokenBits, count: int) -> list[Excerpt]:
    """Each is from another passage, as far as there are enough."""
    cuts, passages = text.cut_evenly(_EXCERPT_BYTES)
    savings = behind.between(cuts)[0] - ahead.between(cuts)[0]
    best_first = np.argsort(-savings, kind="stable")[: np.count_nonzero(savings > 0)]
    if len(text.passages) >= count:
        _, firsts = np.unique(passages[best_first], return_index=True)
        best_first = best_first[np.sort(firsts)]
    found = []
    for cell in best_first[:count]:
        number = passages[cell]
        passage = text.passages[number]
        start, end = (_natural_start(passage.text, int(cut - text.offsets[number])) for cut in cuts[cell : cell + 2])
        document = passage.document
        source = f"Passage {passage.id}" if passage.id else f"Document {document.name}"
        place = f"{source}, from byte {passage.start + start:,}"
        sides = (_shaded(passage.text, result, number, start, end) for result in (ahead, behind))
        found.append(Excerpt(place, document.domain, *sides))
    # Moving the ends to whole lines or words may have used up a small saving.
    return sorted((each for each in found if each.saving > 0), key=lambda each: -each.saving)


def _natural_start(text: bytes, offset: int) -> int:
    """Move back to the start of a line, or else to the space before a word, if one is near."""
    if offset in (0, len(text)):
        return offset
    line_end = text.rfind(b"\n", max(offset - _LONGEST_LINE, 0), offset)
    if line_end >= 0:
        return line_end + 1
    space = text.rfind(b" ", max(offset - _LONGEST_WORD, 0), offset)
    return space if space >= 0 else character_start(text, offset)


def _shaded(text: bytes, result: TokenBits, number: int, start: int, end: int) -> list[Shaded]:
    """A token's bits are spread over its bytes. Tokens that share a character are shown as one."""
    byte_bits = np.zeros(end - start)
    owners = np.zeros(end - start, np.int64)
    for tokens in result.of_passage(number, start, end):
        for first, last, bits in zip(*(column.tolist() for column in tokens), strict=True):
            # One that stands for no byte counts with the next.
            last = max(last, first + 1)
            covered = slice(max(first - start, 0), max(last - start, 0))
            byte_bits[covered] += bits / (last - first)
            owners[covered] = first
    shaded = []
    for _, run in groupby(range(start, end), key=lambda offset: owners[character_start(text, offset) - start]):
        offsets = list(run)
        first, last = offsets[0], offsets[-1] + 1
        bits = float(byte_bits[first - start : last - start].sum())
        shaded.append(Shaded(text[first:last].decode(), bits, rate=bits / (last - first)))
    return shaded
