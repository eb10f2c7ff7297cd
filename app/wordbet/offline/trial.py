"""What `evaluate` needs of a game."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol, TypeVar

from wordbet.evaluation.paired_tests import Losses
from wordbet.evaluation.report import Curve, Excerpt, Wording
from wordbet.evaluation.row_files import Batch
from wordbet.evaluation.spreadsheets import CountKeys
from wordbet.game.scores import Score, ScoreTable, Summary
from wordbet.offline.fingerprints import fingerprint

Result = TypeVar("Result")


class Trial(Protocol[Result]):
    """A text that is ready to be read by one model after another. A `Result` keeps nothing of its model in memory."""

    game: str
    table: ScoreTable
    main: Score
    wording: Wording
    count_keys: CountKeys
    signature: str
    # What the systems were given, in a sentence.
    description: str

    def run(self, label: str, model: Any, out: Path | None) -> Result:
        """Open a model and have it read the text. Work that an earlier run left in `out` is not done again."""

    def summary(self, result: Result) -> Summary: ...

    def losses(self, result: Result) -> Losses:
        """Return them in bits."""

    def rows(self, result: Result) -> Iterator[Batch]: ...

    def curve(self, result: Result) -> Curve:
        """Return the cost against the position."""

    def excerpts(self, ahead: Result, behind: Result, count: int) -> list[Excerpt]:
        """Return the places where the one saves the most bits on the other."""


def kept_file(out: Path, label: str, facts: list[Any], suffix: str) -> Path:
    """Return where a system's work is kept. Other `facts` give another file, so that nothing is overwritten."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-")[-40:] or "system"
    return out / f"{readable}-{fingerprint([label, *facts])[:12]}{suffix}"
