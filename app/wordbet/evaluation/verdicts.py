"""What a board says of two of its rows, in words. It is read off the board, so the two cannot disagree."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from wordbet.evaluation.boards import Board, Row

Side = Literal["first", "second"]

_LEAST_P_VALUE_SHOWN = 0.0001
# Below this, four decimals would show a difference as 0.
_LEAST_DIFFERENCE_IN_DECIMALS = 0.00005


@dataclass(frozen=True)
class Judgement:
    # None if the board does not test the two.
    is_level: bool | None
    # The one with the better position, unless they are level. Ranks do not make up for the lack of a main score.
    ahead: Side | None
    sentences: list[str]


def judge(board: Board, first: Row, second: Row, labels: tuple[str, str]) -> Judgement:
    """Say which of two ranked rows is ahead. A badge, and a missing or infinite main score, are said first."""
    rows = (first, second)
    sentences = list(_lacks(board, rows, labels))
    lacks_main = bool(sentences)
    if lacks_main and not _falls_back(board):
        is_level = None
    else:
        is_level = second.position in first.indistinct_from or first.position in second.indistinct_from

    only_one_lacks_main = sum(_lack_of(board, row, row.system) is not None for row in rows) == 1
    ahead = None if is_level and not only_one_lacks_main else _lower_of(first.position, second.position)
    if is_level is None:
        sentences.append("The two cannot be tested.")
    elif lacks_main:
        sentences.append(_by_ranks(board, rows, labels, is_level=is_level))
    elif ahead:
        winner, loser = labels if ahead == "first" else reversed(labels)
        sentences.append(f"{winner} is better than {loser}: the difference is unlikely to be chance.")
    else:
        sentences.append(f"{labels[0]} and {labels[1]} are level: the paired test cannot tell them apart.")
    marks = [
        f"{label} is marked “{badge.label}”. {badge.meaning}"
        for row, label in zip(rows, labels, strict=True)
        for badge in board.badges_of(row)
    ]
    return Judgement(is_level, ahead, marks + sentences)


def infinite_scores(board: Board) -> Iterator[str]:
    """Yield what a reader must know of each row whose main score is infinite."""
    tests = "It is tested on its ranks alone." if _falls_back(board) else "It is in no paired test."
    for row in board.rows:
        if board.cell(row, board.main).is_infinite:
            yield f"{_lack_of(board, row, row.system)} It stands behind every system with a finite score. {tests}"


def written_p_value(p_value: float) -> str:
    return f"< {_LEAST_P_VALUE_SHOWN}" if p_value < _LEAST_P_VALUE_SHOWN else f"{p_value:.4f}"


def written_difference(value: float | None) -> str:
    if value is None:
        return "–"
    is_tiny = 0 < abs(value) < _LEAST_DIFFERENCE_IN_DECIMALS
    return f"{value:.1e}" if is_tiny or abs(value) >= 1e9 else f"{value:,.4f}"


def _lacks(board: Board, rows: tuple[Row, Row], labels: tuple[str, str]) -> Iterator[str]:
    lacks = [_lack_of(board, row, label) for row, label in zip(rows, labels, strict=True)]
    is_second_infinite = board.cell(rows[1], board.main).is_infinite
    is_first_infinite = board.cell(rows[0], board.main).is_infinite
    yield from filter(None, reversed(lacks) if is_second_infinite and not is_first_infinite else lacks)
    if lacks.count(None) == 1:
        yield f"So {labels[lacks.index(None)]} stands ahead of it."


def _lack_of(board: Board, row: Row, label: str) -> str | None:
    """Say why a row has no finite main score, if it has none."""
    cell = board.cell(row, board.main)
    if cell.is_infinite:
        return f"{label} has an infinite score: at least once, it bet nothing on the right answer."
    return None if cell.is_given else f"{label} gave ranks but no bets, so it has no {board.main.label}."


def _falls_back(board: Board) -> bool:
    return board.comparable and board.table.fallback is not None


def _by_ranks(board: Board, rows: tuple[Row, Row], labels: tuple[str, str], *, is_level: bool) -> str:
    if is_level:
        return "By their ranks alone, the two are level."
    fallback = board.table[str(board.table.fallback)]
    lower = _lower_of(*(board.cell(row, fallback).value for row in rows))
    return f"By their ranks alone, {labels[0] if lower == 'first' else labels[1]} does better, beyond chance."


def _lower_of(first: float | None, second: float | None) -> Side | None:
    if first is None or second is None or first == second:
        return None
    return "first" if first < second else "second"
