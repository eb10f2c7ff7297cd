"""The leaderboard of 100 systems after an exclusion, beside release 0.1.0's. Target: a tenth of its time.

It takes that release from the repository's history.
"""

import io
import math
import subprocess
import tarfile
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.serving import SLUG, Stage, enter_systems, exclude, open_campaign
from benchmarks.trigram import arguments, trigram
from wordbet.cli.output import print_table

_FIRST_RELEASE = "b2d21b8"
_TOP = 5


def unpack_first_release(folder: Path) -> Path:
    command = ["git", "archive", _FIRST_RELEASE, "app", "migrations"]
    content = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        archive.extractall(folder, filter="data")
    return folder / "app"


def fresh_scores(stage: Stage, item: int) -> tuple[float, dict[str, Any]]:
    """Exclude an item. Return the seconds until the leaderboard has come, with its tests, and the systems' scores."""
    exclude(stage, item)
    start = time.perf_counter()
    rows = stage.organizer.leaderboard(SLUG)["rows"]
    return time.perf_counter() - start, {row["system"]: row["scores"] for row in rows}


def largest_difference(theirs: dict[str, Any], ours: dict[str, Any]) -> float:
    """Compare every score and every end of an interval, relatively."""
    return max(
        abs(ours[system][subset][name] / value - 1)
        for system, scores in theirs.items()
        for subset in ("all", "known")
        for name, value in scores[subset].items()
        if isinstance(value, float) and value
    )


def main() -> None:
    options = arguments(__doc__, items=10_000, systems=100, repeats=3)
    model, _ = trigram(options.data)
    settings = {"items": options.items, "top": _TOP}
    with ExitStack() as stack:
        sources = {"0.1.0": unpack_first_release(Path(stack.enter_context(TemporaryDirectory()))), "now": None}
        stages = {}
        for name, source in sources.items():
            stages[name] = stage = stack.enter_context(open_campaign(options.data, settings, source=source))
            block = model.lists(stage.items.ids, stage.items.contexts, _TOP)
            enter_systems(stage, block, model.vocabulary, range(options.systems))
        quickest = dict.fromkeys(stages, math.inf)
        difference = 0.0
        for item in range(1, options.repeats + 1):
            scores = []
            for name, stage in stages.items():
                seconds, found = fresh_scores(stage, item)
                quickest[name] = min(quickest[name], seconds)
                scores.append(found)
            difference = max(difference, largest_difference(*scores))
    if difference > 1e-9:
        raise SystemExit(f"The scores differ by a share of {difference:.1e}.")
    rows = [[name, seconds, quickest["0.1.0"] / seconds] for name, seconds in quickest.items()]
    print_table(["server", "s", "times faster"], rows, f"{options.systems} systems; scores differ by {difference:.0e}")


if __name__ == "__main__":
    main()
