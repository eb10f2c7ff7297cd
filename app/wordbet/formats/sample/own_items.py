"""Items and answers that an organizer brings, such as a cloze set, instead of a text to draw them from."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.formats.items import (
    Answers,
    Items,
    completed_domains,
    read_answers,
    read_domains,
    read_items,
    write_records,
)
from wordbet.text.context import LONGEST_HISTORY, Context, all_words, history_of, with_history
from wordbet.text.domains import DomainColumn
from wordbet.text.languages import Language
from wordbet.text.normalisation import SENTENCE_END, SENTENCE_START, Normalisation
from wordbet.text.tokenisation import tokenise

# A shorter beginning of a sentence recurs by chance.
_TELLING_LENGTH = 4


@dataclass(frozen=True)
class OwnItems:
    """In order of the organizer's ids. A campaign numbers them from 1."""

    source_ids: list[int]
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

    def count_given_away(self) -> int:
        """Count the items whose answer another item shows, as when a sentence is cut at each of its words."""
        shown = {tuple(context) for context in self.contexts}
        shown |= {sentence for context in self.contexts for sentence in history_of(context)}
        in_order = sorted(shown)
        count = 0
        for context, answer in zip(self.contexts, self.answers, strict=True):
            whole = (*context, answer)
            place = bisect_left(in_order, whole)
            is_shown = place < len(in_order) and in_order[place][: len(whole)] == whole
            count += is_shown and len(whole) >= _TELLING_LENGTH
        return count

    def word_count(self) -> int:
        return sum(len(all_words(context)) + 1 for context in self.contexts)


def read_own_items(
    items_file: Path, answers_file: Path, normalisation: Normalisation, raw: Language | None
) -> OwnItems:
    """Read both files, which may be one. A context that is a string is split at spaces, or as prose in `raw`."""

    def split(text: str) -> list[str]:
        return [word for sentence in tokenise(text, raw) for word in sentence] if raw else text.split()

    def spelled(words: Iterable[str]) -> list[str]:
        spellings = (normalisation.word(part) for word in words for part in word.split())
        return [word for word in spellings if word not in ("", SENTENCE_START, SENTENCE_END)]

    items = read_items(items_file, split_text=split)
    answer_of = _answers_by_id(items, read_answers(answers_file), normalisation)
    context_of = dict(zip(items.ids.tolist(), items.contexts, strict=True))
    ids = sorted(context_of)
    contexts = [with_history(spelled(context_of[item]), map(spelled, history_of(context_of[item]))) for item in ids]
    own = OwnItems(ids, contexts, [answer_of[item] for item in ids])
    if own.longest_history > LONGEST_HISTORY:
        raise WordbetError(f"An item has {own.longest_history:,} sentences of history; the limit is {LONGEST_HISTORY}.")
    return own


def read_own_domains(own: OwnItems, items_file: Path, answers_file: Path, column: str | None) -> list[str] | None:
    """Return each item's domain: its answer's, or else its own. A `column` that is named must be there."""
    finder = DomainColumn(column)
    domain_of = read_domains(items_file, "items", finder)
    if answers_file != items_file:
        domain_of |= read_domains(answers_file, "answers", finder)
    finder.require_found(has_domains=bool(domain_of))
    return completed_domains([domain_of.get(item) for item in own.source_ids])


def _answers_by_id(items: Items, answers: Answers, normalisation: Normalisation) -> dict[int, str]:
    answer_of = dict(zip(answers.ids.tolist(), map(normalisation.word, answers.words), strict=True))
    item_ids = set(items.ids.tolist())
    if without_answer := item_ids - answer_of.keys():
        raise WordbetError(f"{len(without_answer):,} items have no answer; the first is item {min(without_answer)}.")
    if without_item := answer_of.keys() - item_ids:
        raise WordbetError(f"{len(without_item):,} answers have no item; the first has the id {min(without_item)}.")
    for item, word in answer_of.items():
        if len(word.split()) > 1:
            raise WordbetError(f"The answer of item {item} has several words. An item hides one.")
        if word in ("", SENTENCE_START, SENTENCE_END):
            cause = "marks the edge of a sentence" if word else "is punctuation, which this campaign strips"
            raise WordbetError(f"The answer of item {item} {cause}.")
    return answer_of
