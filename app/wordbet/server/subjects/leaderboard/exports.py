"""The leaderboard and a submission's results as tables, for spreadsheets or for a paper."""

from collections.abc import Mapping
from typing import Any

from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.material import scored_item_ids
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.leaderboard.details import item_results
from wordbet.server.subjects.leaderboard.spreadsheets import Dialect, to_csv
from wordbet.server.subjects.leaderboard.standings import Leaderboard, Standing
from wordbet.server.subjects.scores.schemas import ItemScores, WindowScores
from wordbet.server.subjects.scores.stored import Results, WindowRanks

_LEADING = ("position", "team", "system", "submission_id", "submitted_at")
_TRAILING = ("pp_is", "predicted_perplexity", "kind", "rank_only", "pinned")
# These come last, so that the columns of 0.1.0 keep their places.
_OF_ESTIMATES = ("estimated", "estimation_error")
_ITEM_FIELDS = ("answer", "unknown", "listed", "rank", "bet", "entropy")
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
        for name in ItemScores.__annotations__:
            if name != "low_bets":
                flat[prefix + name] = scores.get(name)
        for bits in campaign.settings.low_bet_bits:
            flat[f"{prefix}low_bets_{bits}"] = scores.get("low_bets", {}).get(f"2^-{bits}")
    windows = submission_scores.get("windows") or {}
    for name in WindowScores.__annotations__:
        column = name if name == "windows" else f"window_{name}"
        if name not in _OF_ESTIMATES:
            flat[column] = windows.get(name)
    return flat


def items_csv(site: Site, campaign: Campaign, results: Results, dialect: Dialect) -> bytes:
    """Return a row for every item, with its share, or `excluded`."""
    shares = dict.fromkeys(scored_item_ids(campaign, "public").tolist(), "public")
    shares |= dict.fromkeys(scored_item_ids(campaign, "private").tolist(), "private")
    rows = (
        [
            item.id,
            shares.get(item.id, "excluded"),
            " ".join(item.context),
            *(getattr(item, name) for name in _ITEM_FIELDS),
            " ".join(guess.word for guess in item.guesses),
        ]
        for item in item_results(site, campaign, results, results.rows(site.files))
    )
    return to_csv(["id", "share", "context", *_ITEM_FIELDS, "top_guesses"], rows, dialect)


def windows_csv(ranks: WindowRanks, dialect: Dialect) -> bytes:
    """Return a row for each window. Only estimated ranks bring the two columns that say so."""
    names = ["rank", "censored"]
    if any(found.estimated for found in ranks.values()):
        names += ["estimated", "standard_error"]
    rows = ([window, *(getattr(found, name) for name in names)] for window, found in ranks.items())
    return to_csv(["id", *names], rows, dialect)


def leaderboard_csv(board: Leaderboard, campaign: Campaign, dialect: Dialect) -> bytes:
    header = [*_LEADING, *flat_scores({}, campaign), *_TRAILING, "indistinct_from", "share", "signature"]
    estimate_columns = [f"window_{name}" for name in _OF_ESTIMATES]
    header += ["final", "windows_awaited", "comparable", *estimate_columns]
    comparable = "all scores" if board.comparable else "pp_adjusted only"
    rows = (
        [
            *(getattr(row, name) for name in _LEADING),
            *flat_scores(row.scores, campaign).values(),
            *(getattr(row, name) for name in _TRAILING),
            " ".join(map(str, row.indistinct_from)),
            row.scores["share"],
            row.scores["signature"],
            board.final,
            row.windows_awaited,
            comparable,
            *(row.value(name, board.subset) for name in estimate_columns),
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
    if any(row.scores["windows"] or row.windows_awaited for row in board.rows):
        columns["window_mean_rank"] = ("Window rank", ".0f")
    main = r"$PP_{\mathrm{Sh}}$" if board.ordered_by == "pp_sh" else r"$PP_{\mathrm{adj}}$"
    mark = "" if board.comparable else r"$^\dagger$"
    if board.subset == "known":
        main += mark
    header = ["", "Team", "System", main, r"95\% interval", *(title + mark for title, _ in columns.values())]
    footnotes = [] if board.comparable else [f"{mark} Does not compare across vocabularies."]
    if any(row.value("window_estimated", board.subset) for row in board.rows):
        footnotes.append(r"$\pm$ marks an estimated window rank, with the standard error of estimating.")

    def number(row: Standing, name: str, spec: str) -> str:
        if row.windows_awaited and name.startswith("window_"):
            return "awaited"
        value = row.value(name, board.subset)
        if value is None:
            return "--"
        error = row.value("window_estimation_error", board.subset) if name == "window_mean_rank" else None
        return format(value, spec) if error is None else rf"{value:{spec}} $\pm$ {error:{spec}}"

    def cells(row: Standing) -> list[str]:
        score = number(row, board.ordered_by, ".2f")
        low = number(row, f"{board.ordered_by}_low", ".2f")
        high = number(row, f"{board.ordered_by}_high", ".2f")
        interval = "--" if low == "--" else f"{low}--{high}"
        if score == "--" and not row.rank_only:
            score = r"$\infty$"
        names = [name.translate(_LATEX_ESCAPES) for name in (row.team, row.system)]
        others = [number(row, name, spec) for name, (_, spec) in columns.items()]
        return [str(row.position), *names, score, interval, *others]

    lines = [
        r"% Needs \usepackage{booktabs} and \usepackage[T1]{fontenc}.",
        f"% Campaign {board.campaign}, {board.subset} items of the {board.share} share.",
        r"\begin{tabular}{rll" + "r" * (len(header) - 3) + "}",
        r"\toprule",
        " & ".join(header) + r" \\",
        r"\midrule",
        *(" & ".join(cells(row)) + r" \\" for row in board.rows),
        r"\bottomrule",
        *(rf"\multicolumn{{{len(header)}}}{{l}}{{{footnote}}} \\" for footnote in footnotes),
        r"\end{tabular}",
    ]
    return "".join(f"{line}\n" for line in lines).encode()
