import logging
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.base.errors import WordbetError
from wordbet.game.words.windows.rules import WindowRules
from wordbet.lm.adapters.loader import open_model
from wordbet.lm.adapters.other_vocabulary import with_vocabulary
from wordbet.lm.adapters.pipe import PipeModel
from wordbet.lm.adapters.python import PythonModel
from wordbet.lm.kinds import train
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.windows import Ranker
from wordbet.text.normalisation import Normalisation
from wordbet.text.vocabulary import Vocabulary

TEXT = corpus_of("a b c\na b c\na b a\nc a")
WORDS = Vocabulary("abc")


def test_extra_words_add_up_to_unknown_and_lacking_ones_share_it():
    model = train("katz", TEXT, WORDS, order=1)  # a, b, c, <unk>, </s> have 6, 4, 4, 1, 5 in 20.
    mapped = with_vocabulary(model, Vocabulary("xay"))
    assert mapped.distribution([]) * 20 == pytest.approx([1 / 3, 6, 1 / 3, 8 + 1 / 3, 5])
    assert np.exp(-mapped.edges([], 0, np.inf).costs) == pytest.approx(mapped.distribution([])[:-1])


def test_words_that_a_model_cannot_tell_apart_share_its_bet():
    model = train("katz", TEXT, Vocabulary("abc", Normalisation(True)), order=1)
    assert with_vocabulary(model, Vocabulary("aAbc")).distribution([]) * 20 == pytest.approx([3, 3, 4, 4, 1, 5])


def test_fragments_of_shared_words_survive():
    edges = with_vocabulary(train("multigram", TEXT, WORDS), Vocabulary("xba")).edges([], 0, np.inf)
    assert [row for row in edges.words.tolist() if row[1] >= 0] == [[2, 1]]


def test_the_same_words_in_another_order_keep_the_fast_model():
    text = invented_corpus()
    model = train("kneser-ney", text, vocabulary_of(text), order=4)
    mapped = with_vocabulary(model, Vocabulary(reversed(model.vocabulary.words)))
    assert isinstance(mapped, BackoffModel)
    for sentence in list(text)[:30]:
        assert mapped.distribution(sentence)[-2::-1].tolist() == model.distribution(sentence)[:-1].tolist()


@pytest.mark.parametrize(
    ("bets", "expected"),
    [
        ({"a": 0.4, "zebra": 0.1, "<unk>": 0.1, "</s>": 0.2}, [0.4, 0.1, 0.1, 0.2, 0.2]),
        ({"a": 6, "b": 1, "c": 1, "<unk>": 2}, [0.6, 0.1, 0.1, 0.2, 0]),
        ({}, [0.25, 0.25, 0.25, 0.25, 0]),
    ],
)
def test_a_python_objects_bets(bets, expected):
    assert PythonModel(lambda context: bets, WORDS).distribution([]) == pytest.approx(expected)


@pytest.mark.parametrize("bets", [None, [0.5], {1: 0.5}, {"a": "much"}, {"a": -2.3}, {"a": np.nan}, {"</s>": 1}])
def test_a_python_objects_mistakes(bets):
    with pytest.raises(WordbetError, match="bet"):
        PythonModel(lambda context: bets, WORDS).distribution([])


RARE_WORDS = {f"word{number}": 0.001 for number in range(500)}


@pytest.mark.parametrize(
    ("bets", "warning"),
    [
        ({" a": 0.5, " b": 0.2, "a": 0.1, "b": 0.1, "c": 0.1}, 'such as " a". They all count as <unk>. Return whole'),
        ({"▁a": 0.5, "b": 0.1}, "without a space"),
        ({"A": 0.4, "B": 0.3, "c": 0.3}, "vocabulary's case"),
        ({"un": 0.5, "deux": 0.4}, "vocabulary's own words"),
        ({"a": 0.3, **RARE_WORDS}, None),
        ({"a": 0.001, "b": 0.001, "c": 0.001, **RARE_WORDS}, None),
        ({"<unk>": 0.9, "</s>": 0.1}, None),
    ],
)
def test_misspelled_words_draw_one_warning_and_a_larger_vocabulary_none(caplog, monkeypatch, bets, warning):
    monkeypatch.setattr(logging.getLogger("wordbet.notices"), "propagate", True)
    caplog.set_level(logging.INFO, "wordbet.notices")
    model = PythonModel(lambda context: bets, WORDS)
    for _ in range(50):
        model.distribution(["secret"])
    assert len(caplog.messages) == bool(warning)
    assert (warning or "") in caplog.text
    assert "secret" not in caplog.text


def test_the_documented_python_object(tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/models.md").read_text()
    (tmp_path / "my_model.py").write_text(re.search(r"```python\n(# my_model\.py.*?)```", page, re.S)[1])
    (tmp_path / "train.txt").write_text("a b\na b\na c\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    model = open_model("python:my_model:Bigram", WORDS)
    assert model.lists(np.array([1]), [["a"]], 2).words.tolist() == [1, 2]
    assert Ranker(model, WindowRules()).count([], np.array([0, 1])).rank == 1


@pytest.mark.parametrize(
    ("name", "vocabulary", "reason"),
    [
        ("python:no_such_module:model", WORDS, "no_such_module"),
        ("python:math:pi", WORDS, "needs a method"),
        ("python:math:sqrt", None, "--vocabulary"),
        ("pipe:cat", None, "--vocabulary"),
        ("http://lab.example", WORDS, "works with `rank`"),
    ],
)
def test_a_wrong_model_name(name, vocabulary, reason):
    with pytest.raises(WordbetError, match=reason):
        open_model(name, vocabulary)


def pipe(program, **options):
    return PipeModel(shlex.join([sys.executable, "-Suc", program]), WORDS, **options)


def test_a_pipe_is_asked_for_a_new_word_and_is_rank_only():
    model = pipe(r"""
import sys
replies = {"predict\ta b \n": "a\t-3\tzebra\t-2\tc\t-1\tyak\t-2.5\tb\t-9", "predict\t\n": ""}
for line in sys.stdin:
    print(replies[line])
""")
    block = model.lists(np.array([1, 2]), [["a", "b"], []], 3)
    assert (block.offsets.tolist(), block.words.tolist(), block.bets) == ([0, 3, 3], [2, WORDS.unknown_id, 0], None)
    with pytest.raises(WordbetError, match="rank-only"):
        Ranker(model, WindowRules())


@pytest.mark.parametrize(
    ("program", "seconds", "reason"),
    [("pass", 30, "ended"), ("input(); print('a b')", 30, "pairs"), ("import sys; sys.stdin.read()", 0.2, "flush")],
)
def test_a_broken_pipe(program, seconds, reason):
    with pytest.raises(WordbetError, match=reason):
        pipe(program, seconds=seconds).lists(np.array([1]), [[]], 3)
