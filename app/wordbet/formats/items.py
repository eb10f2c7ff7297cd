"""Items, answers, windows and ranks: one JSON object a line."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import orjson

from wordbet.base.arrays import Ints
from wordbet.base.files import replacing
from wordbet.formats.fields import BadValue, parse_id, shown
from wordbet.formats.json_records import parse_record, record_blocks, required
from wordbet.text.archives import read_chunks
from wordbet.text.compression import DEFAULT_LIMITS, create_compressed
from wordbet.text.context import Context, with_history
from wordbet.text.domains import DomainColumn, completed
from wordbet.text.encodings import TextBlock, as_utf8, lines_of, peek
from wordbet.text.errors import UnreadableFile
from wordbet.text.file_kinds import Kind
from wordbet.text.normalisation import DEFAULT_NORMALISATION

Id = TypeVar("Id")
Value = TypeVar("Value")

_JSON = re.compile(rb"""\s*+(?:\[\s*+)?(?:\{\s*+["']\w|\]?\s*+\Z)""")
_TABLE_HEADER = re.compile(r'"?(?:id|item)"?[,;].*|"?answers?"?', re.IGNORECASE)
# Not a no-break space, which a vocabulary's word may hold.
_BETWEEN_WORDS = re.compile(r"[ \t\r\n]")
_HOW_TO_SPLIT = 'write each word as a string of its own, as in ["the", "boat"]'
_HOW_TO_SPLIT_ITEMS = f"{_HOW_TO_SPLIT}, or let `wordbet cloze` split your items"


@dataclass(frozen=True)
class Items:
    """The words before each item's hidden word."""

    ids: Ints
    contexts: Sequence[Context]


@dataclass(frozen=True)
class Answers:
    """Each item's hidden word, and perhaps its domain."""

    ids: Ints
    words: list[str]
    domains: list[str] | None = None

    def select(self, ids: Ints) -> "Answers":
        """Return the answers of these items, in this order."""
        place_of = {item: place for place, item in enumerate(self.ids.tolist())}
        places = [place_of[item] for item in ids.tolist()]
        words = [self.words[place] for place in places]
        domains = [self.domains[place] for place in places] if self.domains else None
        return Answers(ids, words, domains)


@dataclass(frozen=True)
class Windows:
    """The words before each window, and its hidden words."""

    ids: Ints
    contexts: Sequence[Context]
    answers: list[list[str]]


def read_items(path: Path) -> Items:
    """Read records with an `id`, a `context` and perhaps a `history`, in the file's order."""
    ids, contexts = _read(path, "items", _context)
    return Items(ids, contexts)


def read_answers(path: Path) -> Answers:
    """Read records with an `id`, an `answer` and perhaps a `domain`, in the file's order; or GEval's `expected.tsv`."""
    column = DomainColumn(None)
    numbers = count(1)

    def answer_of(record: dict[str, Any]) -> tuple[str, str | None]:
        word = _one_word(required(record, "answer"), "answer", remedy="an item hides one")
        return word, column.domain_of(record, next(numbers))

    ids, answers = _read(path, "answers", answer_of)
    words = [word for word, _ in answers]
    domains = [domain for _, domain in answers]
    return Answers(ids, words, completed_domains(domains))


def completed_domains(domains: Sequence[str | None]) -> list[str] | None:
    """Put the items without a domain in `other`. Return None if none has one."""
    return list(filter(None, completed(domains))) or None


def read_windows(path: Path) -> Windows:
    """Read records like items', with an `answer` that is an array of words."""
    ids, windows = _read(path, "windows", _window)
    contexts = [context for context, _ in windows]
    answers = [answer for _, answer in windows]
    return Windows(ids, contexts, answers)


def write_records(path: Path, records: Iterable[Mapping[str, Any]]) -> None:
    """Write one JSON object a line, compressed as the extension says: the whole file or nothing."""
    with replacing(path) as scratch, create_compressed(scratch) as file:
        for record in records:
            file.write(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY))


def read_records(
    path: Path,
    what: str,
    id_of: Callable[[Any], Id],
    value_of: Callable[[dict[str, Any]], Value],
    *,
    needs_ids: bool = True,
) -> dict[Id, Value]:
    """Return a value for each record by its id, or else by its number. Either function may raise `BadValue`."""
    values: dict[Id, Value] = {}
    try:
        with closing(read_chunks(path, DEFAULT_LIMITS)) as chunks:
            pieces = as_utf8(chunks, None, [Kind.ITEMS, Kind.ANSWERS])
            first, pieces = peek(pieces)
            if what == "answers" and not _JSON.match(first.data):
                values = {id_of(line): value_of({"answer": word}) for line, word in _word_of_each_line(pieces)}
            for block in record_blocks(pieces, DEFAULT_LIMITS):
                for index, text in enumerate(block.data.split(b"\n")):
                    if not text.strip():
                        continue
                    try:
                        record = parse_record(text)
                        has_id = needs_ids or "id" in record
                        item = id_of(required(record, "id") if has_id else len(values) + 1)
                        if item in values:
                            raise BadValue(f"the id {shown(item)} is repeated")
                        values[item] = value_of(record)
                    except BadValue as error:
                        raise UnreadableFile(str(error), block.line(index)) from None
        if not values:
            raise UnreadableFile("it is empty")
    except UnreadableFile as error:
        raise error.named(f"the {what} file {path.name}") from None
    return values


def _read(path: Path, what: str, value_of: Callable[[dict[str, Any]], Value]) -> tuple[Ints, list[Value]]:
    values = read_records(path, what, parse_id if what == "windows" else _item_id, value_of)
    return np.array(list(values), np.int64), list(values.values())


def _item_id(value: Any) -> int:
    try:
        return parse_id(value)
    except BadValue as error:
        raise BadValue(f"{error}; `wordbet cloze` numbers items and answers that have other ids") from None


def _word_of_each_line(pieces: Iterator[TextBlock]) -> Iterator[tuple[int, str]]:
    """Line k is the answer of item k."""
    words = [line.strip() for line in lines_of(pieces, DEFAULT_LIMITS)]
    while words and not words[-1]:
        words.pop()
    for line, word in enumerate(words, 1):
        if not word or " " in word or "\t" in word or (line == 1 and _TABLE_HEADER.fullmatch(word)):
            raise UnreadableFile('answers are records such as {"id": 1, "answer": "a"}, or one word a line', line)
        yield line, word


def checked_text(word: Any, key: str) -> str:
    """Return a string of a record in its one spelling, or raise `BadValue`."""
    if not isinstance(word, str):
        raise BadValue(f'"{key}" holds {shown(word)}, where a word in quotes was expected')
    if word.isascii() and word.isalnum():
        return word
    spelling = DEFAULT_NORMALISATION.word(word.strip())
    has_surrogate = any("\ud800" <= letter <= "\udfff" for letter in spelling)
    if not spelling or has_surrogate:
        raise BadValue(f'"{key}" holds {shown(word)}, which is no word')
    return spelling


def _one_word(word: Any, key: str, remedy: str) -> str:
    spelling = checked_text(word, key)
    if _BETWEEN_WORDS.search(spelling):
        raise BadValue(f'"{key}" holds {shown(word)}, which is several words; {remedy}')
    return spelling


def _words(record: dict[str, Any], key: str, remedy: str) -> list[str]:
    words = required(record, key)
    if not isinstance(words, list):
        raise BadValue(f'"{key}" is {shown(words)}, not an array of words; {remedy}')
    return [_one_word(word, key, remedy) for word in words]


def _context(record: dict[str, Any], remedy: str = _HOW_TO_SPLIT_ITEMS) -> Context:
    history = record.get("history") or []
    if not isinstance(history, list) or not all(isinstance(sentence, list) for sentence in history):
        raise BadValue(f'"history" is {shown(history)}, not an array of sentences, each an array of words; {remedy}')
    sentences = [[_one_word(word, "history", remedy) for word in sentence] for sentence in history]
    return with_history(_words(record, "context", remedy), sentences)


def _window(record: dict[str, Any]) -> tuple[Context, list[str]]:
    answer = _words(record, "answer", _HOW_TO_SPLIT)
    if not answer:
        raise BadValue('"answer" has no words')
    return _context(record, _HOW_TO_SPLIT), answer
