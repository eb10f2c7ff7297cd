"""What a model is shown before the word that it bets on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

# The words of a sentence so far, as written, without `<s>`.
Context = Sequence[str]
# The sentences just before it, oldest first.
History = tuple[tuple[str, ...], ...]

LONGEST_HISTORY = 100


@dataclass(frozen=True)
class ContextWithHistory(Sequence[str]):
    """As a sequence it holds only its own sentence's words, so that code which knows no history can pass it on."""

    words: tuple[str, ...]
    history: History

    def __getitem__(self, index: Any) -> Any:
        return self.words[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self.words)

    def __len__(self) -> int:
        return len(self.words)


def with_history(words: Context, history: Iterable[Iterable[str]]) -> Context:
    sentences = tuple(map(tuple, history))
    return ContextWithHistory(tuple(words), sentences) if sentences else words


def history_of(context: Context) -> History:
    return context.history if isinstance(context, ContextWithHistory) else ()


def without_history(context: Context) -> Context:
    return list(context) if isinstance(context, ContextWithHistory) else context


def extended(context: Context, words: Iterable[str]) -> Context:
    """Return the context after some more words of its sentence. The result can be a dict's key."""
    return with_history((*context, *words), history_of(context))


def all_words(context: Context) -> list[str]:
    """Return the history's words, then the sentence's."""
    earlier = [word for sentence in history_of(context) for word in sentence]
    return [*earlier, *context]
