import pytest

from tests.evaluation.invented_game import BITS, TABLE, board, row
from wordbet.evaluation.series import Round, series_standings
from wordbet.evaluation.standings import Order, standings
from wordbet.game.scores import Score


def places(rows):
    return [(each.system, each.position) for each in rows]


def test_systems_are_placed_by_the_main_score_and_told_whom_they_are_level_with():
    rows = board().rows
    assert places(rows) == [("best", 1), ("close", 2), ("weak", 3)]
    assert [each.indistinct_from for each in rows] == [[2], [1], []]


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        (Order(sort="hits"), [("close", 2), ("weak", 3), ("best", 1)]),
        (Order(sort="hits", direction="asc"), [("best", 1), ("weak", 3), ("close", 2)]),
        (Order(sort="system", direction="desc"), [("weak", 3), ("close", 2), ("best", 1)]),
    ],
)
def test_sorting_follows_the_tables_direction_and_keeps_the_positions(order, expected):
    assert places(board(order).rows) == expected


def test_a_tie_shares_a_position_and_systems_without_the_score_come_last():
    rows = [row("none", None), row("b", 2.0), row("c", 3.0), row("a", 2.0)]
    ranked = standings(TABLE, BITS, rows, indistinct=None, order=Order())
    assert places(ranked.rows) == [("b", 1), ("a", 1), ("c", 3), ("none", 4)]
    assert not ranked.tested


def test_a_series_takes_the_plain_mean_of_a_score_that_is_no_perplexity():
    first = Round("one", True, [row("steady", 1.0), row("absent", 0.5), row("perfect", 0.0)])
    second = Round("two", True, [row("steady", 4.0), row("perfect", 0.0)])
    series = series_standings(TABLE, BITS, [first, second])
    found = [(each.system, each.position, each.means["bits"], each.missed_rounds) for each in series.rows]
    assert found == [("perfect", 1, 0.0, 0), ("steady", 2, 2.5, 0), ("absent", 3, 0.5, 1)]
    assert series.scores_by_round(series.rows[2]) == [0.5, None]


def test_a_score_of_which_more_is_better_cannot_be_the_official_order():
    with pytest.raises(ValueError, match="hits cannot be a main score"):
        Score("hits", "Hits", "Letters guessed.", better="higher", is_main=True)
