import re

import numpy as np
import pytest
from scipy import stats

from wordbet.evaluation.paired_tests import Losses, indistinct_pairs
from wordbet.game.bytes import summary
from wordbet.game.bytes.passages import whole_passages
from wordbet.game.bytes.summary import ScoredText, Tally
from wordbet.game.jackknife import critical_value, jackknife_losses, student_interval
from wordbet.text.documents import Document

TRIALS = 4000


def text_of(sizes):
    return ScoredText(whole_passages([Document(str(n), None, b"a" * size) for n, size in enumerate(sizes)]))


def tally_of(bits, passages):
    return Tally(np.asarray(bits, float), np.ones(passages, int), np.zeros(passages, int))


@pytest.mark.parametrize("degrees", [1, 2, 5, 29, 400, 10**6])
def test_the_critical_value_is_scipys(degrees):
    assert critical_value(degrees) == pytest.approx(stats.t.ppf(0.975, degrees), rel=1e-6)


def assert_on_target(covered, told_apart):
    print(f"covered {covered / TRIALS:.1%}, told apart {told_apart / TRIALS:.1%}")
    assert 0.93 <= covered / TRIALS <= 0.97
    assert 0.03 <= told_apart / TRIALS <= 0.06


def drawn_documents(random, count, spread):
    """Lengths are log-normal. Each document has a difficulty of its own, skewed, with a mean of 2 bits."""
    sizes = np.ceil(random.lognormal(8, spread, count))
    return sizes, random.gamma(16, 2 / 16, count)


def spent(random, sizes, rates):
    return sizes * rates + 2 * np.sqrt(sizes) * random.normal(size=len(sizes))


@pytest.mark.parametrize(("count", "spread"), [(30, 0.1), (30, 0.8), (30, 1.5), (200, 1.5)])
def test_intervals_cover_93_to_97_percent_and_equal_systems_are_told_apart_at_most_6(count, spread):
    random = np.random.default_rng(count)
    covered = told_apart = 0
    for _ in range(TRIALS):
        sizes, rates = drawn_documents(random, count, spread)
        low, high = student_interval(jackknife_losses(spent(random, sizes, rates), sizes))
        covered += low <= 2 <= high
        pair = [jackknife_losses(spent(random, sizes, rates + random.normal(0, 0.1, count)), sizes) for _ in "ab"]
        told_apart += not indistinct_pairs([Losses(each, each) for each in pair])[0, 1]
    assert_on_target(covered, told_apart)


def test_blocks_of_a_few_documents_cover_as_often():
    random = np.random.default_rng(0)
    text = text_of([9_000, 20_000, 3_000])
    sizes = np.diff(text.block_cuts)
    assert len(sizes) == 15
    covered = told_apart = 0
    for _ in range(TRIALS):
        rates = random.gamma(16, 2 / 16, 15)
        pair = [text.losses(tally_of(spent(random, sizes, rates), 3)) for _ in "ab"]
        low, high = student_interval(pair[0])
        covered += low <= 2 <= high
        told_apart += not indistinct_pairs([Losses(each, each) for each in pair])[0, 1]
    assert_on_target(covered, told_apart)


def test_a_sample_of_fixed_domains_covers_as_often():
    random = np.random.default_rng(1)
    strata, sizes = np.repeat(np.arange(4), 9), np.full(36, 2048.0)
    covered = told_apart = 0
    for _ in range(TRIALS):
        rates = random.gamma(16, (1 + strata) / 16)
        # Each system is the better one in two of the domains.
        leanings = [sign * (-1) ** strata * 0.3 for sign in (1, -1)]
        pair = [jackknife_losses(spent(random, sizes, rates + leaning), sizes, strata) for leaning in leanings]
        low, high = student_interval(pair[0])
        covered += low <= 2.5 <= high
        told_apart += not indistinct_pairs([Losses(each, each) for each in pair])[0, 1]
    assert_on_target(covered, told_apart)


@pytest.mark.parametrize(("documents", "units"), [(29, 58), (30, 30)])
def test_from_30_documents_on_they_are_left_out_whole(documents, units):
    text = text_of([4096] * documents)
    rates = np.repeat(np.random.default_rng(0).normal(2, 0.3, documents), 2)
    scores = text.summarise(tally_of(2048 * rates, documents))["all"]
    own = rates[:: len(rates) // units]
    expected = stats.ttest_1samp(own, 0).confidence_interval()
    assert (scores["bits_per_byte_low"], scores["bits_per_byte_high"]) == pytest.approx(expected)


def test_every_score_on_paper():
    passages = whole_passages([Document("1", "fr", "été là".encode()), Document("2", "en", b" a\n\nb c ")])
    scores = ScoredText(passages).summarise(Tally(np.array([18.0, 32.0]), np.array([4, 5]), np.array([0, 2])))
    assert list(scores["domains"]) == ["en", "fr"]
    assert [domain["bits_per_byte"] for domain in scores["domains"].values()] == [4, 2]
    expected = {"bits_per_byte": 50 / 17, "macro_bits_per_byte": 3, "bits_per_character": 50 / 14}
    expected |= {"word_perplexity": 2 ** (50 / 7), "bytes": 17, "tokens": 9, "restored_bytes": 2}
    assert {name: scores["all"][name] for name in expected} == pytest.approx(expected)


def test_words_and_characters_of_a_long_text_are_counted_as_of_the_whole(monkeypatch):
    monkeypatch.setattr(summary, "_COUNTED_AT_ONCE", 5)
    text = "un  été\u3000\u3000三國 \n\t x " * 7
    scores = ScoredText(whole_passages([Document("1", None, text.encode())])).summarise(tally_of([100], 1))["all"]
    assert scores["word_perplexity"] == pytest.approx(2 ** (100 / len(re.split(r"\s+", text))))
    assert scores["bits_per_character"] == 100 / len(text)
