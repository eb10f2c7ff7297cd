"""Adding the answers of an organizer's own items to the vocabulary, and what to tell the organizer either way."""

from collections.abc import Iterator, Sequence

from wordbet.base.errors import WordbetError
from wordbet.formats.sample.draw import unknown_warnings
from wordbet.text.errors import counted
from wordbet.text.normalisation import UNKNOWN
from wordbet.text.vocabulary import MOST_VOCABULARY_WORDS, Vocabulary

_MANY_UNKNOWN = 0.05


def with_answers(vocabulary: Vocabulary, answers: Sequence[str]) -> Vocabulary:
    """Return the words and the answers in order of code point, so that no place tells an added word or its item."""
    words = sorted({*vocabulary.words, *answers} - {UNKNOWN})
    if len(words) > MOST_VOCABULARY_WORDS:
        raise WordbetError(
            f"With the answers, the vocabulary would have {len(words):,} words, and the limit is "
            f"{MOST_VOCABULARY_WORDS:,}. Start from a smaller vocabulary."
        )
    return Vocabulary(words, vocabulary.normalisation)


def unknown_share(words: Sequence[str], vocabulary: Vocabulary) -> float:
    return float((vocabulary.encode(words) == vocabulary.unknown_id).mean()) if words else 0


def answer_warnings(answers: Sequence[str], vocabulary: Vocabulary, *, are_added: bool, option: str) -> Iterator[str]:
    """`vocabulary` is the one before any adding, and `option` is what the organizer types to ask for it."""
    share = unknown_share(answers, vocabulary)
    if not are_added:
        yield from unknown_warnings(share, "the answers")
        yield from lacking_answer_warnings(answers, vocabulary, option)
    elif added := set(_lacking(answers, vocabulary)):
        yield (
            f"The vocabulary lacked {share:.1%} of the answers, and has gained {counted(len(added), 'word')}. "
            "A team that has the training text or the original vocabulary can list the new words, "
            "and knows that each answers an item."
        )


def lacking_answer_warnings(answers: Sequence[str], vocabulary: Vocabulary, option: str) -> Iterator[str]:
    lacking = _lacking(answers, vocabulary)
    if len(lacking) >= _MANY_UNKNOWN * len(answers):
        yield (
            f"{len(lacking):,} of {len(answers):,} answers are scored as <unk>, since the vocabulary lacks them. "
            "A bet on <unk> wins each of these items, and so does any wrong rare guess where outside words are folded. "
            f"To prevent that, use {option}."
        )


def _lacking(answers: Sequence[str], vocabulary: Vocabulary) -> list[str]:
    return [word for word in answers if vocabulary.find(word) is None]
