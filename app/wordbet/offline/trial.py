"""What `evaluate` needs of a game."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol, TypeVar

from wordbet.base.notices import notify, notify_of
from wordbet.evaluation.paired_tests import Losses
from wordbet.evaluation.report import Curve, Excerpt, Wording
from wordbet.evaluation.row_files import Batch
from wordbet.evaluation.spreadsheets import CountKeys
from wordbet.game.scores import Score, ScoreTable, Summary
from wordbet.offline.fingerprints import fingerprint

_DIGITS = 12

Result = TypeVar("Result")
Analysed = TypeVar("Analysed", contravariant=True)


class Analysis(Protocol[Analysed]):
    """What a game makes of the results on one text. A result keeps nothing of its model in memory."""

    game: str
    table: ScoreTable
    main: Score
    wording: Wording
    count_keys: CountKeys
    signature: str
    # What the systems were given, in a sentence.
    description: str

    def summary(self, result: Analysed) -> Summary: ...

    def losses(self, result: Analysed) -> Losses:
        """Return them in bits."""

    def rows(self, result: Analysed) -> Iterator[Batch]: ...

    def curve(self, result: Analysed) -> Curve:
        """Return the cost against the position."""

    def excerpts(self, ahead: Analysed, behind: Analysed, count: int) -> list[Excerpt]:
        """Return the places where the one saves the most bits on the other."""


class Trial(Analysis[Result], Protocol[Result]):
    """A text that is ready to be read by one model after another."""

    def run(self, label: str, model: Any, out: Path | None) -> Result:
        """Open a model and have it read the text. Work that an earlier run left in `out` is not done again."""


def kept_file(out: Path | None, label: str, facts: list[Any], suffix: str) -> Path | None:
    """Return where a system's work is kept, if it is. Other `facts` give another file, so nothing is overwritten."""
    if out is None:
        return None
    try:
        digest = fingerprint([label, *facts])
    except Exception as error:  # It walks through objects of any kind.
        notify_of([f"Its work is not kept, since a later run could not tell whether it has changed ({error!r:.200})."])
        return None
    readable = re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-")[-40:] or "system"
    path = out / f"{readable}-{digest[:_DIGITS]}{suffix}"
    if not path.exists() and any(out.glob(f"{readable}-{'?' * _DIGITS}{suffix}")):
        notify("The model, the text or a setting differs from that of an earlier run, so it starts again.")
    return path
