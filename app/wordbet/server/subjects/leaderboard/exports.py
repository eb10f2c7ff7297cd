"""The leaderboard and a submission's results as CSV."""

from collections.abc import Mapping, Sequence
from typing import Any

from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.material import scored_item_ids
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.leaderboard.details import item_results
from wordbet.server.subjects.leaderboard.paper_tables import PAPER_TABLES
from wordbet.server.subjects.leaderboard.series_board import SeriesBoard
from wordbet.server.subjects.leaderboard.spreadsheets import Dialect, to_csv
from wordbet.server.subjects.leaderboard.standings import Leaderboard
from wordbet.server.subjects.scores.schemas import ItemScores, WindowScores
from wordbet.server.subjects.scores.stored import Results, WindowRanks
from wordbet.server.subjects.teams.fact_sheets import COMMON_FACTS, FactSheet

_LEADING = ("position", "team", "system", "submission_id", "submitted_at")
_TRAILING = ("pp_is", "predicted_perplexity", "kind", "rank_only", "pinned")
# These come last, so that the columns of 0.1.0 keep their places.
_OF_ESTIMATES = ("estimated", "estimation_error")
# And these after all of 0.2.0.
_OF_STEERING = ("mean_only", "drawn_word_cost")
_OF_SERIES = ("position", "team", "system", "pp_sh", "pp_adjusted", "missed_rounds")
_ITEM_FIELDS = ("answer", "unknown", "listed", "rank", "bet", "entropy")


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
        if name not in (*_OF_ESTIMATES, *_OF_STEERING):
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
    """Return a row for each window. Only estimated ranks bring the two columns that say so, and sampled ones costs."""
    names = ["rank", "censored"]
    if any(found.estimated for found in ranks.values()):
        names += ["estimated", "standard_error"]
    depths = max((len(found.word_costs) for found in ranks.values()), default=0)
    cost_columns = [f"word_{depth + 1}_cost" for depth in range(depths)]
    rows = []
    for window, found in ranks.items():
        missing_costs = [None] * (depths - len(found.word_costs))
        rows.append([window, *(getattr(found, name) for name in names), *found.word_costs, *missing_costs])
    return to_csv(["id", *names, *cost_columns], rows, dialect)


def leaderboard_csv(board: Leaderboard, campaign: Campaign, dialect: Dialect) -> bytes:
    header = [*_LEADING, *flat_scores({}, campaign), *_TRAILING, "indistinct_from", "share", "signature"]
    estimate_columns = [f"window_{name}" for name in _OF_ESTIMATES]
    header += ["final", "windows_awaited", "comparable", *estimate_columns, "unknown_share", "late"]
    questions = [question.name for question in campaign.settings.questions]
    steering_columns = [f"window_{name}" for name in _OF_STEERING]
    header += [*_fact_columns(questions), *steering_columns]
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
            row.unknown_share,
            row.late,
            *_fact_cells(row.facts, questions),
            *(row.value(name, board.subset) for name in steering_columns),
        ]
        for row in board.all_rows
    )
    return to_csv(header, rows, dialect)


def series_csv(board: SeriesBoard, dialect: Dialect) -> bytes:
    """Return a row for each system, with its mean, its score in each round and its fact sheet."""
    slugs = [each.slug for each in board.rounds]
    questions = list(dict.fromkeys(name for row in board.rows for name in row.facts.answers))
    header = [*_OF_SERIES, *(f"{board.ordered_by}_{slug}" for slug in slugs), *_fact_columns(questions)]
    rows = (
        [
            *(getattr(row, name) for name in _OF_SERIES),
            *(getattr(row.rounds[slug], board.ordered_by) if slug in row.rounds else None for slug in slugs),
            *_fact_cells(row.facts, questions),
        ]
        for row in board.rows
    )
    return to_csv(header, rows, dialect)


def paper_tables_csv(board: Leaderboard, dialect: Dialect) -> bytes:
    """Return the 1998 paper's two tables, one under the other, with a column for each system."""
    header = ["table", "score", *(f"{row.team} / {row.system}" for row in board.rows)]
    rows = (
        [table.title, label, *(row.value(name, table.subset) for row in board.rows)]
        for table in PAPER_TABLES
        for name, label in table.lines.items()
    )
    return to_csv(header, rows, dialect)


def _fact_columns(questions: Sequence[str]) -> list[str]:
    return [*COMMON_FACTS, *(f"question_{name}" for name in questions)]


def _fact_cells(facts: FactSheet, questions: Sequence[str]) -> list[str | None]:
    return [*(getattr(facts, name) for name in COMMON_FACTS), *(facts.answers.get(name) for name in questions)]
