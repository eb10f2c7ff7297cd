import math
from dataclasses import replace

import numpy as np
import pytest

from tests.support import corpus_of, invented_corpus, perplexity, vocabulary_of
from wordbet.formats.items import Answers
from wordbet.formats.sample.draw import SamplePlan, draw_sample
from wordbet.formats.signed_summaries import signed_summaries
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.curves import perplexity_by_items, perplexity_by_list_length
from wordbet.game.words.lists import score_block
from wordbet.game.words.summary import ScoreRules, TextFacts, summarise, summarise_domains, summarise_each
from wordbet.lm.kinds import train
from wordbet.text.vocabulary import Vocabulary


def three_rows(bets=(0.5, 0.25, 0.125)):
    """Five words, the last one `<unk>`; every list is words 0, 1, 4; the answers are 0, 3 and 4."""
    words = np.array([0, 1, 4] * 3, np.int32)
    block = ListBlock(np.arange(1, 4), np.arange(0, 10, 3), words, bets and np.array(bets * 3))
    return score_block(block, np.array([0, 3, 4], np.int32), 5, 4)


def test_scores_worked_on_paper():
    scores = summarise(three_rows(), ScoreRules(0.25, (1, 4)))
    entropy, bets = 0.5 + 0.5 + 0.375 + 2 * 0.25, (1 / 2, 1 / 16, 1 / 8)
    expected = {
        "pp_sh": 2 ** (8 / 3),
        "mrr": (1 + 0 + 1 / 3) / 3,
        "mean_rank": 2,
        "mean_rank_all": (1 + 4.5 + 3) / 3,
        "c_log": -0.75 * 8 / 3 - 0.25 * entropy,
        "c_exp": sum(math.log2(0.75 * bet + 0.25 * 2**-entropy) for bet in bets) / 3,
    }
    assert {name: scores["all"][name] for name in expected} == pytest.approx(expected)
    assert scores["all"]["low_bets"] == {"2^-1": 3, "2^-4": 1}
    assert scores["known"]["pp_sh"] == pytest.approx(2**2.5) and "pp_text" not in scores["all"]


def test_domains_worked_on_paper():
    """The bets are 1/2, 1/16 and 1/8. The last is on `<unk>`, which stands for four words."""
    facts = TextFacts(4, np.array([1, 1, 1 / 3]), np.array([-1.0, -2, -4]), control_mean=-9, known_control_mean=-9)
    betting, ranking = summarise_domains([three_rows(), three_rows(None)], ["b", "a", "b"], ScoreRules(), facts)
    assert list(betting) == ["a", "b"]
    expected = {"items": 2, "pp_sh": 4, "pp_adjusted": 8, "pp_text": 2 ** ((1 + 3 * 3) / 4)}
    assert {name: betting["b"][name] for name in expected} == pytest.approx(expected)
    assert betting["a"]["pp_text"] == pytest.approx(16)
    assert ranking["b"]["mean_rank"] == 2 and "pp_sh" not in ranking["b"]


def test_rank_only_lists_have_no_scores_that_need_bets():
    scores = summarise(three_rows(None), ScoreRules())["all"]
    assert scores["mean_rank"] == 2 and not {"pp_sh", "mean_entropy", "c_log", "low_bets"} & set(scores)


def test_systems_that_disagree_on_unknown_answers_are_each_scored_on_their_own_known_items():
    with_one_unknown = three_rows()
    with_two_unknown = replace(with_one_unknown, unknown=np.array([False, True, True]))
    summaries = summarise_each([with_one_unknown, with_two_unknown], ScoreRules())
    assert [summary["known"]["pp_sh"] for summary in summaries] == pytest.approx([2**2.5, 2])


def test_a_zero_bet_is_infinite_and_counted():
    scores = summarise(three_rows((0.5, 0.25, 0.25)), ScoreRules())["all"]
    assert (scores["pp_sh"], scores["pp_sh_low"], scores["c_log"], scores["zero_bets"]) == (None, None, None, 1)


def test_the_curves_on_paper():
    assert perplexity_by_items(three_rows())[1] == pytest.approx([2, 2**2.5, 2 ** (8 / 3)])
    lengths, perplexities = perplexity_by_list_length(three_rows())
    assert lengths.tolist() == [1, 2, 3]
    assert perplexities == pytest.approx([(2 * 8 * 8) ** (1 / 3), (2 * 12 * 12) ** (1 / 3), 2 ** (8 / 3)])


def report_of(model, text, plan):
    vocabulary = model.vocabulary
    sample = draw_sample(text, vocabulary, plan)
    records, ids = list(sample.records(sample.items)), np.arange(1, plan.items + 1)
    answers = Answers(ids, [record["answer"][0] for record in records])
    block = model.lists(ids, [record["context"] for record in records], len(vocabulary))
    rows = score_block(block, vocabulary.encode(answers.words), len(vocabulary), vocabulary.unknown_id)
    [report] = signed_summaries([rows], answers, vocabulary, top=None, rules=ScoreRules(), manifest=sample.manifest)
    return report, sample


def test_pp_adjusted_shares_an_unknown_bet_among_the_missing_words():
    model = train("kneser-ney", corpus_of("a x a\n" * 9), Vocabulary(["a"]), order=1)
    scores = report_of(model, corpus_of("a\nx\ny\nz"), SamplePlan(4, seed=0))[0]
    assert scores["all"]["pp_adjusted"] == pytest.approx(scores["all"]["pp_sh"] * 3 ** (3 / 4))
    assert scores["known"]["pp_adjusted"] == scores["known"]["pp_sh"]


@pytest.mark.parametrize("sampling", ["token", "sentence"])
def test_pp_text_is_closer_to_the_truth_and_its_interval_covers_it(sampling):
    training, text = invented_corpus(1500, 200, seed=1), invented_corpus(1500, 200, seed=2)
    model = train("kneser-ney", training, vocabulary_of(training, 150), order=2)
    runs = [report_of(model, text, SamplePlan(200, sampling=sampling, seed=seed)) for seed in range(100)]
    truth = perplexity(model, runs[0][1].text, words_only=True).perplexity
    errors = {name: np.log([run["all"][name] / truth for run, _ in runs]) for name in ("pp_sh", "pp_text")}
    assert np.mean(errors["pp_text"] ** 2) < np.mean(errors["pp_sh"] ** 2) and abs(errors["pp_text"].mean()) < 0.02
    assert np.mean([run["all"]["pp_text_low"] <= truth <= run["all"]["pp_text_high"] for run, _ in runs]) >= 0.88


def test_systems_that_are_summarised_together_get_the_scores_of_each_alone():
    systems = [three_rows(), three_rows(None), three_rows((0.5, 0.25, 0.25))]
    facts = TextFacts(7, np.array([0.1, 0.2, 0.4]), np.log([0.3, 0.01, 0.1]), -2.0, -2.5)
    alone = [summarise(rows, ScoreRules(), facts) for rows in systems]
    assert summarise_each(systems, ScoreRules(), facts) == alone
    assert alone[0] != alone[1] != alone[2]
