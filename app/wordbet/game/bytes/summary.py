"""A system's scores, from the bits that it spent on each block of the text."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from wordbet.base.arrays import Floats, Ints, concatenated_ranges, offsets_of
from wordbet.game.bytes.passages import Passage, character_start
from wordbet.game.jackknife import jackknife_losses, student_interval
from wordbet.game.scores import ALL, DOMAINS, finite_or_none

SCORING_VERSION = 1
# With fewer documents, intervals and tests leave out blocks.
FEWEST_DOCUMENTS = 30
BLOCK_BYTES = 2048
_COUNTED_AT_ONCE = 1 << 20
_WHITE_SPACE = re.compile(r"\s+")

Scores = dict[str, Any]


@dataclass(frozen=True)
class Tally:
    """All that the scores need to know of one system."""

    # For each block, restoring included.
    bits: Floats
    # For each passage.
    tokens: Ints
    restored_bytes: Ints


class ScoredText:
    """The passages end to end, cut into blocks that are the same for every system."""

    def __init__(self, passages: Sequence[Passage], *, is_drawn: bool = False) -> None:
        """Passages that are drawn come in fixed numbers from each domain."""
        self._is_drawn = is_drawn
        self.passages = passages
        self.sizes = np.array([len(passage.text) for passage in passages])
        self.offsets = offsets_of(self.sizes)
        self.block_cuts, self._block_passages = self.cut_evenly(BLOCK_BYTES)
        self._characters, self._words = np.array([_characters_and_words(each.text) for each in passages]).T
        _, self._documents = np.unique([each.document.name for each in passages], return_inverse=True)
        self._first_blocks = np.searchsorted(self._block_passages, np.arange(len(passages) + 1))
        by_domain = defaultdict(list)
        for number, passage in enumerate(passages):
            if passage.document.domain is not None:
                by_domain[passage.document.domain].append(number)
        self.domain_names = sorted(by_domain)
        self._by_domain = {name: np.array(numbers) for name, numbers in by_domain.items()}
        self._domain_numbers = np.zeros(len(passages), np.int64)
        self._is_alone_in_domain = np.zeros(len(passages), bool)
        for number, (name, chosen) in enumerate(self._by_domain.items()):
            self._domain_numbers[chosen] = number
            self._is_alone_in_domain[chosen] = is_drawn and self.document_count(name) == 1

    @property
    def signature(self) -> str:
        """It names all that a score depends on, but for the system."""
        digest = hashlib.sha256(self.sizes.astype("<i8").tobytes())
        for passage in self.passages:
            digest.update(passage.text)
        passages = f"{len(self.passages)}-{digest.hexdigest()[:10]}"
        return f"game:bytes|scoring:{SCORING_VERSION}|passages:{passages}|bytes:{self.offsets[-1]}"

    def cut_evenly(self, size: int) -> tuple[Ints, Ints]:
        """Cut each passage into equal parts of about this size. Return the cuts, and each part's passage."""
        counts = np.maximum(np.rint(self.sizes / size), 1).astype(np.int64)
        passages = np.repeat(np.arange(len(counts)), counts)
        numbers = concatenated_ranges(np.zeros_like(counts), counts)
        starts = self.offsets[passages] + numbers * self.sizes[passages] // counts[passages]
        return np.append(starts, self.offsets[-1]), passages

    def document_count(self, domain: str | None = None) -> int:
        return len(np.unique(self._documents[self._chosen(domain)]))

    def losses(self, tally: Tally, domain: str | None = None) -> Floats:
        """Return what intervals and paired tests work on: a value for each document, or else for each block."""
        blocks = self._blocks(domain)
        bits = tally.bits[blocks]
        sizes = (self.block_cuts[blocks + 1] - self.block_cuts[blocks]).astype(np.float64)
        passages = self._block_passages[blocks]
        if self.document_count(domain) >= FEWEST_DOCUMENTS:
            # A sample's only document in a domain stays in blocks, or nothing would vary within that domain.
            labels = np.where(self._is_alone_in_domain[passages], -1 - blocks, self._documents[passages])
            _, first_blocks, units = np.unique(labels, return_index=True, return_inverse=True)
            bits, sizes = (np.bincount(units, each).astype(np.float64) for each in (bits, sizes))
            passages = passages[first_blocks]
        return jackknife_losses(bits, sizes, self._domain_numbers[passages] if self._is_drawn else None)

    def summarise(self, tally: Tally) -> dict[str, Any]:
        """Return the scores on all passages and in each domain. An infinite one is None."""
        overall = self._scores(tally, None)
        domains = {name: self._scores(tally, name) for name in self.domain_names}
        rates = [scores["bits_per_byte"] for scores in domains.values() or [overall]]
        overall["macro_bits_per_byte"] = None if None in rates else sum(rates) / len(rates)
        return {ALL: overall, DOMAINS: domains}

    def _scores(self, tally: Tally, domain: str | None) -> Scores:
        chosen = self._chosen(domain)
        size = int(self.sizes[chosen].sum())
        with np.errstate(over="ignore"):
            bits = tally.bits[self._blocks(domain)].sum()
            word_perplexity = np.exp2(bits / self._words[chosen].sum())
        interval = student_interval(self.losses(tally, domain))
        return {
            "bits_per_byte": finite_or_none(bits / size),
            "bits_per_byte_low": max(interval[0], 0.0) if interval else None,
            "bits_per_byte_high": interval[1] if interval else None,
            "bits_per_character": finite_or_none(bits / self._characters[chosen].sum()),
            "word_perplexity": finite_or_none(word_perplexity),
            "bytes": size,
            "tokens": int(tally.tokens[chosen].sum()),
            "restored_bytes": int(tally.restored_bytes[chosen].sum()),
        }

    def _chosen(self, domain: str | None) -> Ints:
        """Return the passages of a domain, or all."""
        return np.arange(len(self.passages)) if domain is None else self._by_domain[domain]

    def _blocks(self, domain: str | None) -> Ints:
        chosen = self._chosen(domain)
        firsts = self._first_blocks[chosen]
        return concatenated_ranges(firsts, self._first_blocks[chosen + 1] - firsts)


def _characters_and_words(text: bytes) -> tuple[int, int]:
    """As in lm-evaluation-harness, there is one word more than there are runs of white space."""
    cuts = [character_start(text, offset) for offset in range(0, len(text), _COUNTED_AT_ONCE)]
    characters = 0
    words = 1
    ended_in_space = False
    for start, end in pairwise([*cuts, len(text)]):
        part = text[start:end].decode()
        characters += len(part)
        words += len(_WHITE_SPACE.findall(part))
        if ended_in_space and part[0].isspace():
            words -= 1
        ended_in_space = part[-1].isspace()
    return characters, words
