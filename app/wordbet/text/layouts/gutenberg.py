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
_HEADER_OPENING = re.compile(
    r"\W*+(?:(?:The |This is a COPYRIGHTED )?Project Gutenberg(?:['’]s|\W++E-?(?:book|text)\b)"
    r"|This e-?book is for the use of anyone|Copyright laws are changing)",
    re.IGNORECASE,
)
_OF_LICENCE = re.compile(
    r"Project Gutenberg|gutenberg\.org|full licen[cs]e|licen[cs]e terms|Updated editions|file should be named", re.I
)
_CREDIT = re.compile(r"\s*(?:Produced|Transcribed|(?:This )?e-?(?:text|book) (?:was )?\w+) (?:by|from)\b", re.I)
_LAST_WORDS_OF_LICENCE = "about new eBooks"
# No header or licence is longer.
_MOST_LINES = 1000
_MOST_CREDIT_LINES = 8
# The licence has one of its phrases at least once in so many lines.
_LINES_PER_PHRASE = 50
# A shorter line has room for another word, and so was not wrapped.
_WRAPPED_WIDTH = 55
_DOCUMENT_END = ("", "")


def without_gutenberg_matter(lines: Iterable[str], notes: ReadingNotes) -> Iterator[str]:
    """Yield each book as a document. Any other text passes unchanged."""
    stretch = _Stretch(notes)
    for line in lines:
        if "*" in line and _START.match(_respaced(line)):
            yield from stretch.ending(at_a_book=True)
            yield from _DOCUMENT_END
            stretch = _Stretch(notes, start_marker=line)
        elif ("Gutenberg" in line or "GUTENBERG" in line) and _END.match(_respaced(line)):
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
        self._opens_with_licence = bool(end_marker)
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
        if at_a_book:
            self._drop_header()
        self._drop_opening()
        return self.held

    def _drop_opening(self) -> None:
        if self._opens_with_licence:
            self._drop(slice(_marker_length(self.held)))
            self._drop(slice(_licence_length(self.held)))
            if any(map(str.strip, self.held)):
                self._notes.doubt(
                    "goes on after the end of a book of Project Gutenberg. "
                    "That was read as text, so cut out any of it that belongs to the licence."
                )
        elif self._opens_with_book:
            self._drop(slice(_credit_length(self.held)))
        self._opens_with_licence = self._opens_with_book = False

    def _drop_header(self) -> None:
        openings = (number for number, line in enumerate(self.held) if _HEADER_OPENING.match(_respaced(line)))
        opening = next(openings, None)
        if opening is not None:
            self._drop(slice(opening, None))
        if self._is_at_top and any(map(str.strip, self.held)):
            self._notes.doubt(
                "has lines before the start of a book of Project Gutenberg. "
                "They were read as text, so cut out any of them that belong to the header."
            )

    def _drop(self, part: slice) -> None:
        filled = sum(bool(line.strip()) for line in self.held[part])
        self._notes.drop_markup("Project Gutenberg header or licence line", filled)
        del self.held[part]


def _respaced(line: str) -> str:
    """A book that was copied from a web page may have no-break spaces."""
    return " ".join(line.split())


def _marker_length(lines: Sequence[str]) -> int:
    """Return 2 if a long title has wrapped the marker that opens these lines, and otherwise 1."""
    first, second, third = (line.strip() for line in [*lines, "", ""][:3])
    if first.endswith("*"):
        return 1
    is_wrapped = second.endswith("***") or (len(first) >= _WRAPPED_WIDTH and not third)
    return 2 if is_wrapped else 1


def _licence_length(lines: Sequence[str]) -> int:
    """Return 0 if these lines seem to be another text."""
    for number, line in enumerate(lines, 1):
        if _LAST_WORDS_OF_LICENCE in _respaced(line):
            return number
    with_phrase = [number for number, line in enumerate(lines) if _OF_LICENCE.search(_respaced(line))]
    if not with_phrase:
        return 0
    blank_lines = (number for number in range(with_phrase[-1], len(lines)) if not lines[number].strip())
    paragraph_end = next(blank_lines, len(lines))
    return paragraph_end if paragraph_end <= min(_LINES_PER_PHRASE * len(with_phrase), _MOST_LINES) else 0


def _credit_length(lines: Sequence[str]) -> int:
    """Count the start marker, and the paragraph that says who typed the book."""
    marker_end = _marker_length(lines)
    first = next((number for number in range(marker_end, len(lines)) if lines[number].strip()), None)
    if first is None or not _CREDIT.match(lines[first]):
        return marker_end
    following = lines[first : first + _MOST_CREDIT_LINES]
    return next((number for number, line in enumerate(following, first) if not line.strip()), first + 1)
