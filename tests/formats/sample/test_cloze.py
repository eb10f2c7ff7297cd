"""Reading a cloze set, and `wordbet cloze`."""

import json

import pytest

from tests.saving import saved
from tests.support import run_wordbet, wordbet_json
from wordbet.base.errors import WordbetError
from wordbet.formats.sample.own_items import read_own_items
from wordbet.text.context import history_of
from wordbet.text.normalisation import Normalisation
from wordbet.text.vocabulary import Vocabulary


def write(folder, records, name="cloze.jsonl"):
    return saved(folder, "".join(json.dumps(record) + "\n" for record in records), name)


def own_items(folder, records, raw=None):
    path = write(folder, records)
    return read_own_items(path, path, Vocabulary([]), raw)


@pytest.mark.parametrize("context", ["Oh, the kite", ["Oh, the kite"], ["Oh", ",", "the kite"]])
@pytest.mark.parametrize("history", ["It rose. We ran.", ["It rose.", "We ran."], [["It rose."], ["We", "ran", "."]]])
def test_any_string_of_several_words_is_split(tmp_path, context, history):
    [found] = own_items(tmp_path, [{"id": 1, "context": context, "history": history, "answer": "fell"}], "en").contexts
    assert list(found) == ["Oh", ",", "the", "kite"]
    assert list(map(list, history_of(found))) == [["It", "rose", "."], ["We", "ran", "."]]


def test_a_history_of_bare_words_is_not_guessed_at(tmp_path):
    with pytest.raises(WordbetError, match="put each sentence in an array"):
        own_items(tmp_path, [{"id": 1, "context": "a", "history": ["It", "rose"], "answer": "b"}])


def test_named_ids_keep_the_order_of_the_items_and_find_their_answers(tmp_path):
    items = write(tmp_path, [{"id": item, "context": "a"} for item in ["s10a", 7, "s0a"]], "items")
    answers = write(tmp_path, [{"id": item, "answer": f"of-{item}"} for item in ["s0a", "s10a", "7"]], "answers")
    own = read_own_items(items, answers, Vocabulary([]), None)
    assert (own.source_ids, own.answers) == (["s10a", 7, "s0a"], ["of-s10a", "of-7", "of-s0a"])


@pytest.mark.parametrize("gap", ["___", "[MASK]", "<mask>"])
@pytest.mark.parametrize("raw", [None, "en"])
def test_a_mark_for_the_gap_draws_a_warning(tmp_path, gap, raw):
    own = own_items(tmp_path, [{"id": 1, "context": f"the {gap} fell", "answer": "kite"}], raw)
    assert "mark for the gap" in " ".join(own.warnings(Vocabulary(["the", "fell"])))


def test_offline_a_wrong_rare_guess_earns_nothing_once_the_answers_are_added(tmp_path):
    cloze = write(tmp_path, [{"id": "s0a", "context": "the red", "answer": "kite"}])
    words = saved(tmp_path, "the\nred\n", "words.txt")
    bets = write(tmp_path, [{"id": 1, "words": ["zeppelin"], "bets": [0.7]}], "bets.jsonl")

    def score(*flags):
        prepared = run_wordbet("cloze", cloze, "--vocabulary", words, "--out", tmp_path / "out", *flags)
        files = "--answers", tmp_path / "out/answers.jsonl", "--vocabulary", tmp_path / "out/vocabulary.txt"
        return wordbet_json("score", bets, *files, "--unknown-words", "fold")["all"], prepared.stderr

    scores, warnings = score()
    assert scores["pp_sh"] == pytest.approx(1 / 0.7) and "--add-answers" in warnings
    # The three unlisted words share 0.3.
    assert score("--add-answers")[0]["pp_sh"] == pytest.approx(10)
    again = "cloze", tmp_path / "out/items.jsonl", "--vocabulary", words, "--out", tmp_path / "out"
    assert "would overwrite" in run_wordbet(*again, check=False).stderr


@pytest.mark.parametrize(("answer", "is_warned"), [("kite", True), ("red", False)])
def test_scoring_with_folding_warns_of_answers_that_the_vocabulary_lacks(tmp_path, answer, is_warned):
    answers = write(tmp_path, [{"id": 1, "answer": answer}])
    bets = write(tmp_path, [{"id": 1, "words": ["zeppelin"], "bets": [0.7]}], "bets.jsonl")
    files = "--answers", answers, "--vocabulary", saved(tmp_path, "the\nred\n", "words.txt")
    warnings = run_wordbet("score", bets, *files, "--unknown-words", "fold").stderr
    assert ("--add-answers" in warnings) == is_warned


def test_turkish_items_are_folded_as_their_vocabulary_is(tmp_path):
    path = write(tmp_path, [{"id": 1, "context": "İyi bir", "answer": "Işık"}])
    own = read_own_items(path, path, Vocabulary(["iyi", "bir", "ışık"], Normalisation(lowercase=True)), "tr")
    assert (list(own.contexts[0]), own.answers) == (["iyi", "bir"], ["ışık"])


def test_records_without_ids_are_numbered_and_a_mark_after_an_answer_is_told(tmp_path):
    own = own_items(tmp_path, [{"context": "the", "answer": "mat."}, {"context": "the", "answer": "kite"}])
    assert (own.source_ids, own.answers) == ([1, 2], ["mat.", "kite"])
    assert list(own.warnings(Vocabulary(["the"]))) == [
        "A punctuation mark ends 1 answer, and counts as part of the word. Remove it."
    ]


def test_answers_without_ids_are_not_matched_to_items_in_another_order(tmp_path):
    items = write(tmp_path, [{"id": 2, "context": "pull the"}, {"id": 1, "context": "the boat"}], "items")
    answers = write(tmp_path, [{"answer": "rope"}, {"answer": "sails"}], "answers")
    with pytest.raises(WordbetError, match='"id" is missing'):
        read_own_items(items, answers, Vocabulary([]), None)
