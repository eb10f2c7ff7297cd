"""Numbers and stored names as pages show them."""

from urllib.parse import quote

from jinja2 import Undefined

ABSENT = "–"


def number(value: float | Undefined | None, digits: int = 0) -> str:
    if value is None or isinstance(value, Undefined):
        return ABSENT
    return f"{value:,.{digits}f}" if abs(value) < 1e12 else f"{value:.2e}"


def percent(value: float | Undefined | None) -> str:
    return ABSENT if value is None or isinstance(value, Undefined) else f"{value:.1%}"


def bet(value: float | None) -> str:
    return ABSENT if value is None else f"{value:.3g}"


def path_segment(name: str) -> str:
    """A browser reads a stored "." or ".." as a folder, so it gets a space, which the server strips from any name."""
    return quote(f" {name}" if name in (".", "..") else name, safe="")


def entry_kind(kind: str) -> str:
    return "live entry" if kind == "endpoint" else kind
