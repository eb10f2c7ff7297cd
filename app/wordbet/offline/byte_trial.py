"""The byte game on one machine: a model reads the passages, and the referee keeps its score."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wordbet.base.notices import notify_of
from wordbet.game.bytes.passages import Passage, character_start
from wordbet.game.bytes.summary import FEWEST_DOCUMENTS, ScoredText
from wordbet.lm.adapters.token_loader import open_token_model
from wordbet.offline.byte_analysis import ByteAnalysis
from wordbet.offline.kept_bits import KeptBits, read_the_rest
from wordbet.offline.token_bits import Splitting, TokenBits, split_text
from wordbet.offline.trial import kept_file
from wordbet.text.errors import counted, quoted, quoted_name

# Raise it when a model's bits or their file change. Earlier files are then passed over.
_KEPT_FORMAT = 1
# Of the bits that even bets would cost.
_SUSPECT_COST = 1.5
_QUOTED_BYTES = 20


class ByteTrial(ByteAnalysis):
    def __init__(self, passages: Sequence[Passage], *, step: bool, seed: int | None) -> None:
        """`seed` is that of a sample. Without one, the passages are whole documents."""
        super().__init__(ScoredText(passages, is_drawn=seed is not None), seed)
        self._step = step
        notify_of(_block_warnings(self._text))

    def run(self, label: str, model: Any, out: Path | None) -> TokenBits:
        opened = open_token_model(model)
        splitting, passages = split_text(self._text, opened.alphabet)
        notify_of(self._restoring_warnings(splitting))
        is_played = self._step or opened.network is None
        facts = [_KEPT_FORMAT, passages, opened.alphabet.size, opened.makeup, is_played]
        kept = KeptBits(kept_file(out, label, facts, ".bits"))
        read_the_rest(opened, passages, kept, is_played=is_played, label=label)
        result = TokenBits(splitting, kept)
        notify_of(self._cost_warnings(result, splitting, opened.alphabet.size))
        return result

    def _restoring_warnings(self, splitting: Splitting) -> Iterator[str]:
        sizes = splitting.restored_sizes
        if len(sizes):
            cost = splitting.restored_bits.sum() / self._text.offsets[-1]
            yield (
                f"Its tokens do not spell the text in {counted(len(sizes), 'place')}, first "
                f"{self._place(splitting.restored_starts[0])}. Mending what they add, and the {sizes.sum():,} bytes "
                f"that they lack, costs it {cost:.4f} bits per byte. A lossless tokenizer pays nothing."
            )

    def _cost_warnings(self, result: TokenBits, splitting: Splitting, size: int) -> Iterator[str]:
        bits = result.tally.bits.sum()
        if np.isinf(bits):
            count, first = result.zero_bets()
            yield (
                f"Its score is infinite, since it bet nothing on {counted(count, 'token')}, "
                f"first {self._place(first)}. Give every token a logit above minus infinity."
            )
            return
        on_tokens = bits - splitting.restored_bits.sum()
        if on_tokens > _SUSPECT_COST * math.log2(size) * splitting.offsets[-1] + 1:
            yield (
                "It does far worse than even bets would. Check that it is trained, that the tokenizer is its own, "
                "and that the logits at a place are for the next token."
            )

    def _place(self, offset: int) -> str:
        number = int(np.searchsorted(self._text.offsets, offset, side="right")) - 1
        passage = self._text.passages[number]
        within = int(offset - self._text.offsets[number])
        first, last = (character_start(passage.text, place) for place in (within, within + _QUOTED_BYTES))
        shown = quoted(passage.text[first:last].decode())
        return f"at byte {passage.start + within:,} of document {quoted_name(passage.document.name)} ({shown})"


def _block_warnings(text: ScoredText) -> Iterator[str]:
    meaning = "They hold for these documents, and are too narrow for others like them."
    few = [name for name in text.domain_names if text.document_count(name) < FEWEST_DOCUMENTS]
    if len(text.block_cuts) <= 2:
        yield "The text is a single block of at most 3 kB, too short for an interval or a test."
    elif text.document_count() < FEWEST_DOCUMENTS:
        yield f"With fewer than {FEWEST_DOCUMENTS} documents, intervals and tests use blocks of about 2 kB. {meaning}"
    elif few:
        named = ", ".join(map(quoted, few[:5])) + " and others" * (len(few) > 5)
        yield f"With fewer than {FEWEST_DOCUMENTS} documents in {named}, intervals there use blocks of 2 kB. {meaning}"
