"""Scores as tables in the terminal: one submission's, a campaign's leaderboard, and a series'."""

import math
import sys
from typing import Any

from wordbet.base.spans import spans
from wordbet.cli.output import format_value, note, print_prose, print_table, warn
from wordbet.game.glossary import MEANINGS

Json = dict[str, Any]
_OTHER_SCORES = ("pp_text", "mean_rank", "mean_log_rank", "rank_1", "rank_5", "in_list")
# Where the terminal's heading is not the score's name.
_HEADINGS = {
    "interval": "95% interval",
    "unknown_share": "<unk> answers",
    "window_censored_share": "censored",
    "indistinct_from": "level with",
}


def print_scores(result: dict[str, Any]) -> None:
    """Print the `all` and `known` scores side by side, then the signature and the warnings."""
    parts = [_flat(result[part]) for part in ("all", "known")]
    names = [name for name in parts[0] if not name.endswith(("_low", "_high"))]
    rows = [[name, *(cell for part in parts for cell in _cells(part, name))] for name in names]
    print_table(["score", "all", "95% interval", "known", "95% interval"], rows)
    print(f"signature: {result['signature']}")
    warn(result["warnings"])


def _flat(scores: dict[str, Any]) -> dict[str, Any]:
    low_bets = {f"low_bets {threshold}": count for threshold, count in scores.get("low_bets", {}).items()}
    return {name: value for name, value in scores.items() if name != "low_bets"} | low_bets


def _cells(scores: dict[str, Any], name: str) -> tuple[Any, str]:
    low = scores.get(f"{name}_low")
    high = scores.get(f"{name}_high")
    is_infinite = name.startswith("pp_") and scores[name] is None and scores["zero_bets"]
    interval = "" if low is None else f"{format_value(low)} to {format_value(high)}"
    return float("inf") if is_infinite else scores[name], interval


def print_leaderboard(board: Json, *, explain: bool = False) -> None:
    # A server of 0.1.0 sends no late rows.
    late_rows = board.get("late_rows", [])
    names = [board["ordered_by"], "interval", *_OTHER_SCORES, "unknown_share"]
    if any(row["scores"]["windows"] or row.get("windows_awaited") for row in board["rows"] + late_rows):
        names += ["window_mean_rank", "window_censored_share"]
    names.append("indistinct_from")
    header = ["position", "team", "system", *(_HEADINGS.get(name, name) for name in names)]

    def cells(row: Json) -> list[Any]:
        values = _values_of(row, board)
        return [row["position"] or "late", row["team"], row["system"], *(values.get(name) for name in names)]

    print_table(header, map(cells, board["rows"]))
    if late_rows:
        print_table(header, map(cells, late_rows), title="Late entries, apart from the official order:")
    if explain:
        print_table(
            ["column", "meaning"], ([_HEADINGS.get(name, name), MEANINGS[name]] for name in ("position", *names))
        )
    for row in filter(_is_mean_only, board["rows"] + late_rows):
        print_prose(f"{row['team']} / {row['system']}: {MEANINGS['window_mean_only']}", sys.stderr)
    if not board.get("comparable", True):
        note("Systems may have their own vocabularies, so only pp_adjusted on all items compares between rows.")


def _values_of(row: Json, board: Json) -> Json:
    main = board["ordered_by"]
    scores = row["scores"][board["subset"]]
    low = scores.get(f"{main}_low")
    windows = row["scores"]["windows"] or {}
    window_rank = "awaited" if row.get("windows_awaited") else windows.get("mean_rank")
    if windows.get("estimated"):
        window_rank = f"≈ {format_value(window_rank)} ± {format_value(windows['estimation_error'])}"
    if _is_mean_only(row):
        window_rank = f"{window_rank} (mean only)"
    return scores | {
        main: math.inf if scores.get("zero_bets") else scores.get(main),
        "interval": "" if low is None else f"{format_value(low)} to {format_value(scores.get(f'{main}_high'))}",
        "unknown_share": _percent(row.get("unknown_share")),
        "indistinct_from": spans(row.get("indistinct_from", [])),
        "window_mean_rank": window_rank,
        "window_censored_share": _percent(windows.get("censored_share")),
    }


def _is_mean_only(row: Json) -> bool:
    windows = row["scores"]["windows"] or {}
    # A server of 0.2.0 does not send the field.
    return bool(windows.get("mean_only"))


def print_series_board(board: Json) -> None:
    main = board["ordered_by"]
    slugs = [each["slug"] for each in board["rounds"]]

    def cells(row: Json) -> list[Any]:
        by_round = [row["rounds"][slug][main] if slug in row["rounds"] else "missed" for slug in slugs]
        return [row["position"], row["team"], row["system"], row[main], *by_round]

    print_table(["position", "team", "system", f"{main}, geometric mean", *slugs], map(cells, board["rows"]))


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.1%}"
