"""Saying what is wrong with a file, in words that are safe to store and show."""

from wordbet.base.errors import WordbetError

_QUOTED_LETTERS = 40


class UnreadableFile(WordbetError):
    """Reading cannot go on. `cause` never names the file, whose name on a server means nothing to its sender."""

    def __init__(self, cause: str, line: int | None = None, name: str = "the file") -> None:
        super().__init__(f"Cannot read {name}{f', line {line}' if line else ''}: {cause}.")
        self.cause = cause
        self.line = line

    def within(self, member: str) -> "UnreadableFile":
        """Return this error of one file as an error of the archive or folder that holds it."""
        line = f", line {self.line}" if self.line else ""
        return UnreadableFile(f"in {quoted_name(member)}{line}, {self.cause}")

    def named(self, name: str) -> "UnreadableFile":
        return UnreadableFile(self.cause, self.line, printable(name, 200))


class LineTooLong(UnreadableFile):
    """The remedy depends on what the file is meant to be."""


def printable(text: str, letters: int = _QUOTED_LETTERS) -> str:
    """Cut a user's text short, and escape what a database, JSON or a terminal would choke on."""
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text[:letters])
    return shown + "…" * (len(text) > letters)


def quoted(text: str) -> str:
    return f'"{printable(text)}"'


def quoted_name(member: str) -> str:
    return f'"{printable(member, 100)}"'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: list[str], most: int, separator: str = ", ") -> str:
    """Join the first names, and count the rest."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return separator.join(names[:most]) + rest


def describe_size(size: int) -> str:
    for unit, bits in (("GiB", 30), ("MiB", 20), ("KiB", 10)):
        if size >= 1 << bits:
            return f"{size / (1 << bits):.4g} {unit}"
    return f"{size} bytes"
