"""A vocabulary as a table: which column holds the words, and which rows are no words. Each such guess is told."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise

from wordbet.base.notices import notify_of
from wordbet.text.csv_quotes import with_doubled_quotes
from wordbet.text.errors import UnreadableFile, counted, quoted
from wordbet.text.totals import is_label_of_totals

WORD_NAMES = ("word", "words", "token", "tokens", "mot", "mots")
# What else a column of words is called. R's default is x, and that of pandas 0.
COLUMN_NAMES = (*WORD_NAMES, "type", "term", "form", "forme", "wort", "vocab", "vocabulary", "x", "0")
SAMPLE_LINES = 1000
MOST_TITLE_LINES = 20

# As people write a count: 1200, 1,200, 1'200, ~1.2M, <5, 100+, 3 million, 0.4%.
_NUMBER = re.compile(
    r"(?:[-+~<>≈≤≥]=?|ca?\.|approx\.?|about)?\s?[.,]?\d[\d\s.,'’_]*(?:e[+-]?\d+)?"
    r"(?:[kmbg]|bn|mio\.?|mln|thousand|million|billion)?\s?[%‰+*]?",
    re.IGNORECASE,
)
_MISSING = re.compile(r"[-–—?.*]*|#?n[/.]?[ad]\.?|<na>|nan|null|none|nil|unknown|missing|inf|\\n|#\S+[!?]", re.I)
_ID = re.compile(r"([^\W\d]+[-#:.]?|#)\d+")
_LEADING_GROUPS = re.compile(r"[1-9]\d{0,2}(?:[, ]\d{3})*")
_NEXT_GROUP = re.compile(r"\d{3}")


class VocabularyTable:
    """Lines as they would be with one delimiter.

    The words are in the column that a header names, or else in the first that holds neither numbers nor ids.
    """

    def __init__(self, lines: dict[int, str], delimiter: str) -> None:
        self._lines = lines
        self._delimiter = delimiter
        self._outside_quotes = re.compile(rf'[{delimiter}]("(?:[^"]|"")*+"(?=[{delimiter}]|$)|[^{delimiter}]*)')
        sample = [self._split(text[:400]) for text in islice(lines.values(), SAMPLE_LINES)]
        self._width = self._likeliest_width(sample)
        rows = self._rows_of_width(sample, self._width)
        self._is_even = 2 * len(rows) > len(sample)
        self._columns = list(zip(*rows, strict=True))
        self._numeric = [place for place, column in enumerate(self._columns) if _are_numbers(column)]
        others = [place for place in range(self._width) if place not in self._numeric]
        # Words may look like ids too, so those give way only to a column that can be a vocabulary.
        self._candidates = [place for place in others if _are_distinct_words(self._columns[place])]
        self._ids = [place for place in others if self._candidates and _are_ids(self._columns[place])]
        named = [place for place in others if _name_of(self._columns[place][0]) in WORD_NAMES]
        self._is_named = bool(named)
        self._place = (named or [place for place in others if place not in self._ids] or [0])[0]

    def is_plausible(self) -> bool:
        if self._width == 1 or not self._is_even:
            return False
        if self._delimiter == "\t":
            return True
        words = self._columns[self._place]
        if self._delimiter != " " and _name_of(words[0]) in WORD_NAMES:
            return True
        if 2 * sum(map(_has_letter, words)) <= len(words):
            return False
        # In "the 1,200", the comma is no delimiter.
        if 2 * sum(" " in word.strip() for word in words) > len(words):
            return False
        return len(self._numeric) + len(self._ids) == self._width - 1

    def words(self) -> list[str]:
        """Return the words, with any quotes still around them."""
        rows = self._without_totals(self._body())
        words = {number: self._word_of(self._fields(self._lines[number])) for number in rows}
        for number, word in words.items():
            if " " in word:
                raise UnreadableFile(f"{quoted(word)} is not one word", number)
        self._warn_of_rows_without_a_word([number for number, word in words.items() if not word])
        if not self._is_named and (self._ids or len(self._candidates) > 1):
            remedy = 'If another column has them, give that one the header "word".'
            notify_of([f"The vocabulary's words were taken from column {self._place + 1}. {remedy}"])
        return list(filter(None, words.values()))

    def _split(self, text: str) -> list[str]:
        if self._delimiter == " ":
            return [field for field in text.strip().split(" ") if field]
        text = with_doubled_quotes(text, self._delimiter)
        if '"' in text and self._delimiter != "\t":
            return self._outside_quotes.findall(self._delimiter + text)
        return text.split(self._delimiter)

    def _fields(self, text: str) -> list[str]:
        return self._regrouped(self._split(text), self._width)

    def _regrouped(self, fields: list[str], width: int) -> list[str]:
        """Join a count such as 1,200 again, where the delimiter has cut it. Without a letter, it may be the word."""
        if len(fields) <= width or width == 1 or self._delimiter not in ", " or not any(map(_has_letter, fields)):
            return fields
        joined = fields[:1]
        extra = len(fields) - width
        for field in fields[1:]:
            if extra and _LEADING_GROUPS.fullmatch(joined[-1].strip()) and _NEXT_GROUP.fullmatch(field.rstrip()):
                joined[-1] += self._delimiter + field
                extra -= 1
            else:
                joined.append(field)
        return joined

    def _rows_of_width(self, sample: list[list[str]], width: int) -> list[list[str]]:
        rows = (self._regrouped(fields, width) for fields in sample)
        return [row for row in rows if len(row) == width]

    def _likeliest_width(self, sample: list[list[str]]) -> int:
        widths = [width for width, _ in Counter(map(len, sample)).most_common(5)]
        return max(widths, key=lambda width: len(self._rows_of_width(sample, width)))

    def _word_of(self, fields: list[str]) -> str:
        if len(fields) <= self._place:
            return fields[0].strip() if len(fields) == 1 else ""
        # A word may hold the delimiter without quotes. Between spaces, a count such as 1.2 M may.
        extra = max(len(fields) - self._width, 0)
        span = fields[self._place : self._place + 1 + extra]
        after_word = " ".join(fields[self._place + 1 :])
        if self._delimiter == "\t" or (self._delimiter == " " and _is_count(after_word)):
            span = span[:1]
        return self._delimiter.join(span).strip()

    def _body(self) -> list[int]:
        """Return the numbers of the lines below the header. One that names the words ends the search."""
        numbers = list(self._lines)
        first_row = 0
        for index, number in enumerate(numbers[:MOST_TITLE_LINES]):
            fields = self._fields(self._lines[number])
            if self._is_header(fields):
                first_row = index + 1
                if not set(map(_name_of, fields)).isdisjoint(COLUMN_NAMES):
                    self._warn_of_titles(numbers[:index])
                    return numbers[first_row:]
            elif len(fields) == self._width and (not self._numeric or fields[self._numeric[0]].strip()):
                break
        self._warn_of_titles(numbers[:first_row])
        return numbers[first_row:]

    def _is_header(self, fields: list[str]) -> bool:
        names = list(map(_name_of, fields))
        if len(fields) != self._width:
            # R gives its row names no header.
            return len(fields) == self._width - 1 > 1 and not set(names).isdisjoint(WORD_NAMES)
        counts = [names[place] for place in self._numeric]
        if not all(map(_is_count, counts)):
            return True
        if any(not _ID.fullmatch(names[place]) for place in self._ids) and not any(map(_NUMBER.fullmatch, counts)):
            return True
        # Pandas numbers the columns that have no name, and leaves its index without one.
        if names[0] == "" and names[self._place] in COLUMN_NAMES:
            return True
        is_unlike_rows = all(column.count(field) == 1 for column, field in zip(self._columns, fields, strict=True))
        return names[self._place] in WORD_NAMES and not counts and not self._ids and is_unlike_rows

    def _without_totals(self, rows: list[int]) -> list[int]:
        """The last row or the first may be one of totals. Its label alone does not show it: "total" is a word."""
        for number in dict.fromkeys(rows[-1:] + rows[:1]):
            fields = self._fields(self._lines[number])
            labels = [field.strip().strip('"') for field in fields if is_label_of_totals(field)]
            if not labels:
                continue
            others = [each for each in rows if each != number]
            line = self._described(number)
            if not _has_letter(self._word_of(fields)) or self._adds_up(fields, others):
                notify_of([f"{line} was taken for a row of totals, and left out."])
                return others
            if not labels[0].islower():
                notify_of([f"{line} was read as a word. If it is a row of totals, remove it."])
        return rows

    def _adds_up(self, fields: list[str], others: list[int]) -> bool:
        rows = [self._fields(self._lines[number]) for number in others]
        for place in self._numeric:
            total = _value_in(fields, place)
            values = [_value_in(row, place) for row in rows]
            is_index = all(after - before == 1 for before, after in pairwise([*values, total]))
            if len(values) > 1 and total and not is_index and math.isclose(sum(values), total):
                return True
        return False

    def _described(self, number: int) -> str:
        return f"Line {number:,} of the vocabulary, {quoted(self._lines[number].strip())},"

    def _warn_of_titles(self, numbers: list[int]) -> None:
        remedy = 'If it holds a word, put a header such as "word,count" above it.'
        notify_of(f"{self._described(number)} was taken for a title or a header. {remedy}" for number in numbers)

    def _warn_of_rows_without_a_word(self, numbers: list[int]) -> None:
        filled = [number for number in numbers if self._lines[number].strip(f'{self._delimiter}" \t')]
        if filled:
            notify_of(
                [f"Left out {counted(len(filled), 'row')} of the vocabulary with no word, from line {filled[0]:,}."]
            )


def _name_of(field: str) -> str:
    return field.strip().strip('"').lower()


def _has_letter(field: str) -> bool:
    return any(map(str.isalpha, field))


def _is_count(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text) or _MISSING.fullmatch(text))


def _value_in(fields: list[str], place: int) -> float:
    """Return a cell's number, or 0 if it has none that is exact."""
    text = _name_of(fields[place]) if place < len(fields) else ""
    if re.fullmatch(r"[1-9]\d{0,2}(?:[,.\s'’]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return 0


def _below_header(column: Sequence[str]) -> list[str]:
    """The first may be a header, and the last a label of totals."""
    values = [_name_of(field) for field in column[1:] or column]
    return values[:-1] if len(values) > 1 and is_label_of_totals(values[-1]) else values


def _are_numbers(column: Sequence[str]) -> bool:
    values = _below_header(column)
    present = [value for value in values if not _MISSING.fullmatch(value)]
    if not present:
        return any(values) and bool(_NUMBER.fullmatch(_name_of(column[0])))
    return 10 * sum(bool(_NUMBER.fullmatch(value)) for value in present) > 7 * len(present)


def _are_ids(column: Sequence[str]) -> bool:
    """They are the same letters before a number, such as w0 and w1."""
    matches = [_ID.fullmatch(value) for value in _below_header(column)]
    return all(matches) and len({match[1] for match in matches if match}) == 1


def _are_distinct_words(column: Sequence[str]) -> bool:
    """Tags repeat, and words do not."""
    values = [field.strip() for field in column]
    return 10 * len(set(values)) >= 9 * len(values) and any(map(_has_letter, values)) and not _are_ids(column)
