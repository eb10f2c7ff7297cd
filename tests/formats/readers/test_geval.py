import math

import pytest

from tests.formats.lists import faults, read


def test_the_rest_is_checked_and_dropped():
    assert read("le:0.5 :0.2509\t10:30:0.25\n:1\n", [1, 2]) == {1: (["le", "10:30"], [0.5, 0.25]), 2: ([], [])}


@pytest.mark.parametrize(
    ("line", "bet"),
    [("le:0.5 :0.3", 0.625), ("le:0.9 chat:0.6", 0.6), ("le:1 :0.0001", 1 / 1.0001), ("le:-0.7 :-0.7", 0.5)],
)
def test_a_line_is_scaled_to_sum_to_1(line, bet):
    assert read(line, [1])[1][1][0] == pytest.approx(bet, rel=1e-9)


def test_each_line_has_its_own_scale():
    lists = read(f"le:0.5\nle:{math.log(0.25)} chat:-inf :{math.log(0.75)}\nle:0 chat:-30\n", [1, 2, 3])
    assert [bets for _, bets in lists.values()] == [[0.5], [pytest.approx(0.25), 0], [1, pytest.approx(math.exp(-30))]]


def test_a_blank_line_is_an_empty_list_up_to_the_last_item():
    assert read("\nle:0,5\n\n\n\n", [1, 2, 3]) == {1: ([], []), 2: (["le"], [0.5]), 3: ([], [])}
    assert faults("le:0.5\n", [1, 2]) == ["item 2: its list is missing"]
    assert faults("le:0.5\n\nle:0.5\n", [1, 2])[0].startswith("line 3, item 3: no item has this id")


def test_a_named_scale_overrules_the_formats():
    assert read("le:-1 :-1\n", [1], scale="log2") == {1: (["le"], [0.5])}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("le:-1 :-1", "read as natural logarithms, its values sum to 0.735759; name their base"),
        ("le:0 :0", "all its values are zero"),
        ("le:0.5 :0.25 :0.25", "is given twice"),
        ("le:50 chat:25", "--scale percent"),
        ("le:0.5 chat", '"chat" is not a word:bet pair'),
        ("le:0.5 chat:", 'a bet is "", not a number'),
    ],
)
def test_a_bad_line_is_named(line, cause):
    (fault,) = faults(f"le:0.5\n{line}\n", [1, 2])
    assert fault.startswith("line 2, item 2: ")
    assert cause in fault
