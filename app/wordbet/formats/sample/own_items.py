"""Items and answers that an organizer brings, such as a cloze set, instead of a text to draw them from."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any, TypeVar

from wordbet.base.errors import WordbetError
from wordbet.formats.fields import BadValue, parse_id, shown
from wordbet.formats.items import checked_text, completed_domains, read_records, write_records
from wordbet.formats.json_records import required
from wordbet.formats.sample.added_answers import unknown_share
from wordbet.formats.sample.draw import unknown_warnings
from wordbet.text.context import LONGEST_HISTORY, Context, all_words, history_of, with_history
from wordbet.text.domains import DomainColumn
from wordbet.text.errors import counted
from wordbet.text.languages import Language
from wordbet.text.normalisation import SENTENCE_END, SENTENCE_START, Normalisation
from wordbet.text.tokenisation import tokenise
from wordbet.text.turkish import normalisation_for
from wordbet.text.vocabulary import Vocabulary

SourceId = int | str
Value = TypeVar("Value")

# A shorter beginning of a sentence recurs by chance.
_TELLING_LENGTH = 4
# As cloze sets mark the hidden word. Splitting prose may have put spaces into the mark.
_GAP = re.compile(r"_ ?_|[\[<] ?(?:mask|blank|gap) ?[\]>]|\bX{5}\b|@ ?placeholder", re.IGNORECASE)
_WITH_MARK = re.compile(r"[^\W\d_]{3,}[.,;:!?]+")


@dataclass(frozen=True)
class OwnItems:
    """In order of the organizer's ids, or of the items' file if some id is a name. A campaign numbers them from 1."""

    source_ids: list[SourceId]
    contexts: list[Context]
    answers: list[str]
    domains: list[str] | None = None

    @property
    def is_renumbered(self) -> bool:
        return self.source_ids != list(range(1, len(self.source_ids) + 1))

    @property
    def longest_history(self) -> int:
        return max(len(history_of(context)) for context in self.contexts)

    def records(self) -> Iterator[dict[str, Any]]:
        """Yield each item's `id`, `context`, any `history`, and `answer`. Nothing else of the files is kept."""
        for number, (context, answer) in enumerate(zip(self.contexts, self.answers, strict=True), 1):
            history = {"history": list(map(list, history_of(context)))} if history_of(context) else {}
            yield {"id": number, "context": list(context), **history, "answer": answer}

    def write(self, folder: Path) -> None:
        """Write `items.jsonl` and `answers.jsonl`.

        Only the answers have the organizer's ids and domains, which may be telling.
        """
        items = list(self.records())
        answers = [{"id": item["id"], "answer": item.pop("answer")} for item in items]
        if self.is_renumbered:
            for answer, source_id in zip(answers, self.source_ids, strict=True):
                answer["source_id"] = source_id
        if self.domains:
            for answer, domain in zip(answers, self.domains, strict=True):
                answer["domain"] = domain
        write_records(folder / "items.jsonl", items)
        write_records(folder / "answers.jsonl", answers)

    def warnings(self, vocabulary: Vocabulary) -> Iterator[str]:
        words = [word for context in self.contexts for word in all_words(context)]
        yield from unknown_warnings(unknown_share(words, vocabulary), "the contexts' words")
        with_gap = sum(bool(_GAP.search(" ".join(context))) for context in self.contexts)
        if 2 * with_gap > len(self.contexts):
            yield (
                "Most contexts have a mark for the gap, such as ___ or [MASK], which was read as text. "
                "Give as a context only the words before the answer."
            )
        if with_mark := sum(bool(_WITH_MARK.fullmatch(answer)) for answer in self.answers):
            yield f"A punctuation mark ends {counted(with_mark, 'answer')}, and counts as part of the word. Remove it."
        if given_away := self._count_given_away():
            yield f"{given_away:,} answers can be read in other items, which cut the same sentence further on."
        if self.is_renumbered:
            yield "The items are numbered anew, from 1. The answers file has your ids as source_id."

    def _count_given_away(self) -> int:
        """Count the items whose answer another item shows, as when a sentence is cut at each of its words."""
        published = {tuple(context) for context in self.contexts}
        published |= {sentence for context in self.contexts for sentence in history_of(context)}
        in_order = sorted(published)
        given_away = 0
        for context, answer in zip(self.contexts, self.answers, strict=True):
            whole = (*context, answer)
            place = bisect_left(in_order, whole)
            is_shown = place < len(in_order) and in_order[place][: len(whole)] == whole
            given_away += is_shown and len(whole) >= _TELLING_LENGTH
        return given_away

    def word_count(self) -> int:
        return sum(len(all_words(context)) + 1 for context in self.contexts)


def read_own_items(items_file: Path, answers_file: Path, vocabulary: Vocabulary, raw: Language | None) -> OwnItems:
    """Read both files, which may be one. A string of several words is split at spaces, or as prose in `raw`."""
    normalisation = normalisation_for(vocabulary.normalisation, raw, vocabulary.ids)
    context_of = _read(items_file, "items", _Splitter(normalisation, raw).context_of)
    # An answer without an id gets the number of its place, which is its item's only in such a file.
    is_numbered_in_order = list(context_of) == list(range(1, len(context_of) + 1))
    needs_ids = answers_file != items_file and not is_numbered_in_order
    answer_of = _read(answers_file, "answers", partial(_answer_of, normalisation), needs_ids=needs_ids)
    _check_answers(context_of, answer_of)
    ids = list(context_of)
    if all(isinstance(item, int) for item in ids):
        ids.sort()
    own = OwnItems(ids, [context_of[item] for item in ids], [answer_of[item] for item in ids])
    if own.longest_history > LONGEST_HISTORY:
        raise WordbetError(f"An item has {own.longest_history:,} sentences of history; the limit is {LONGEST_HISTORY}.")
    return own


def read_own_domains(own: OwnItems, items_file: Path, answers_file: Path, column: str | None) -> list[str] | None:
    """Return each item's domain: its answer's, or else its own. A `column` that is named must be there."""
    finder = DomainColumn(column)
    domain_of = _read_domains(items_file, "items", finder)
    if answers_file != items_file:
        domain_of |= _read_domains(answers_file, "answers", finder)
    finder.require_found(has_domains=bool(domain_of))
    return completed_domains([domain_of.get(item) for item in own.source_ids])


def _read_domains(path: Path, what: str, column: DomainColumn) -> dict[SourceId, str]:
    numbers = count(1)
    domains = _read(path, what, lambda record: column.domain_of(record, next(numbers)))
    return {item: domain for item, domain in domains.items() if domain}


def _read(
    path: Path, what: str, value_of: Callable[[dict[str, Any]], Value], *, needs_ids: bool = False
) -> dict[SourceId, Value]:
    return read_records(path, what, _source_id, value_of, needs_ids=needs_ids)


def _source_id(value: Any) -> SourceId:
    """A whole number is one id however it is written. Any other string is a name."""
    with suppress(BadValue):
        return parse_id(value)
    if isinstance(value, str) and value.strip() and value.strip().isprintable():
        return value.strip()
    raise BadValue(f'the id is {shown(value)}, not a whole number or a name such as "s0a"')


@dataclass(frozen=True)
class _Splitter:
    """Makes words of a context and its history, each of which may be one string, or an array of strings."""

    normalisation: Normalisation
    raw: Language | None

    def context_of(self, record: dict[str, Any]) -> Context:
        context = self._words(required(record, "context"), "context")
        return with_history(context, self._history(record.get("history") or []))

    def _history(self, history: Any) -> list[list[str]]:
        if isinstance(history, str):
            return [self._spelled(sentence, "history") for sentence in self._sentences(history)]
        if not isinstance(history, list):
            raise BadValue(f'"history" is {shown(history)}, not an array of sentences')
        are_single_words = all(isinstance(each, str) and len(each.split()) == 1 for each in history)
        if are_single_words and len(history) > 1:
            raise BadValue('"history" is an array of words; put each sentence in an array of its own')
        return [self._words(sentence, "history") for sentence in history]

    def _words(self, value: Any, key: str) -> list[str]:
        if isinstance(value, str):
            return self._spelled(chain.from_iterable(self._sentences(value)), key)
        if not isinstance(value, list):
            raise BadValue(f'"{key}" holds {shown(value)}, not a string or an array of words')
        words = []
        for each in value:
            text = checked_text(each, key)
            words += self._words(text, key) if len(text.split()) > 1 else self._spelled([text], key)
        return words

    def _sentences(self, text: str) -> list[list[str]]:
        sentences = tokenise(text, self.raw) if self.raw else map(str.split, text.splitlines())
        return list(filter(None, sentences))

    def _spelled(self, words: Iterable[str], key: str) -> list[str]:
        spellings = (self.normalisation.word(checked_text(word, key)) for word in words)
        return [word for word in spellings if word not in ("", SENTENCE_START, SENTENCE_END)]


def _answer_of(normalisation: Normalisation, record: dict[str, Any]) -> str:
    return normalisation.word(checked_text(required(record, "answer"), "answer"))


def _check_answers(context_of: dict[SourceId, Context], answer_of: dict[SourceId, str]) -> None:
    if without_answer := [item for item in context_of if item not in answer_of]:
        first = shown(without_answer[0])
        raise WordbetError(f"{len(without_answer):,} items have no answer; the first is item {first}.")
    if without_item := [item for item in answer_of if item not in context_of]:
        first = shown(without_item[0])
        raise WordbetError(f"{len(without_item):,} answers have no item; the first has the id {first}.")
    for item, word in answer_of.items():
        if len(word.split()) > 1:
            raise WordbetError(f"The answer of item {shown(item)} has several words. An item hides one.")
        if word in ("", SENTENCE_START, SENTENCE_END):
            cause = "marks the edge of a sentence" if word else "is punctuation, which this campaign strips"
            raise WordbetError(f"The answer of item {shown(item)} {cause}.")
