"""Project Gutenberg's books, without the header and the licence around each."""

import re
from collections.abc import Iterable, Iterator, Sequence

from wordbet.text.reading_notes import ReadingNotes

# In the oldest books the licence comes first, and is called the small print.
_START = re.compile(
    r"\s*\*+ ?(?:START OF (?:THE |THIS )?(?:COPYRIGHTED )?PROJECT GUTENBERG|END\W{1,3}THE SMALL PRINT)", re.IGNORECASE
)
_END = re.compile(
    r"\s*\*+ ?END OF (?:THE |THIS )?(?:COPYRIGHTED )?PROJECT GUTENBERG"
    r"|[\s*]*End of (?:the |this )?Project Gutenberg(?:['’]s|\W+E-?(?:book|text))",
    re.IGNORECASE,
)
_NAME = re.compile(r"Project\s+Gutenberg", re.IGNORECASE)
_CREDIT = re.compile(r"\s*(?:Produced|Transcribed|(?:This )?e-?(?:text|book) (?:was )?\w+) (?:by|from)\b", re.I)
_LAST_WORDS_OF_LICENCE = "about new eBooks"
# No header or licence is longer.
_MOST_LINES = 1000
# A header names the project within so many lines.
_OPENING_LINES = 10
_MOST_CREDIT_LINES = 8
# The licence names the project at least once in so many lines.
_LINES_PER_NAME = 50
_DOCUMENT_END = ("", "")


def without_gutenberg_matter(lines: Iterable[str], notes: ReadingNotes) -> Iterator[str]:
    """Yield each book as a document. Any other text passes unchanged."""
    stretch = _Stretch(notes)
    for line in lines:
        if "*" in line and _START.match(_respaced(line)):
            yield from stretch.ending(at_a_book=True)
            yield from _DOCUMENT_END
            stretch = _Stretch(notes, start_marker=line)
        elif (
            ("Gutenberg" in line or "GUTENBERG" in line)
            and not stretch.opens_with_licence
            and _END.match(_respaced(line))
        ):
            yield from stretch.ending(at_a_book=False)
            yield from _DOCUMENT_END
            stretch = _Stretch(notes, end_marker=line)
        else:
            stretch.held.append(line)
            if len(stretch.held) > 2 * _MOST_LINES:
                yield from stretch.older_lines()
    yield from stretch.ending(at_a_book=False)


class _Stretch:
    """The lines between two markers. The latest are held back, since only the next marker shows a header."""

    def __init__(self, notes: ReadingNotes, *, start_marker: str | None = None, end_marker: str | None = None) -> None:
        marker = start_marker or end_marker
        self.held = [marker] if marker else []
        self.opens_with_licence = bool(end_marker)
        self._opens_with_book = bool(start_marker)
        self._is_at_top = not marker
        self._notes = notes

    def older_lines(self) -> list[str]:
        """Release those that are too far back to be a header."""
        self._drop_opening()
        self._is_at_top = False
        older = self.held[:-_MOST_LINES]
        del self.held[:-_MOST_LINES]
        return older

    def ending(self, *, at_a_book: bool) -> list[str]:
        """Release the rest, without the header if a book starts next."""
        self._drop_opening()
        if at_a_book:
            self._drop(slice(self._header_start(), None))
        return self.held

    def _drop_opening(self) -> None:
        if self.opens_with_licence:
            length = _licence_length(self.held)
            if length is None:
                self._notes.doubt(
                    "goes on for long after the end of a book of Project Gutenberg. "
                    "All of that was read as text, so cut out the licence if it is there."
                )
            self._drop(slice(length or 1))
        elif self._opens_with_book:
            self._drop(slice(_credit_length(self.held)))
        self.opens_with_licence = self._opens_with_book = False

    def _header_start(self) -> int:
        naming = next((number for number, line in enumerate(self.held) if _NAME.search(line)), len(self.held))
        return 0 if self._is_at_top and naming <= _OPENING_LINES else naming

    def _drop(self, part: slice) -> None:
        filled = sum(bool(line.strip()) for line in self.held[part])
        self._notes.drop_markup("Project Gutenberg header or licence line", filled)
        del self.held[part]


def _respaced(line: str) -> str:
    """A book that was copied from a web page may have no-break spaces."""
    return " ".join(line.split())


def _licence_length(lines: Sequence[str]) -> int | None:
    """Count the end marker and the licence. Return None if these lines seem to be another text."""
    for number, line in enumerate(lines, 1):
        if _LAST_WORDS_OF_LICENCE in _respaced(line):
            return number
    naming = sum(bool(_NAME.search(line)) for line in lines)
    return len(lines) if len(lines) <= min(_LINES_PER_NAME * naming, _MOST_LINES) else None


def _credit_length(lines: Sequence[str]) -> int:
    """Count the start marker, which a long title may wrap, and the paragraph that says who typed the book."""
    is_wrapped = not lines[0].rstrip().endswith("*") and len(lines) > 1 and lines[1].rstrip().endswith("***")
    marker_end = 2 if is_wrapped else 1
    first = next((number for number in range(marker_end, len(lines)) if lines[number].strip()), None)
    if first is None or not _CREDIT.match(lines[first]):
        return marker_end
    following = lines[first : first + _MOST_CREDIT_LINES]
    return next((number for number, line in enumerate(following, first) if not line.strip()), first + 1)
