"""What is wrong with a submission: the first faults in full, and a count of the rest."""

from dataclasses import dataclass, field

from wordbet.base.errors import WordbetError

SHOWN = 20


class InvalidSubmission(WordbetError):
    """The whole submission is refused. The message has one fault a line."""


@dataclass(frozen=True)
class Fault:
    cause: str
    line: int | None = None
    item: int | None = None


@dataclass
class Faults:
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
        """`unit` is what the file's format counts in. `ending` says why the file was not read to its end."""
        self._keep_first()
        lines = ["The submission is refused:"]
        for fault in self.first:
            places = [f"{unit} {fault.line}"] * bool(fault.line) + [f"item {fault.item}"] * (fault.item is not None)
            lines.append(f"{', '.join(places)}: {fault.cause}".removeprefix(": "))
        if rest := self.count - len(self.first):
            lines.append(f"and {rest:,} more fault{'s' * (rest > 1)}")
        return InvalidSubmission("\n".join([*lines, ending] if ending else lines))

    def _keep_first(self) -> None:
        self.first = sorted(self.first, key=lambda fault: (fault.line is None, fault.line or 0))[:SHOWN]
