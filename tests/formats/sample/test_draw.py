"""Samples with history: what they show, what they keep secret, and each item's chance."""

import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.base.errors import WordbetError
from wordbet.formats.items import read_items, read_windows
from wordbet.formats.sample.draw import SamplePlan, draw_sample
from wordbet.text.context import history_of


def numbered_documents(lengths):
    """Each sentence names itself in every word. Its length varies."""
    sentences = ([f"s{number}"] * (1 + number % 5) for number in range(sum(lengths)))
    return [[next(sentences) for _ in range(length)] for length in lengths]


def sample_of(documents, **plan):
    corpus = corpus_of("\n\n\n".join("\n".join(map(" ".join, document)) for document in documents))
    return draw_sample(corpus, vocabulary_of(corpus), SamplePlan(**plan))


@given(st.lists(st.integers(8, 25), min_size=2, max_size=4), st.integers(1, 6), st.integers(0, 999), st.data())
def test_a_history_is_the_sentences_before_up_to_a_secret_one_or_its_repeat(lengths, size, seed, data):
    documents = numbered_documents(lengths)
    for sentence in data.draw(st.lists(st.sampled_from(documents[0]), max_size=6)):
        documents[1].insert(data.draw(st.integers(0, len(documents[1]))), sentence)
    sample = sample_of(documents, items=4, windows=2, practice=2, history=size, seed=seed)
    items = list(sample.records(sample.items))
    windows = list(sample.records(sample.windows, 2))
    practice = list(sample.records(sample.practice))
    secret = {record["answer"][0] for record in items + windows}
    assert len(secret | {record["answer"][0] for record in practice}) == 8
    for record in items + windows + practice:
        name = record["answer"][0]
        document = next(each for each in documents if any(sentence[0] == name for sentence in each))
        place = [sentence[0] for sentence in document].index(name)
        expected = []
        for sentence in reversed(document[max(place - size, 0) : place]):
            if sentence[0] in secret:
                break
            expected.insert(0, sentence)
        assert record["history"] == expected


def test_a_sentence_that_shares_its_first_eight_words_with_a_cut_one_is_not_shown():
    documents = [[[f"s{number}"] * 9 for number in range(6)]]
    documents += [[[*sentence[:8], "other"], [f"after-{sentence[0]}"] * 9] for sentence in documents[0]]
    met = 0
    for seed in range(20):
        sample = sample_of(documents, items=6, history=1, seed=seed)
        records = {record["answer"][0]: record for record in sample.records(sample.items)}
        for name, record in records.items():
            if name.startswith("after-"):
                is_secret = name.removeprefix("after-") in records
                assert bool(record["history"]) != is_secret
                met += is_secret
    assert met


@pytest.mark.parametrize("sampling", ["token", "sentence"])
def test_the_recorded_chances_weigh_every_word_once(sampling):
    """So `pp_text` is unbiased, though windows take only the longer sentences."""
    documents = numbered_documents([20])
    corpus = corpus_of("\n".join(map(" ".join, documents[0])))
    vocabulary = vocabulary_of(corpus)
    weights = Counter()
    rounds = 1500
    for seed in range(rounds):
        plan = SamplePlan(3, windows=2, window_length=2, practice=2, history=2, sampling=sampling, seed=seed)
        items = draw_sample(corpus, vocabulary, plan).items
        for sentence, inclusion in zip(items.sentences, items.inclusions, strict=True):
            weights[len(documents[0][sentence])] += 1 / inclusion / rounds
    assert dict(weights) == pytest.approx({length: 4 * length for length in range(1, 6)}, rel=0.1)


def test_cuts_are_spread_so_that_histories_are_whole():
    sample = sample_of(numbered_documents([2000]), items=100, windows=20, history=5, seed=1)
    lengths = [len(record["history"]) for record in sample.records(sample.items)]
    assert lengths.count(5) >= 99
    assert np.any(np.diff(sample.items.sentences) < 0)
    assert not [warning for warning in sample.warnings if "too small" in warning]


def test_the_published_share_is_counted_and_warned_of():
    documents = numbered_documents([300])
    sample = sample_of(documents, items=100, history=5, seed=1)
    shown = {sentence[0]: len(sentence) for record in sample.records(sample.items) for sentence in record["history"]}
    share = sum(shown.values()) / sum(map(len, documents[0]))
    assert sample.histories.published_share == pytest.approx(share)
    assert f"Histories publish {share:.0%} of the test text" in " ".join(sample.warnings)
    assert "too small for histories of 5" in " ".join(sample.warnings)


def test_histories_go_through_the_files(tmp_path):
    corpus = invented_corpus()
    draw_sample(corpus, vocabulary_of(corpus), SamplePlan(20, windows=5, history=3, seed=1)).write(tmp_path)
    for name, read in (("items.jsonl", read_items), ("windows.jsonl", read_windows)):
        records = list(map(json.loads, (tmp_path / name).read_text().splitlines()))
        contexts = read(tmp_path / name).contexts
        assert [list(context) for context in contexts] == [record["context"] for record in records]
        assert [list(map(list, history_of(context))) for context in contexts] == [each["history"] for each in records]
        assert any(map(history_of, contexts))
    assert "history" not in (tmp_path / "answers.jsonl").read_text()


@pytest.mark.parametrize("history", ['"a b"', '["a b"]', "[[null]]"])
def test_a_history_of_another_shape_is_named(tmp_path, history):
    (tmp_path / "items").write_text(f'{{"id": 1, "context": [], "history": {history}}}\n')
    with pytest.raises(WordbetError, match='"history"'):
        read_items(tmp_path / "items")
