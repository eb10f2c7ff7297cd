"""The one place where a user's bytes become text."""

import io
from collections.abc import Iterator
from pathlib import Path

from wordbet.text.compression import open_decompressed


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Yield every line, blank ones too, without its line end."""
    with io.TextIOWrapper(open_decompressed(path), encoding=encoding or "utf-8-sig") as text:
        for line in text:
            yield line.rstrip("\n")
