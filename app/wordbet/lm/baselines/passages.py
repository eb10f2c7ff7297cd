"""Where events and words lie in a text's documents and paragraphs."""

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.text.corpus import Corpus


def words_before(text: Corpus) -> tuple[Ints, Ints]:
    """Return, for each event, the slice of `text.tokens` that its document has shown so far: starts and stops."""
    sentences = np.repeat(np.arange(len(text)), text.lengths + 1)
    first_sentences = np.searchsorted(text.documents, text.documents)
    return text.offsets[first_sentences][sentences], np.arange(len(sentences)) - sentences


def cut_into_runs(passages: Ints, longest: int, run: int) -> Ints:
    """Renumber the passages of sentences, cutting each one of more than `longest` sentences into runs of `run`."""
    places = np.arange(len(passages)) - np.searchsorted(passages, passages)
    is_long = np.bincount(passages)[passages] > longest
    return np.cumsum((places == 0) | (is_long & (places % run == 0))) - 1
