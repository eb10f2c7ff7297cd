"""Lines and tokens of well-known corpora that are no text: headings, rules, and the mark at a document's end."""

import re
from collections.abc import Iterable, Iterator

from wordbet.text.layouts.gutenberg import without_gutenberg_matter
from wordbet.text.reading_notes import ReadingNotes

END_OF_TEXT = "<|endoftext|>"
# WikiText writes " = = History = = ", and BabyLM "= = = Title = = =".
_HEADING = re.compile(r" ?(?P<level>(?:= )++)[^=\s](?:.*[^=\s])? (?P=level)$")
# Such as "* * *" or "-----", between stories or scenes.
_RULE = re.compile(r"\s*+([*=_#~-])(?:\s*+\1){2,}\s*+")
_CHAT_LINE = re.compile(r"\*[A-Z]{3}:\s")
_PARAGRAPH_END = 1
_DOCUMENT_END = 2


def is_markup(line: str) -> bool:
    return line.strip() == END_OF_TEXT or _heading_level(line) > 0


class MarkupRemover:
    """Reads the lines of one file, or of each of its records. Blank lines take the place of what it removes."""

    def __init__(self, notes: ReadingNotes, *, keeps_lines: bool, keeps_end_of_text: bool, is_prose: bool) -> None:
        self._notes = notes
        self._keeps_lines = keeps_lines
        self._keeps_end_of_text = keeps_end_of_text
        self._is_prose = is_prose
        self._first_level: int | None = None

    def text_of(self, lines: Iterable[str]) -> Iterator[str]:
        if not self._keeps_lines:
            lines = self._without_headings(without_gutenberg_matter(lines, self._notes))
        return iter(lines) if self._keeps_end_of_text else self._cut_at_ends(lines)

    def _without_headings(self, lines: Iterable[str]) -> Iterator[str]:
        """A heading as high as the file's first ends a document. The blank lines around a heading count for nothing."""
        blank_lines = 0
        heading_break = 0
        for line in lines:
            if not line or line.isspace():
                blank_lines += 1
            elif "=" in line and (level := _heading_level(line)):
                self._notes.drop_markup("heading")
                self._first_level = self._first_level or level
                heading_break = max(heading_break, _DOCUMENT_END if level <= self._first_level else _PARAGRAPH_END)
            elif self._is_prose and _RULE.fullmatch(line):
                self._notes.drop_markup("separator line")
                # Two blank lines before it have ended the document.
                heading_break = max(heading_break, _PARAGRAPH_END, min(blank_lines, _DOCUMENT_END))
            else:
                if heading_break or blank_lines:
                    yield from [""] * (heading_break or blank_lines)
                    blank_lines = heading_break = 0
                if line[0] == "*" and _CHAT_LINE.match(line):
                    self._notes.doubt(
                        "has speakers' labels, such as *MOT:, in some of its lines. They were read as words. "
                        "Give the transcript as a plain file of its own, and they are left out."
                    )
                yield line
        yield from [""] * blank_lines

    def _cut_at_ends(self, lines: Iterable[str]) -> Iterator[str]:
        for line in lines:
            if END_OF_TEXT not in line:
                yield line
                continue
            first, *others = line.split(END_OF_TEXT)
            self._notes.leave_out(f"{END_OF_TEXT} mark", len(others))
            yield first
            for part in others:
                yield from ("", "", part)


def _heading_level(line: str) -> int:
    """Return 0 for a line that is no heading."""
    match = _HEADING.match(f"{line.rstrip()} ")
    level = match["level"].count("=") if match else 0
    # WikiText cuts the key of a table into lines such as " = Games played ; G = ".
    return 0 if level == 1 and " ; " in line else level
