"""Alain and Boëffard's windows: one every few words of running text."""

import numpy as np

from wordbet.base.errors import WordbetError
from wordbet.formats.items import Windows
from wordbet.text.corpus import Corpus

SHIFT = 7


def sliding_windows(text: Corpus, length: int = 2, limit: int | None = None) -> Windows:
    """Start at the first word and at every seventh after it, unless the sentence ends within the window."""
    starts = np.arange(0, len(text.tokens), SHIFT)
    sentences = np.searchsorted(text.offsets, starts, side="right") - 1
    fits = starts + length <= text.offsets[sentences + 1]
    positions = (starts - text.offsets[sentences])[fits][:limit]
    sentences = sentences[fits][:limit]
    if not len(sentences):
        raise WordbetError(f"The text has no window of {length} words.")
    cuts = list(zip(map(text.sentence, sentences.tolist()), positions.tolist(), strict=True))
    return Windows(
        np.arange(1, len(cuts) + 1),
        [words[:position] for words, position in cuts],
        [words[position : position + length] for words, position in cuts],
    )
