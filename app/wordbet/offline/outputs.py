"""Models may take hours, so a file that `evaluate` could not write, or should not, is refused first."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.base.files import check_writable

# With another suffix, a file may be a model that has slipped into the place of a forgotten name.
_SUFFIXES = (".html", ".htm", ".csv", ".tsv", ".tex", ".svg", ".pdf", ".jsonl", ".parquet")


def check_outputs(files: Sequence[Path], out: Path | None, inputs: Iterable[Any]) -> None:
    """`inputs` are the texts and the models. Those that are no paths are passed over."""
    given = {_real(each) for each in inputs if isinstance(each, str | os.PathLike)}
    if out and out.exists() and not out.is_dir():
        raise WordbetError(f"--out names a folder for the work so far, but {out} is a file.")
    taken = set(given)
    for path in files:
        check_writable(path)
        if _real(path) in taken and not path.is_char_device():
            raise WordbetError(f"{path} is named twice, so writing it would overwrite something. Name another file.")
        if path.is_file() and path.stat().st_size and path.suffix.lower() not in _SUFFIXES:
            raise WordbetError(f"{path} exists. Remove it, or end the name in one of {', '.join(_SUFFIXES)}.")
        taken.add(_real(path))
    for path in filter(None, [*files, out]):
        if any(_would_be_read(_real(path), folder) for folder in given):
            raise WordbetError(f"{path} lies in the text's folder, so a later run would read it. Name another place.")


def _would_be_read(path: Path, folder: Path) -> bool:
    """Hidden files are left out of a text."""
    if not path.is_relative_to(folder):
        return False
    return not any(part.startswith(".") for part in path.relative_to(folder).parts)


def _real(path: str | os.PathLike[str]) -> Path:
    # Not `Path.resolve`, which raises for a whole text that was given by mistake.
    return Path(os.path.realpath(path))
