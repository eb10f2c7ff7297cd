import math

import numpy as np
import pytest

from tests.formats.lists import (
    LISTS,
    RANKINGS,
    VOCABULARY,
    as_json_lines,
    as_parquet,
    as_table,
    every_format,
    faults,
    read,
)
from wordbet.formats.checks import ListRules, check_block
from wordbet.formats.faults import InvalidSubmission
from wordbet.game.words.blocks import ListBlock
from wordbet.text.normalisation import Normalisation
from wordbet.text.vocabulary import Vocabulary


@every_format
@pytest.mark.parametrize(
    ("words", "bets", "cause"),
    [
        (["le", "zèbre"], [0.1, 0.2], 'the word "zèbre" is outside the vocabulary; add its bet to <unk>'),
        (["</s>"], [0.1], 'the word "</s>" is outside'),
        (["le", "chat", "le"], [0.1, 0.2, 0.1], 'the word "le" is listed twice'),
        (["l'", "l’"], [0.1, 0.2], 'the word "l\'" is listed twice'),
        (["le", "chat"], [1.006, 0.0], "the bets sum to 1.006, more than 1"),
        (["le"], [math.nan], "not a number"),
        (["le"], [math.inf], " inf"),
        (["x" * 5000], [0.1], "xxx…"),
        (["a\0\x1b"], [0.1], r'"a\x00\x1b"'),
    ],
)
def test_a_fault_names_its_item_and_cause(write, words, bets, cause):
    (fault,) = faults(write(LISTS | {2: (words, bets)}))
    assert ", item 2: " in fault
    assert cause in fault


@pytest.mark.parametrize(("write", "place"), [(as_json_lines, "line 2"), (as_table, "line 7"), (as_parquet, "row 2")])
def test_a_fault_names_its_line(write, place):
    assert faults(write(LISTS | {2: (["le", "chat"], [0.1, -0.2])})) == [
        f'{place}, item 2: the bet on "chat" is -0.2, but bets must be finite and not negative'
    ]


@every_format
def test_rounding_above_one_is_allowed(write):
    lists = LISTS | {2: (["le", "chat"], [0.6, 0.40009])}
    assert read(write(lists)) == lists


@every_format
def test_top_bounds_a_list(write):
    assert read(write(), top=8) == LISTS
    assert [fault.split(", ", 1)[1] for fault in faults(write(), top=7)] == [
        "item 2: the list has 8 words, and the limit is 7"
    ]


def test_ids_must_be_the_items_once_each():
    text = as_json_lines({1: LISTS[1], 9: LISTS[1], 2: LISTS[2]}) + as_json_lines({1: LISTS[1]})
    assert faults(text) == [
        "line 2, item 9: no item has this id; the ids run from 1 to 4",
        "line 4, item 1: the item is repeated; its first list is on line 1",
        "item 3: its list is missing",
        "item 4: its list is missing",
    ]


@every_format
def test_twenty_faults_are_shown_and_the_rest_counted(write):
    lines = faults(write(dict.fromkeys(range(1, 101), (["zèbre"], [0.5]))), range(1, 106))
    assert [line.split(", ")[1].split(":")[0] for line in lines[:20]] == [f"item {item}" for item in range(1, 21)]
    assert lines[20:] == ["and 85 more faults"]


@pytest.mark.parametrize("write", [as_json_lines, as_parquet])
def test_rank_only_throughout_or_not_at_all(write):
    assert read(write(RANKINGS)) == RANKINGS
    (fault,) = faults(write(LISTS | {4: RANKINGS[4]}))
    assert "4, item 4: the list has no bets" in fault


@pytest.mark.parametrize("write", [as_json_lines, as_parquet])
def test_words_and_bets_must_pair(write):
    (fault,) = faults(write(LISTS | {4: (["le", "chat"], [0.5])}))
    assert fault.endswith("4, item 4: the list has 2 words but 1 bets")


@every_format
def test_folding_adds_outside_bets_to_unk(write):
    lists = {
        1: (["le", "x", "chat", "<unk>", "y"], [0.25, 0.125, 0.25, 0.0625, 0.0625]),
        2: (["z"], [0.5]),
        3: LISTS[4],
    }
    assert read(write(lists), [1, 2, 3], fold_unknown=True) == {
        1: (["le", "<unk>", "chat"], [0.25, 0.25, 0.25]),
        2: (["<unk>"], [0.5]),
        3: LISTS[4],
    }


def test_folding_a_ranking_keeps_the_best_place():
    text = as_json_lines({1: (["le", "x", "chat", "<unk>"], None)})
    assert read(text, [1], fold_unknown=True) == {1: (["le", "<unk>", "chat"], None)}


def test_folding_hides_no_other_fault():
    text = as_json_lines({1: (["x", "x"], [0.1, 0.1]), 2: (["x", "y"], [0.2, -0.1])})
    twice, negative = faults(text, [1, 2], fold_unknown=True)
    assert '"x" is listed twice' in twice
    assert 'the bet on "y" is -0.1' in negative


@pytest.mark.parametrize("write", [as_json_lines, as_table, as_parquet])
@pytest.mark.parametrize(
    ("scale", "values", "hint"),
    [
        ("percent", [50, 12.5, 0], "--scale percent (API: scale=percent)"),
        ("ln", [math.log(0.5), math.log(0.125), -math.inf], "--scale ln, log2 or log10 (API: scale=)"),
        ("log2", [-1, -3, -math.inf], "--scale ln, log2 or log10"),
        ("log10", [math.log10(0.5), math.log10(0.125), -math.inf], "--scale ln, log2 or log10"),
    ],
)
def test_other_scales_are_refused_with_a_hint_and_read_by_name(write, scale, values, hint):
    content = write({1: (["le", "chat", "été"], values)})
    assert hint in faults(content, [1])[0]
    assert read(content, [1], scale=scale)[1][1] == pytest.approx([0.5, 0.125, 0], rel=1e-15)


@every_format
def test_submitted_words_take_the_campaigns_normalisation(write):
    vocabulary = Vocabulary(["été"], Normalisation(lowercase=True))
    assert read(write({1: (["ÉTÉ"], [0.5])}), [1], vocabulary) == {1: (["été"], [0.5])}


def block(words, bets, offsets=(0, 1, 3)):
    return ListBlock(np.array([7, 8]), np.array(offsets), np.array(words), bets and np.array(bets))


def test_a_good_block_passes():
    checked = check_block(block([0, 0, 1], [0.9, 0.5, 0.5]), VOCABULARY, ListRules(top=2))
    assert (checked.words.tolist(), checked.bets.tolist()) == ([0, 0, 1], [0.9, 0.5, 0.5])


@pytest.mark.parametrize(
    ("bad", "fault"),
    [
        (block([0, 1, 2**32], None), "item 8: the word id 4294967296 is outside"),
        (block([-1, 1, 2], None), "item 7: the word id -1 is outside"),
        (block([0, 1, 1], None), 'item 8: the word "chat" is listed twice'),
        (block([0, 1, 2], [0.1, 0.6, 0.6]), "item 8: the bets sum to 1.2"),
        (block([0, 1, 2], [0.1, 0.6]), "differ in number"),
        (block([0, 1, 2], None, [0, 5, 3]), "differ in number"),
    ],
)
def test_a_block_of_word_ids_gets_the_same_checks(bad, fault):
    with pytest.raises(InvalidSubmission, match=fault):
        check_block(bad, VOCABULARY, ListRules())


@pytest.mark.parametrize(
    "lists",
    [
        [[12.3, 11.1, 9.8]],
        [[4.5, 0.3, -1.2]],
        [[-81.0, -83.5, -84.0]],
        [[45.0, 30.0, 2.0], [51.0, 48.0, 40.0]],
        [[45.0, 30.0, 2.0], [3.0, 1.0, -2.0]],
    ],
)
def test_logits_are_not_offered_the_scale_of_percentages(lists):
    content = as_json_lines({item: (["le", "chat", "été"], bets) for item, bets in enumerate(lists)})
    found = faults(content, range(len(lists)))
    assert all("softmax" in fault and "--scale percent" not in fault for fault in found)


def test_small_percentages_are_told_by_their_sum_or_by_other_lists():
    words = ["le", "chat", "été"]
    assert "--scale percent" in faults(as_json_lines({1: (words, [35, 35, 30])}), [1])[0]
    assert "--scale percent" in faults(as_json_lines({1: (words, [9, 8, 7]), 2: (words, [80, 5, 1])}), [1, 2])[0]
