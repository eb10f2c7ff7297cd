"""What the readers of one submission's files share."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from wordbet.formats.checks import ItemIndex, ListRules
from wordbet.formats.faults import Places
from wordbet.formats.parsed_lists import ParseTask, WordCodes
from wordbet.formats.readers.word_rows import Gatherer, WordRows
from wordbet.text.errors import quoted
from wordbet.text.temporary_files import Unpacking

PROGRESS = "Reading the submission"
_NAMED_COLUMNS = 8
_PANDAS_INDEX = "__index_level_0__"


class Reading:
    """Temporary files stay until `resources` close, since tasks may still be reading them."""

    def __init__(self, path: Path, items: ItemIndex, codes: WordCodes, rules: ListRules, resources: ExitStack) -> None:
        self.items = items
        self.codes = codes
        self.rules = rules
        self.resources = resources
        self.places = Places()
        self.unpacking = resources.enter_context(closing(Unpacking(path)))
        self.gatherer = Gatherer(items, rules.limits.list_words, self.unpacking)
        self._unpacked_bytes = 0
        self.warnings: set[str] = set()

    def mention(self, warning: str) -> None:
        """The user is told once, however many files or blocks give cause."""
        self.warnings.add(warning)

    def mention_unread(self, columns: Iterable[str], *, words: str) -> None:
        """Name the columns that are left out. One without a name is a data frame's index."""
        names = [name.strip().strip('"') for name in (words, *columns)]
        guesses, *unread = [quoted(name) for name in names if name not in ("", _PANDAS_INDEX)]
        if unread:
            listed = ", ".join(unread[:_NAMED_COLUMNS]) + " and more" * (len(unread) > _NAMED_COLUMNS)
            self.mention(f"Read the submission's guesses from {guesses}, and left out {listed}.")

    def gather(self, batches: Iterable[WordRows]) -> Iterator[ParseTask]:
        """Keep rows of one word each. Their faults are yielded at once, and their lists after the last file."""
        for rows in batches:
            yield from self.gatherer.add(rows, self.places.offset)

    def count_unpacked(self, size: int) -> None:
        """The limit on size holds for the columns of all files together."""
        self._unpacked_bytes += size
        self.rules.limits.check_size(self._unpacked_bytes)
