"""What the reader of a text has to tell: what it left out, what it decided, and what it doubts."""

from collections import Counter
from collections.abc import Iterator

from wordbet.text.corpus_records import COLUMN_OPTION
from wordbet.text.errors import counted, listed, quoted, quoted_name

AS_WHOLE_LINES = f"give `all` as {COLUMN_OPTION}"
RAW_OPTION = "--raw (a campaign's setting: raw)"
_LISTED_COLUMNS = 8


class ReadingNotes:
    """Filled while the files of one text are read. No note quotes the text's words, which may be secret."""

    def __init__(self) -> None:
        self.file_name: str | None = None  # of the file that is being read, if the text has several
        self.joined_lines = 0
        self.open_lines = 0  # with no stop at their end, and yet not joined to the next
        self._markup: Counter[str] = Counter()
        self._left_out: Counter[str] = Counter()
        self._columns: dict[str, None] = {}
        self._remarks: dict[str, None] = {}
        self._doubted_files: dict[str, dict[str | None, None]] = {}

    def drop_markup(self, noun: str, count: int = 1) -> None:
        """Count something that the column `all` would have kept. The noun takes an s in the plural."""
        self._markup[noun] += count

    def leave_out(self, noun: str, count: int = 1) -> None:
        self._left_out[noun] += count

    def leave_out_column(self, name: str) -> None:
        self._columns[name] = None

    def remark(self, sentence: str) -> None:
        self._remarks[sentence] = None

    def doubt(self, predicate: str) -> None:
        """Warn of the current file. The predicate follows its name: "looks like…"."""
        self._doubted_files.setdefault(predicate, {})[self.file_name] = None

    def sentences(self) -> Iterator[str]:
        """Yield what a user should know, although nothing is wrong."""
        yield from self._remarks
        if self._columns:
            named = listed(list(map(quoted, self._columns)), _LISTED_COLUMNS)
            yield f"Columns not read as text: {named}."
        counts = self._left_out + self._markup
        if counts:
            yield f"Left out {', '.join(counted(count, noun) for noun, count in counts.items())}."
        if self.joined_lines:
            yield f"Joined {counted(self.joined_lines, 'wrapped line')} to the next."
        if self.open_lines:
            yield f"Ended a sentence at {counted(self.open_lines, 'line')} with no stop, as after a headline."

    def advice(self) -> Iterator[str]:
        if self.joined_lines or self._markup.total():
            yield f"To keep each line as it stands, {AS_WHOLE_LINES}."

    def warnings(self, subject: str) -> Iterator[str]:
        for predicate, files in self._doubted_files.items():
            first = next(iter(files))
            if first is None:
                yield f"{subject} {predicate}"
            else:
                others = f", like {counted(len(files) - 1, 'other file')}," if len(files) > 1 else ""
                yield f"{subject} has the file {quoted_name(first)}, which{others} {predicate}"
