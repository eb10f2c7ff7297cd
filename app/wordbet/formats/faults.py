"""What is wrong with a submission: the first faults in full, and a count of the rest."""

from dataclasses import dataclass, field, replace

from wordbet.base.errors import WordbetError
from wordbet.text.errors import quoted_name

SHOWN = 20
_LINES_PER_FILE = 1 << 40


class InvalidSubmission(WordbetError):
    """The whole submission is refused. The message has one fault a line."""


class Places:
    """Numbers the lines of all of a submission's files in one sequence."""

    def __init__(self) -> None:
        self._files: list[tuple[str | None, str]] = []

    def begin_file(self, name: str | None, unit: str) -> None:
        """`unit` is what its format counts in: lines or rows."""
        self._files.append((name, unit))

    @property
    def offset(self) -> int:
        """What to add to a line of the latest file."""
        return max(len(self._files) - 1, 0) * _LINES_PER_FILE

    def describe(self, line: int) -> str:
        index, number = divmod(int(line), _LINES_PER_FILE)
        name, unit = self._files[index] if self._files else (None, "line")
        return f"{quoted_name(name)}, {unit} {number}" if name else f"{unit} {number}"


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong, and where, as far as that is known."""

    cause: str
    line: int | None = None
    item: int | None = None

    def describe(self, places: Places) -> str:
        """Write the fault for a message, as in "line 3, item 7: the cause"."""
        where = []
        if self.line:
            where.append(places.describe(self.line))
        if self.item is not None:
            where.append(f"item {self.item}")
        return f"{', '.join(where)}: {self.cause}" if where else self.cause


@dataclass
class Faults:
    """Counts faults, and keeps those that come first in the file."""

    first: list[Fault] = field(default_factory=list)
    count: int = 0

    def __bool__(self) -> bool:
        return self.count > 0

    def add(self, cause: str, line: int | None = None, item: int | None = None) -> None:
        self.merge(Faults([Fault(cause, line, item)], 1))

    def merge(self, other: "Faults") -> None:
        self.count += other.count
        self.first += other.first
        if len(self.first) > 2 * SHOWN:
            self._keep_first()

    def shifted(self, offset: int) -> "Faults":
        return Faults([replace(fault, line=fault.line and fault.line + offset) for fault in self.first], self.count)

    def refusal(self, places: Places | None = None, ending: str | None = None) -> InvalidSubmission:
        """Return the error that lists the faults, and then `ending`."""
        self._keep_first()
        lines = ["The submission is refused:"]
        lines += [fault.describe(places or Places()) for fault in self.first]
        rest = self.count - len(self.first)
        if rest:
            lines.append(f"and {rest:,} more {'faults' if rest > 1 else 'fault'}")
        if ending:
            lines.append(ending)
        return InvalidSubmission("\n".join(lines))

    def _keep_first(self) -> None:
        self.first = sorted(self.first, key=lambda fault: (fault.line is None, fault.line or 0))[:SHOWN]
