"""The bet on `<unk>`, where a vocabulary holds every word of the training text, or nearly.

A model learns that bet by counting unknown words. Such a text has next to none, while a new text will have many.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.game.words.sampling import distinct_sentences
from wordbet.text.corpus import Corpus
from wordbet.text.normalisation import UNKNOWN
from wordbet.text.vocabulary import Vocabulary

# A text that has this share of the expected unknown words is taken as it is.
_ENOUGH = 0.5


def with_expected_unknown_words(training: Corpus, vocabulary: Vocabulary) -> Corpus:
    """Return the text with about as many unknown words as a new one would have: some seen once become `<unk>`."""
    stand_ins = _stand_ins(training, vocabulary)
    if not len(stand_ins):
        return training
    spellings = list(dict.fromkeys([*training.spellings, UNKNOWN]))
    tokens = training.tokens.copy()
    tokens[np.isin(tokens, stand_ins)] = spellings.index(UNKNOWN)
    return replace(training, spellings=spellings, tokens=tokens)


def full_vocabulary_warnings(training: Corpus, vocabulary: Vocabulary) -> Iterator[str]:
    if len(_stand_ins(training, vocabulary)):
        repeated = sum(count > 1 for count in training.word_counts().values())
        yield (
            "The vocabulary holds every word of the training text, or nearly. A model that only counts the unknown "
            "words in that text will bet far too little on <unk>. Give --expect-unknown to wordbet train, "
            f"or use a vocabulary of the {repeated:,} words that are seen more than once."
        )


def _stand_ins(training: Corpus, vocabulary: Vocabulary) -> Ints:
    """Return the spellings that must count as unknown, taken evenly from the known ones that are seen once."""
    words = vocabulary.encode(training.spellings)
    is_known = words != vocabulary.unknown_id
    is_seen = np.bincount(training.tokens, minlength=len(words)) > 0
    # No more unknown words are expected than there are distinct words, so most texts need no slow search for repeats.
    if (is_seen & ~is_known).sum() >= _ENOUGH * is_seen.sum():
        return np.empty(0, np.int64)

    # A repeated sentence does not make its words more likely in a new text.
    distinct = training.select(distinct_sentences(training.tokens, training.offsets))
    counts = np.bincount(distinct.tokens, minlength=len(training.spellings))
    seen_words = len(np.unique(words[is_known & (counts > 0)]))

    found = int(counts[~is_known].sum())
    expected = _expected_unknown(seen_once=int((counts == 1).sum()), unseen=len(vocabulary) - 1 - seen_words)
    if found >= _ENOUGH * expected:
        return np.empty(0, np.int64)
    candidates = np.flatnonzero(is_known & (counts == 1))
    return candidates[np.linspace(0, len(candidates) - 1, expected - found).round().astype(np.int64)]


def _expected_unknown(*, seen_once: int, unseen: int) -> int:
    """Estimate how many words of a new text of the same length are unknown.

    By Good-Turing, it has as many new words as this one has words `seen_once`. The vocabulary's `unseen` words take
    their share of those, against `<unk>`, which is taken to stand for `seen_once` words.
    """
    if not seen_once:
        return 0
    unknown_share = seen_once / (seen_once + unseen)
    return int(seen_once * unknown_share)
