"""The words in a vocabulary file, as toolkits and data frames write it: a list, a table, JSON or YAML."""

import re
from collections.abc import Callable
from typing import Any

from wordbet.base.notices import notify_of
from wordbet.text.corpus_records import FENCE, parse_json
from wordbet.text.csv_quotes import unquoted, with_doubled_quotes
from wordbet.text.errors import UnreadableFile, quoted
from wordbet.text.vocabulary_tables import COLUMN_NAMES, MOST_TITLE_LINES, SAMPLE_LINES, VocabularyTable

# The CMU toolkit's comments, and the first line of IRSTLM's dictionary.
_PREAMBLE = re.compile(r"#+ .*[^\W\d].*|##|(?i:i?dictionary) \d+ \d+")
_YAML_ENTRY = re.compile(r"(?P<word>\S+): \d+")
_JSON_START = re.compile(r'\[\s*+(?:[\[{]\s*+)?"[^"\n]*+"\s*+[,:\]]|\{\s*+"(?:[^"\\\n]|\\.)*+"\s*+:')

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
        table = VocabularyTable(lines, delimiter)
        if table.is_plausible():
            return _unquoted(table.words())
    stripped = {number: with_doubled_quotes(text.strip(), ",") for number, text in lines.items()}
    words = listed_words(stripped)
    _refuse_rows_as_words(words)
    # One column has a header only if it shows that it was written as CSV.
    was_quoted = len(words) == len(lines) and words != list(stripped.values())
    return words[1:] if was_quoted and words[0].lower() in COLUMN_NAMES else words


def _refuse_rows_as_words(words: list[str]) -> None:
    """A few words hold a delimiter. If most do, they are the rows of a table that was not understood."""
    for delimiter in ";,|":
        rows = [word for word in words if delimiter in word.strip(delimiter) and any(map(str.isalpha, word))]
        if len(rows) < 2 or 2 * len(rows) <= len(words):
            continue
        # Moses joins a word to its tag so.
        if delimiter == "|":
            notify_of([f"The vocabulary's lines, such as {quoted(rows[0])}, were each read as one word."])
            continue
        raise UnreadableFile(
            f"its lines, such as {quoted(rows[0])}, look like the rows of a table; "
            'give each row the same fields, under a header that names the column of words "word"'
        )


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


def listed_words(lines: dict[int, str]) -> list[str]:
    """Read a list of words, each with at most a count. Take the lines that are not blank, stripped, by number.

    A plain list comes out as it went in. Stored vocabularies are read with this, so its results must never change.
    """
    lines = _without_fences(lines)
    texts = list(lines.values())
    split = _splitter([text[:200] for text in texts[:SAMPLE_LINES]])
    rows = [(number, *split(text)) for number, text in lines.items()]
    headers = [index for index, row in enumerate(rows[:MOST_TITLE_LINES]) if row[2].strip('"').lower() in _HEADER_NAMES]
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
        return [unquoted(word) if word in inner else word for word in words]
    return words
