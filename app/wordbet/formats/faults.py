"""What is wrong with a submission: the first faults in full, and a count of the rest."""

from dataclasses import dataclass, field

from wordbet.base.errors import WordbetError

SHOWN = 20


class InvalidSubmission(WordbetError):
    """The whole submission is refused. The message has one fault a line."""


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong, and where, as far as that is known."""

    cause: str
    line: int | None = None
    item: int | None = None

    def describe(self, unit: str) -> str:
        """Write the fault for a message, as in "line 3, item 7: the cause"."""
        places = []
        if self.line:
            places.append(f"{unit} {self.line}")
        if self.item is not None:
            places.append(f"item {self.item}")
        return f"{', '.join(places)}: {self.cause}" if places else self.cause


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

    def refusal(self, unit: str = "line", ending: str | None = None) -> InvalidSubmission:
        """Return the error that lists the faults.

        `unit` is what the file's format counts in. `ending` says why the file was not read to its end.
        """
        self._keep_first()
        lines = ["The submission is refused:"]
        lines += [fault.describe(unit) for fault in self.first]
        rest = self.count - len(self.first)
        if rest:
            lines.append(f"and {rest:,} more {'faults' if rest > 1 else 'fault'}")
        if ending:
            lines.append(ending)
        return InvalidSubmission("\n".join(lines))

    def _keep_first(self) -> None:
        self.first = sorted(self.first, key=lambda fault: (fault.line is None, fault.line or 0))[:SHOWN]
