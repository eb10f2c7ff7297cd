"""Standings over several rounds: one row per team and system name, by the mean of its main score."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean

from wordbet.evaluation.boards import Row
from wordbet.evaluation.standings import positions_by
from wordbet.game.scores import ALL, Score, ScoreTable


@dataclass(frozen=True)
class Round:
    name: str
    is_final: bool
    rows: Sequence[Row]
    # Systems can still enter it, so none has missed it.
    is_open: bool = False
    # The team and the name of each system that gets its row when its final run ends.
    awaited: Sequence[tuple[str, str]] = ()

    def is_to_come_for(self, team: str, system: str) -> bool:
        return self.is_open or (team, system) in self.awaited


@dataclass(frozen=True)
class SeriesRow:
    # Those that have missed no round come first, then those that missed one, two, and so on.
    position: int
    team: str
    system: str
    # Of each main score, by its name. None unless each of its rounds has a finite one.
    means: Mapping[str, float | None]
    missed_rounds: int
    # The names of the rounds in which it has no row yet, but may get one.
    awaited_rounds: Sequence[str]
    # Its row in each round that it has entered, by the round's name.
    rounds: Mapping[str, Row]

    @property
    def latest(self) -> Row:
        return list(self.rounds.values())[-1]


@dataclass(frozen=True)
class SeriesStandings:
    table: ScoreTable
    main: Score
    rounds: Sequence[Round]
    rows: Sequence[SeriesRow]
    # If False, only the main score compares between rows.
    comparable: bool = True

    def scores_by_round(self, row: SeriesRow) -> list[float | None]:
        """Return its main score in each round, or None where it has none."""
        entered = [row.rounds.get(each.name) for each in self.rounds]
        return [round_score(self.table, each, self.main) if each else None for each in entered]


def series_standings(
    table: ScoreTable, main: Score, rounds: Sequence[Round], *, comparable: bool = True
) -> SeriesStandings:
    """Combine the rounds' rows, the first round first."""
    by_system: defaultdict[tuple[str, str], dict[str, Row]] = defaultdict(dict)
    for each in rounds:
        for row in each.rows:
            by_system[row.team, row.system][each.name] = row
    means = {name: _means(table, list(entered.values())) for name, entered in by_system.items()}
    absences = {name: [each for each in rounds if each.name not in entered] for name, entered in by_system.items()}
    awaited = {name: [each.name for each in absences[name] if each.is_to_come_for(*name)] for name in by_system}
    missed = {name: len(absences[name]) - len(awaited[name]) for name in by_system}
    merits = [(missed[name], _or_infinity(means[name][main.name])) for name in by_system]
    rows = [
        SeriesRow(
            position,
            *name,
            means=means[name],
            missed_rounds=missed[name],
            awaited_rounds=awaited[name],
            rounds=by_system[name],
        )
        for name, position in zip(by_system, positions_by(merits), strict=True)
    ]
    return SeriesStandings(table, main, rounds, sorted(rows, key=lambda row: row.position), comparable)


def round_score(table: ScoreTable, row: Row, score: Score) -> float | None:
    """Return a system's score on all the items of a round, or its stand-in if the round lacks it."""
    if score.stand_in and score.key not in row.values_beside(score, ALL):
        return row.value(table[score.stand_in])
    return row.value(score)


def _means(table: ScoreTable, rows: Sequence[Row]) -> dict[str, float | None]:
    return {score.name: _mean(score, [round_score(table, row, score) for row in rows]) for score in table.main_scores}


def _mean(score: Score, values: Sequence[float | None]) -> float | None:
    finite = [value for value in values if value is not None]
    if len(finite) < len(values):
        return None
    return geometric_mean(finite) if score.format == "perplexity" else fmean(finite)


def _or_infinity(value: float | None) -> float:
    return math.inf if value is None else value
