"""The words in a vocabulary file, as toolkits and data frames write it: a list, a table, JSON or YAML."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from wordbet.text.corpus_records import FENCE, parse_json
from wordbet.text.errors import UnreadableFile, quoted

# What a column of words is called. R's default is x, and that of pandas 0.
WORD_NAMES = ("word", "words", "token", "tokens", "mot", "mots")
_COLUMN_NAMES = (*WORD_NAMES, "type", "term", "form", "forme", "wort", "vocab", "vocabulary", "x", "0")
_NUMBER = re.compile(r'"?[-+]?[.,]?\d[\d\s.,]*(?:[eE][+-]?\d+)?%?"?')
# The CMU toolkit's comments, and the first line of IRSTLM's dictionary.
_PREAMBLE = re.compile(r"#+ .*[^\W\d].*|##|(?i:i?dictionary) \d+ \d+")
_YAML_ENTRY = re.compile(r"(?P<word>\S+): \d+")
_JSON_START = re.compile(r'\[\s*+(?:[\[{]\s*+)?"[^"\n]*+"\s*+[,:\]]|\{\s*+"(?:[^"\\\n]|\\.)*+"\s*+:')
_MISSING = ("na", "nan", "null", "n/a", "-")
_SAMPLE_LINES = 1000
_MOST_TITLE_LINES = 20

_COUNT = r'"?-?\d(?:[\d\u00a0\u202f.]*|\d*(?:[, ]\d{3})+|[\d.]*[eE][+-]?\d+)"?'
_HEADER_NAMES = {
    "count",
    "counts",
    "freq",
    "frequency",
    "fréquence",
    "n",
    "nombre",
    "occurrences",
    "id",
    "index",
    "rank",
}
_QUOTED = re.compile(r'"((?:[^"]|"")+)"')

# A line in; its word and what stands beside it out.
Splitter = Callable[[str], tuple[str, str]]


def words_of(lines: dict[int, str]) -> list[str]:
    """Take the lines that are not blank, by number, and return their words."""
    lines = _without_fences(lines)
    texts = list(lines.values())
    if _JSON_START.match("\n".join(texts[:3]).lstrip()):
        if len(texts) > 1 and texts[0].rstrip().endswith("}") and texts[1].startswith("{"):
            return _json_words([parse_json(text, number) for number, text in lines.items()])
        return _json_words(parse_json("\n".join(texts), 1))
    lines = _without_preamble(lines)
    entries = [_YAML_ENTRY.fullmatch(text.strip()) for text in lines.values()]
    if all(entries):
        return [_yaml_word(entry["word"]) for entry in entries if entry]
    for delimiter in "\t;,| ":
        table = _Table(lines, delimiter)
        if table.is_plausible():
            return table.words()
    stripped = {number: text.strip() for number, text in lines.items()}
    words = listed_words(stripped)
    # One column has a header only if it shows that it was written as CSV.
    was_quoted = len(words) == len(lines) and words != list(stripped.values())
    return words[1:] if was_quoted and words[0].lower() in _COLUMN_NAMES else words


def _without_fences(lines: dict[int, str]) -> dict[int, str]:
    """A list may have been pasted with Markdown's fence around it."""
    rows = list(lines.items())
    while len(rows) > 2 and rows[0][1].startswith(FENCE) and rows[-1][1].strip() == FENCE:
        rows = rows[1:-1]
    return dict(rows)


def _without_preamble(lines: dict[int, str]) -> dict[int, str]:
    numbers = list(lines)
    start = 0
    # The vectors of word2vec come under their number and their size.
    if re.fullmatch(rf"{len(numbers) - 1} \d+", lines[numbers[0]].strip()) and lines[numbers[-1]].count(" ") > 1:
        start = 1
    elif " " in lines[numbers[0]].strip():
        while start < len(numbers) and _PREAMBLE.fullmatch(lines[numbers[start]].strip()):
            start += 1
    return {number: lines[number] for number in numbers[start:]}


def _json_words(value: Any) -> list[str]:
    """Read an array of words or of rows, or an object from words to their ids or counts."""
    if isinstance(value, dict):
        if not all(type(number) in (int, float) for number in value.values()):
            raise UnreadableFile("it is JSON, but neither an array of words nor an object from words to numbers")
        are_ids = sorted(value.values()) == list(range(len(value)))
        words = sorted(value, key=value.__getitem__) if are_ids else list(value)
    else:
        words = list(map(_word_of_row, value))
    for word in words:
        if " " in word or "\t" in word or "\n" in word or "\r" in word:
            raise UnreadableFile(f"{quoted(word)} is not one word")
    return words


def _word_of_row(row: Any) -> str:
    fields = list(row.values()) if isinstance(row, dict) else row if isinstance(row, list) else [row]
    strings = [field for field in fields if isinstance(field, str)]
    if len(strings) != 1:
        raise UnreadableFile("it is a JSON array, but not each of its entries has one word")
    return strings[0]


def _yaml_word(key: str) -> str:
    if len(key) > 2 and key[0] == key[-1] == "'":
        return key[1:-1].replace("''", "'")
    if len(key) > 2 and key[0] == key[-1] == '"':
        return str(parse_json(key, 1))
    return key


class _Table:
    """Lines as they would be with one delimiter. The words are in the first column that is not of numbers."""

    def __init__(self, lines: dict[int, str], delimiter: str) -> None:
        self._lines = lines
        self._delimiter = delimiter
        self._outside_quotes = re.compile(rf'[{delimiter}]("(?:[^"]|"")*+"(?=[{delimiter}]|$)|[^{delimiter}]*)')
        sample = [self._fields(text[:400]) for text in list(lines.values())[:_SAMPLE_LINES]]
        [(self._width, count)] = Counter(map(len, sample)).most_common(1)
        self._is_even = 2 * count > len(sample)
        self._columns = list(zip(*(row for row in sample if len(row) == self._width), strict=True))
        self._numeric = [place for place, column in enumerate(self._columns) if _are_numbers(column)]
        others = [place for place in range(self._width) if place not in self._numeric]
        named = [place for place in others if _name_of(self._columns[place][0]) in WORD_NAMES]
        self._place = (named or others or [0])[0]

    def is_plausible(self) -> bool:
        if self._width == 1 or not self._is_even:
            return False
        if self._delimiter == "\t":
            return True
        words = self._columns[self._place]
        if 2 * sum(any(map(str.isalpha, word)) for word in words) <= len(words):
            return False
        has_header = self._delimiter != " " and _name_of(words[0]) in WORD_NAMES
        return has_header or len(self._numeric) == self._width - 1

    def words(self) -> list[str]:
        numbers = list(self._lines)
        words = []
        for number in numbers[self._first_row() :]:
            word = self._word_of(self._lines[number])
            if " " in word:
                raise UnreadableFile(f"{quoted(word)} is not one word", number)
            words.append(word)
        return _unquoted(list(filter(None, words)))

    def _fields(self, text: str) -> list[str]:
        if self._delimiter == " ":
            return [field for field in text.strip().split(" ") if field]
        if '"' in text and self._delimiter != "\t":
            return self._outside_quotes.findall(self._delimiter + text)
        return text.split(self._delimiter)

    def _word_of(self, text: str) -> str:
        fields = self._fields(text)
        if len(fields) <= self._place:
            return fields[0].strip() if len(fields) == 1 else ""
        # A word may hold the delimiter without quotes. Between spaces, a count such as 1 200 may.
        extra = max(len(fields) - self._width, 0)
        span = fields[self._place : self._place + 1 + extra]
        if self._delimiter == "\t" or (self._delimiter == " " and all(map(_NUMBER.fullmatch, span[1:]))):
            span = span[:1]
        return self._delimiter.join(span).strip()

    def _first_row(self) -> int:
        """Return how many lines the header and any title above it take."""
        texts = list(self._lines.values())[:_MOST_TITLE_LINES]
        first_row = 0
        for index, fields in enumerate(map(self._fields, texts)):
            if self._is_header(fields):
                first_row = index + 1
            elif len(fields) == self._width and (not self._numeric or fields[self._numeric[0]].strip()):
                break
        return first_row

    def _is_header(self, fields: list[str]) -> bool:
        names = list(map(_name_of, fields))
        if len(fields) != self._width:
            # R gives its row names no header.
            return len(fields) == self._width - 1 > 1 and not set(names).isdisjoint(WORD_NAMES)
        counts = [names[place] for place in self._numeric]
        if any(count and count not in _MISSING and not _NUMBER.fullmatch(count) for count in counts):
            return True
        # Pandas numbers the columns that have no name, and leaves its index without one.
        if names[0] == "" and names[self._place] in _COLUMN_NAMES:
            return True
        is_unlike_rows = all(column.count(field) == 1 for column, field in zip(self._columns, fields, strict=True))
        return names[self._place] in WORD_NAMES and not counts and is_unlike_rows


def _name_of(field: str) -> str:
    return field.strip().strip('"').lower()


def _are_numbers(column: Sequence[str]) -> bool:
    """The first may be a header."""
    values = column[1:] or column
    return 10 * sum(bool(_NUMBER.fullmatch(value.strip())) for value in values) > 7 * len(values)


def listed_words(lines: dict[int, str]) -> list[str]:
    """Read a list of words, each with at most a count. Take the lines that are not blank, stripped, by number.

    A plain list comes out as it went in. Stored vocabularies are read with this, so its results must never change.
    """
    lines = _without_fences(lines)
    texts = list(lines.values())
    split = _splitter([text[:200] for text in texts[:_SAMPLE_LINES]])
    rows = [(number, *split(text)) for number, text in lines.items()]
    headers = [
        index for index, row in enumerate(rows[:_MOST_TITLE_LINES]) if row[2].strip('"').lower() in _HEADER_NAMES
    ]
    # Several such lines are no header, but a column of parts of speech, say.
    rows = rows[headers[0] + 1 :] if len(headers) == 1 else rows
    for number, word, _ in rows:
        if " " in word:
            raise UnreadableFile(f"{quoted(lines[number])} is not one word, with an optional count after a tab", number)
    return _unquoted([word for _, word, _ in rows if word])


def _splitter(sample: list[str]) -> Splitter:
    """Find the column of counts that most lines have, after the word or before it."""
    has_tabs = 2 * sum("\t" in text for text in sample) > len(sample)
    for between in "\t" if has_tabs else ";, ":
        word = rf"(?P<word>.*?)\s*{between}\s*"
        filler = rf"[\s{between}]*"
        for is_after in (True, False):
            pattern = re.compile(rf"{word}{_COUNT}{filler}" if is_after else rf"{_COUNT} *{between}\s*(?P<word>.+)")
            words = [match["word"] for match in map(pattern.fullmatch, sample) if match]
            if 2 * sum(any(map(str.isalpha, word)) for word in words) > len(sample):
                return lambda text: _split(text, between, is_after)
    return lambda text: _split(text, "\t", is_after=True)


def _split(text: str, between: str, is_after: bool) -> tuple[str, str]:
    if not is_after:
        count, found, word = text.partition(between)
    elif between in "\t ":
        word, found, count = text.partition(between)
        count = count.partition("\t")[0]
        if between == " " and not re.fullmatch(_COUNT, count.strip()) and count.strip().lower() not in _HEADER_NAMES:
            found = ""
    else:
        text = text.rstrip(f"{between} ")
        word, found, count = text.rpartition(between)
    return (word.strip(), count.strip()) if found else (text, "")


def _unquoted(words: list[str]) -> list[str]:
    """Undo CSV's quotes, if they stand just where a spreadsheet puts them: around every word, or where needed."""
    with_quotes = [word for word in words if '"' in word]
    matches = filter(None, map(_QUOTED.fullmatch, with_quotes))
    inner = {match.string: match[1] for match in matches}
    are_well_formed = len(inner) == len(set(with_quotes))
    are_everywhere = len(with_quotes) == len(words)
    are_needed = all(re.search('[",;]', word) for word in inner.values())
    if are_well_formed and (are_everywhere or are_needed):
        return [inner[word].replace('""', '"') if word in inner else word for word in words]
    return words
