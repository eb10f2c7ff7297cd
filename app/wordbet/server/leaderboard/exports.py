"""The leaderboard as a table for spreadsheets or for a paper."""

from collections.abc import Mapping
from typing import Any

from wordbet.server.campaigns.tables import Campaign
from wordbet.server.leaderboard.score_schemas import ItemScores, WindowScores
from wordbet.server.leaderboard.spreadsheets import Dialect, to_csv
from wordbet.server.leaderboard.standings import Leaderboard, Standing

_LEADING = ("position", "team", "system", "submission_id", "submitted_at")
_TRAILING = ("pp_is", "predicted_perplexity", "kind", "rank_only", "pinned")
_LATEX_ESCAPES = str.maketrans(
    {sign: rf"\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\textquotedbl{}", "[": "{[}", "]": "{]}"}
)


def flat_scores(submission_scores: Mapping[str, Any], campaign: Campaign) -> dict[str, Any]:
    """Return every score under its CSV name. Each row has the same names, with None where it lacks a score."""
    flat: dict[str, Any] = {}
    for prefix, subset in (("", "all"), ("known_", "known")):
        scores = submission_scores.get(subset, {})
        flat |= {prefix + name: scores.get(name) for name in ItemScores.__annotations__ if name != "low_bets"}
        for bits in campaign.settings.low_bet_bits:
            flat[f"{prefix}low_bets_{bits}"] = scores.get("low_bets", {}).get(f"2^-{bits}")
    windows = submission_scores.get("windows") or {}
    return flat | {
        name if name == "windows" else f"window_{name}": windows.get(name) for name in WindowScores.__annotations__
    }


def leaderboard_csv(board: Leaderboard, campaign: Campaign, dialect: Dialect) -> bytes:
    header = [*_LEADING, *flat_scores({}, campaign), *_TRAILING, "indistinct_from", "share", "signature"]
    rows = (
        [
            *(getattr(row, name) for name in _LEADING),
            *flat_scores(row.scores, campaign).values(),
            *(getattr(row, name) for name in _TRAILING),
            " ".join(map(str, row.indistinct_from)),
            row.scores["share"],
            row.scores["signature"],
        ]
        for row in board.rows
    )
    return to_csv(header, rows, dialect)


def leaderboard_latex(board: Leaderboard) -> bytes:
    columns = {
        "pp_text": (r"$PP_{\mathrm{text}}$", ".2f"),
        "in_list": ("In list", "d"),
        "rank_1": ("Rank 1", "d"),
        "rank_5": ("Ranks 1--5", "d"),
        "mean_log_rank": (r"$\log_2$ rank", ".3f"),
    }
    if any(row.scores["windows"] for row in board.rows):
        columns["window_mean_rank"] = ("Window rank", ".0f")
    main = r"$PP_{\mathrm{Sh}}$" if board.ordered_by == "pp_sh" else r"$PP_{\mathrm{adj}}$"
    header = ["", "Team", "System", main, r"95\% interval", *(title for title, _ in columns.values())]

    def number(row: Standing, name: str, spec: str) -> str:
        value = row.value(name, board.subset)
        return "--" if value is None else format(value, spec)

    def cells(row: Standing) -> list[str]:
        score, low, high = (number(row, board.ordered_by + part, ".2f") for part in ("", "_low", "_high"))
        if score == "--" and not row.rank_only:
            score = r"$\infty$"
        names = [name.translate(_LATEX_ESCAPES) for name in (row.team, row.system)]
        others = [number(row, name, spec) for name, (_, spec) in columns.items()]
        return [str(row.position), *names, score, "--" if low == "--" else f"{low}--{high}", *others]

    lines = [
        r"% Needs \usepackage{booktabs} and \usepackage[T1]{fontenc}.",
        f"% Campaign {board.campaign}, {board.subset} items of the {board.share} share.",
        r"\begin{tabular}{rll" + "r" * (len(header) - 3) + "}",
        r"\toprule",
        " & ".join(header) + r" \\",
        r"\midrule",
        *(" & ".join(cells(row)) + r" \\" for row in board.rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "".join(f"{line}\n" for line in lines).encode()
