"""A score that is computed but not declared would be dropped from replies and exports."""

import numpy as np

from tests.game.words.test_summary import three_rows
from wordbet.game.words.scores import SCORES, WINDOWS
from wordbet.game.words.summary import ScoreRules, TextFacts, summarise
from wordbet.game.words.windows.rules import WindowRank
from wordbet.game.words.windows.summary import summarise_ranks


def test_the_table_has_just_the_scores_of_items_that_are_computed():
    facts = TextFacts(10, np.full(3, 0.5), np.array([-1.0, -2.0, -3.0]), control_mean=-2, known_control_mean=-1.5)
    computed = summarise(three_rows(), ScoreRules(), facts)
    declared = {key for score in SCORES.scores if score.is_of_items for key in score.keys}
    assert {subset: set(scores) for subset, scores in computed.items()} == dict.fromkeys(SCORES.subsets, declared)


def test_the_table_has_just_the_scores_of_windows_that_are_computed():
    computed = summarise_ranks([WindowRank(3, censored=False), WindowRank(7, censored=False)])
    assert set(computed) == {key for score in SCORES.scores if score.part is WINDOWS for key in score.keys}


def test_the_table_names_no_score_that_it_lacks():
    marks = [mark.name for score in SCORES.scores for mark in (score.error, score.doubt) if mark]
    stand_ins = [score.stand_in for score in SCORES.scores if score.stand_in]
    released = [name for order in SCORES.released_orders.values() for name in order]
    named = [*marks, *stand_ins, *released, SCORES.fallback, SCORES.size, WINDOWS.awaited]
    assert [name for name in named if name not in SCORES] == []
