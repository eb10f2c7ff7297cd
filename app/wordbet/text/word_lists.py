"""A list of words, each with at most a count. Stored vocabularies are read with this, so it must not change."""

import re
from collections.abc import Callable

from wordbet.text.errors import UnreadableFile, quoted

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
_SAMPLE_LINES = 1000
_MOST_TITLE_LINES = 20

# A line in; its word and what stands beside it out.
Splitter = Callable[[str], tuple[str, str]]


def listed_words(lines: dict[int, str]) -> list[str]:
    """Take the lines that are not blank, stripped, by number. A plain list of words comes out as it went in."""
    texts = list(lines.values())
    if len(texts) > 2 and texts[0].startswith("```") and texts[-1] == "```":  # Pasted with Markdown's fence.
        return listed_words(dict(list(lines.items())[1:-1]))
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
    return unquoted([word for _, word, _ in rows if word])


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


def unquoted(words: list[str]) -> list[str]:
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
