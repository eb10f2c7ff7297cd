"""A text, shuffled and split so that training and test sentences come from one distribution."""

import hashlib
from functools import cache, cached_property

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.lm.baselines.kneser_ney import KneserNeyOptions, train_kneser_ney
from wordbet.lm.exponential.class_models import find_classes
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.text.corpus import Corpus
from wordbet.text.normalisation import UNKNOWN
from wordbet.text.vocabulary import Vocabulary, most_frequent

_MOST_HELD_OUT = 10_000
_MOST_PRIOR_SENTENCES = 100_000


class Split:
    """γ is fitted on `development` and judged on `evaluation`. Training sets are the first sentences of `pool`."""

    def __init__(self, text: Corpus, seed: int) -> None:
        # Unlike NumPy's newer generators, this one gives the same order in every version, so a study can resume.
        shuffled = np.random.RandomState(seed).permutation(len(text))
        held_out = min(len(text) // 10, _MOST_HELD_OUT)
        self.development, self.evaluation, self.pool = map(text.select, np.split(shuffled, [held_out, 2 * held_out]))
        self._counts = self.pool.word_counts()
        self.symbols = len({*self._counts, UNKNOWN})
        self.vocabulary = cache(self._vocabulary)

    def _vocabulary(self, size: int) -> Vocabulary:
        return most_frequent(self._counts, size)


class Material:
    """All that the trials of one text share. Each part is made when a trial first needs it."""

    def __init__(self, name: str, text: Corpus, seed: int) -> None:
        self.name = name
        self._text = text
        self._seed = seed
        self.word_classes = cache(self._word_classes)
        self.prior = cache(self._prior)

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(f"{self._seed} {' '.join(self._text.spellings)}".encode())
        for array in (self._text.tokens, self._text.offsets):
            digest.update(array.astype("<i8").tobytes())
        return digest.hexdigest()[:12]

    @cached_property
    def words(self) -> Split:
        return Split(self._text, self._seed)

    @cached_property
    def letters(self) -> Split:
        """The paper spells out a dictionary: each distinct word is a sentence of letters."""
        return Split(Corpus.from_sentences(sorted(self._text.word_counts().keys() - {UNKNOWN})), self._seed)

    @property
    def prior_sentences(self) -> int:
        """How many sentences at the pool's end train the prior, and so no MDI model."""
        return min(len(self.words.pool) // 2, _MOST_PRIOR_SENTENCES)

    def _word_classes(self, vocabulary_size: int, classes: int) -> Ints:
        return find_classes(self.words.pool, self.words.vocabulary(vocabulary_size), classes)

    def _prior(self, vocabulary_size: int) -> BackoffModel:
        pool = self.words.pool
        text = pool.select(np.arange(len(pool) - self.prior_sentences, len(pool)))
        return train_kneser_ney(text, self.words.vocabulary(vocabulary_size), KneserNeyOptions())
