"""The sentences that a sample shows before its cuts, and how much of the text that publishes."""

from collections.abc import Iterator

import numpy as np

from wordbet.base.arrays import Ints, concatenated_ranges
from wordbet.game.words.histories import history_starts
from wordbet.game.words.sampling import first_occurrences
from wordbet.text.corpus import Corpus

_MOST_PUBLISHED = 0.25


class Histories:
    """Histories come from the whole corpus. Other sentence numbers count only its distinct sentences, as cuts do."""

    def __init__(self, corpus: Corpus, size: int, *, secret: Ints, practice: Ints) -> None:
        """`secret` are the sentences that items and windows cut."""
        firsts = first_occurrences(corpus.tokens, corpus.offsets)
        in_corpus = np.unique(firsts)
        is_secret = np.isin(firsts, in_corpus[secret])
        self._corpus = corpus
        self._size = size
        self._cut = np.concatenate([secret, practice])
        self._stops = in_corpus
        self._starts = history_starts(in_corpus, size=size, documents=corpus.documents, is_secret=is_secret)

    def of(self, sentence: int) -> list[list[str]]:
        return [self._corpus.sentence(index) for index in range(self._starts[sentence], self._stops[sentence])]

    @property
    def published_share(self) -> float:
        """The share of the corpus's words that some history shows."""
        shown = np.unique(concatenated_ranges(self._starts[self._cut], self._lengths))
        return float(self._corpus.lengths[shown].sum() / len(self._corpus.tokens))

    def warnings(self) -> Iterator[str]:
        documents = self._corpus.documents
        sentences = self._stops[self._cut]
        earlier_in_document = sentences - np.searchsorted(documents, documents[sentences])
        cut_short = np.mean(self._lengths < np.minimum(earlier_in_document, self._size))
        if cut_short > 0.5:
            yield (
                f"The text is too small for histories of {self._size} sentences: {cut_short:.0%} of them stop early, "
                "at a sentence that an item or a window cuts. Ask for fewer items, or a shorter history."
            )
        if np.mean(earlier_in_document == 0) > 0.5:
            yield "Most items have no history, as their sentence opens its document. Two blank lines end a document."
        if self.published_share > _MOST_PUBLISHED:
            yield f"Histories publish {self.published_share:.0%} of the test text, and a team could train on it."

    @property
    def _lengths(self) -> Ints:
        return self._stops[self._cut] - self._starts[self._cut]
