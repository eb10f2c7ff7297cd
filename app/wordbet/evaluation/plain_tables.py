"""A board's main score as a table of plain text, with a column for each domain."""

from wordbet.base.spans import spans
from wordbet.evaluation.boards import INTERVAL, LEVEL_WITH, POSITION, Board, Cell, Row
from wordbet.game.scores import Score
from wordbet.text.errors import printable

# Beyond this, digits tell less than a power of ten.
_LARGEST_IN_FULL = 1e9


def plain_table(board: Board) -> list[list[str]]:
    """Return the header, and then a line for each system."""
    main = board.main
    # A system that has no main score is ordered by the fallback, so that must show.
    lacks_main = not all(board.cell(row, main).is_given for row in board.rows)
    others = [board.table[board.table.fallback]] if lacks_main and board.table.fallback else []
    header = [POSITION.name, "system", main.name, INTERVAL.label, *(score.name for score in others)]
    header += [str(LEVEL_WITH.heading), *map(printable, board.domains)]

    def line(row: Row) -> list[str]:
        cell = board.cell(row, main)
        scores = [written_score(main, cell), written_interval(main, cell)]
        scores += [written_score(score, board.cell(row, score)) for score in others]
        domains = [written_score(main, board.domain_cell(row, domain)) for domain in board.domains]
        return [str(row.position), row.system, *scores, written_peers(board, row), *domains]

    return [header, *map(line, board.rows)]


def written_peers(board: Board, row: Row) -> str:
    return spans(row.indistinct_from) if board.tested else "not tested"


def written_score(score: Score, cell: Cell) -> str:
    if cell.is_infinite:
        return "inf"
    return "–" if cell.value is None else written_number(cell.value, score.digits)


def written_interval(score: Score, cell: Cell) -> str:
    if cell.low is None or cell.high is None:
        return ""
    return f"{written_number(cell.low, score.digits)} to {written_number(cell.high, score.digits)}"


def written_number(value: float, digits: int) -> str:
    is_huge = isinstance(value, float) and abs(value) >= _LARGEST_IN_FULL
    return f"{value:.2e}" if is_huge else f"{value:,.{digits}f}"
