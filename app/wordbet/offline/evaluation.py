"""The result of `evaluate`: its systems in order, and all that can be written from them."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

from wordbet.base.files import replacing
from wordbet.evaluation.boards import Board, Row
from wordbet.evaluation.charts import chart_format_of, interval_chart
from wordbet.evaluation.latex import board_latex
from wordbet.evaluation.paired_tests import indistinct_pairs
from wordbet.evaluation.plain_tables import plain_table
from wordbet.evaluation.report import Difference, Report, report_html, table_html
from wordbet.evaluation.row_files import Batch, write_rows
from wordbet.evaluation.spreadsheets import board_csv
from wordbet.evaluation.standings import Order, standings
from wordbet.game.jackknife import student_interval
from wordbet.game.scores import ALL, DOMAINS
from wordbet.offline.trial import Analysis

# Beyond so many systems, the report compares only neighbours, and then only the first pairs of those.
_MOST_FOR_ALL_PAIRS = 5
_MOST_PAIRS = 12
_EXCERPTS = 3


class Evaluation:
    """What `wordbet.evaluate` returns. It shows as a table, in a notebook too."""

    def __init__(
        self,
        trial: Analysis[Any],
        results: Mapping[str, Any],
        failures: dict[str, str],
        warnings: Sequence[str],
        title: str,
    ) -> None:
        self._trial = trial
        self._results = results
        self._warnings = warnings
        self._title = title
        self._losses = {label: trial.losses(result) for label, result in results.items()}
        self._indistinct = indistinct_pairs(list(self._losses.values()), comparable=trial.table.fallback is not None)
        rows = [Row("", label, trial.summary(result)) for label, result in results.items()]
        board = standings(trial.table, trial.main, rows, indistinct=self._indistinct, order=Order())
        # With a single unit, no system is told from another, but not because a test found them level.
        is_tested = all(len(losses.main) > 1 for losses in self._losses.values())
        self.board: Board = replace(board, tested=is_tested)
        self.game: str = trial.game
        self.signature: str = trial.signature
        self.description: str = trial.description
        if len(self.board.domains) < len(self.board.all_domains):
            self.description += f" Tables show the {len(self.board.domains)} largest domains; JSON and CSV have all."
        # The cause, by the label of each model that has no result.
        self.failures = failures
        self.systems: list[dict[str, Any]] = [self._system(row) for row in self.board.rows]

    @property
    def report(self) -> Report:
        scored = [row.system for row in self.board.rows if self._losses[row.system].has_main]
        pairs = combinations(scored, 2) if len(scored) <= _MOST_FOR_ALL_PAIRS else pairwise(scored)
        return Report(
            title=self._title,
            description=self.description,
            signature=self.signature,
            board=self.board,
            wording=self._trial.wording,
            differences=[self._difference(*pair) for pair in list(pairs)[:_MOST_PAIRS]],
            curves={label: self._trial.curve(self._results[label]) for label in scored},
            warnings=self._warnings,
            failures=self.failures,
        )

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page that needs no network."""
        _write(path, report_html(self.report).encode(errors="backslashreplace"))

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table, with every score unrounded."""
        _write(path, board_csv(self.board, "standard", count_keys=self._trial.count_keys, extras={}))

    def write_latex(self, path: str | os.PathLike[str]) -> None:
        _write(path, board_latex(self.board, caption=self.description, comment=f"Signature: {self.signature}"))

    def write_chart(self, path: str | os.PathLike[str]) -> None:
        """Draw the main score with its interval, as .svg or .pdf."""
        _write(path, interval_chart(self.board, chart_format_of(Path(path)), caption=self.description))

    def write_rows(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each token or item of each system, as .csv, .tsv, .jsonl or .parquet."""
        write_rows(Path(path), self._rows())

    def __repr__(self) -> str:
        lines = plain_table(self.board)
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        failures = [f"{label} failed: {cause}" for label, cause in self.failures.items()]
        return "\n".join([self.description, *table, *failures])

    def _repr_html_(self) -> str:
        return table_html(self.board, self.description, self.failures)

    def _system(self, row: Row) -> dict[str, Any]:
        place = {"system": row.system, "position": row.position, "indistinct_from": list(row.indistinct_from)}
        other_subsets = {subset: row.summary[subset] for subset in self._trial.table.subsets if subset != ALL}
        return place | row.summary[ALL] | other_subsets | {DOMAINS: row.summary[DOMAINS]}

    def _difference(self, first: str, second: str) -> Difference:
        leads = self._losses[second].main - self._losses[first].main
        labels = list(self._results)
        return Difference(
            first,
            second,
            lead=float(leads.mean()),
            interval=student_interval(leads),
            is_level=bool(self._indistinct[labels.index(first), labels.index(second)]),
            first_ahead=self._trial.excerpts(self._results[first], self._results[second], _EXCERPTS),
            second_ahead=self._trial.excerpts(self._results[second], self._results[first], _EXCERPTS),
        )

    def _rows(self) -> Iterator[Batch]:
        for row in self.board.rows:
            for batch in self._trial.rows(self._results[row.system]):
                yield {"system": [row.system] * len(batch["bits"]), **batch}


def _write(path: str | os.PathLike[str], content: bytes) -> None:
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(content)
