import csv
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.saving import every_saving, saved
from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.base import threads
from wordbet.base.errors import WordbetError
from wordbet.lm.kinds import train
from wordbet.lm.ngrams.arpa import read_arpa, write_arpa
from wordbet.text import compression

ARPA = """\\data\\
ngram 1=7
ngram 2=3

\\1-grams:
-1.0\t<unk>
-99\t<s>\t-0.3
-0.7\t</s>
-0.6\tété\t-0.2
-0.5\tl'\t-0.25
-1.1\tnan\t0
-1.2\t1,5

\\2-grams:
-0.2\t<s> l'
-0.1\tl' été
-0.4\tété </s>

\\end\\
"""


def log10(model, sentence):
    return np.log10(model.text_bets(corpus_of(sentence)).bets).sum()


def check_worked_example(model):
    assert model.vocabulary.words == ("<unk>", "été", "l'", "nan", "1,5")
    assert log10(model, "l' été") == pytest.approx(-0.2 - 0.1 - 0.4)
    assert log10(model, "été nan zèbre 1,5") == pytest.approx((-0.3 - 0.6) + (-0.2 - 1.1) - 1.0 - 1.2 - 0.7)


@every_saving
def test_a_model_is_the_same_however_it_is_saved(tmp_path, save):
    check_worked_example(read_arpa(saved(tmp_path, save(ARPA))))


@pytest.mark.parametrize(
    "text",
    [
        "Made by a tool\n\\ with notes\n\n" + ARPA + "and a last word",
        ARPA.replace("\t", "   ").replace("\n", "\n\n ").replace("=", " = "),
        ARPA.replace(".", ","),
        ARPA.replace("-99", "-inf").replace("data", "DATA"),
        ARPA.replace("2=3", "2=3\nngram 3=0").replace("\\end", "\\3-grams:\n\\end"),
    ],
    ids=range(5),
)
@pytest.mark.parametrize("chunk_bytes", [16, 1 << 20])
def test_other_layouts_give_the_same_model(tmp_path, text, chunk_bytes, monkeypatch):
    monkeypatch.setattr(compression, "CHUNK_BYTES", chunk_bytes)
    check_worked_example(read_arpa(saved(tmp_path, text)))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\\end\\", "", "cut short"),
        ("\\data\\", "", "neither a file from `wordbet train` nor ARPA"),
        ("2=3", "2=4", r"announces \[7, 4\] n-grams, but it holds \[7, 3\]"),
        ("\\2-", "\\3-", "line 14: the 2-grams should start here"),
        ("l' été", "l' hiver", 'line 16: "hiver" is not among the 1-grams'),
        ("-0.1\t", "0.1\t", "line 16: a log probability is above 0"),
        ("-0.1\t", "x\t", "line 16: a log probability, 2 words and perhaps a back-off"),
        ("-0.1\tl' ", "-0.1\t", "line 16: a log probability, 2 words and perhaps a back-off"),
    ],
)
@pytest.mark.parametrize("chunk_bytes", [16, 1 << 20])
def test_a_refusal_names_the_cause(tmp_path, old, new, cause, chunk_bytes, monkeypatch):
    monkeypatch.setattr(compression, "CHUNK_BYTES", chunk_bytes)
    with pytest.raises(WordbetError, match=cause):
        read_arpa(saved(tmp_path, ARPA.replace(old, new)))


@settings(max_examples=300)
@given(st.integers(0, len(ARPA)), st.integers(0, 12), st.text("\\\n\t -0e9.<s>l'", max_size=3))
def test_damage_is_refused_or_leaves_a_model(tmp_path_factory, place, length, splinter):
    try:
        model = read_arpa(saved(tmp_path_factory.getbasetemp(), ARPA[:place] + splinter + ARPA[place + length :]))
    except WordbetError as error:
        assert str(error).isprintable()
    else:
        assert np.isfinite(model.distribution(["l'"])).all()


def test_kenlms_sentence_probabilities_are_reproduced(shared):
    model = read_arpa(shared / "vectors/windows/model.arpa.gz")
    with (shared / "vectors/windows/sentences.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    assert len(rows) == 50
    for row in rows:
        assert log10(model, row["sentence"]) == pytest.approx(float(row["log10_probability"]), rel=1e-6)


@pytest.mark.parametrize("order", [2, 4])
def test_an_export_reads_back_and_kenlm_agrees(tmp_path, order):
    kenlm = pytest.importorskip("kenlm", reason="needs the kenlm package")
    corpus = invented_corpus()
    model = train("kneser-ney", corpus, vocabulary_of(corpus), order=order)
    write_arpa(model, path := tmp_path / "model.arpa")
    theirs, again = kenlm.Model(str(path)), read_arpa(path)
    for sentence in map(" ".join, invented_corpus(30, seed=1)):
        assert theirs.score(sentence) == pytest.approx(log10(model, sentence), rel=1e-6)
        assert log10(again, sentence) == pytest.approx(log10(model, sentence), rel=1e-8)


@pytest.mark.parametrize("order", [3, 5])
def test_shuffled_lines_read_in_small_parts_give_the_same_bets(tmp_path, monkeypatch, order):
    text = invented_corpus()
    model = train("kneser-ney", text, vocabulary_of(text), order=order)
    expected = model.text_bets(text).bets
    write_arpa(model, tmp_path / "model.arpa")
    sections = [section.split("\n") for section in (tmp_path / "model.arpa").read_text().split("\n\n")]
    for section in sections[2:-1]:
        section[1:] = np.random.default_rng(0).permutation(section[1:])
    (tmp_path / "model.arpa").write_text("\n\n".join(map("\n".join, sections)))
    monkeypatch.setattr(compression, "CHUNK_BYTES", 5000)
    monkeypatch.setattr(threads, "_SLICE_STEPS", 97)
    np.testing.assert_allclose(read_arpa(tmp_path / "model.arpa").text_bets(text).bets, expected, rtol=1e-7)


def test_short_lines_of_a_high_order_take_no_room_for_their_missing_words(tmp_path):
    markers = "".join(f"\\{length}-grams:\n" for length in range(1, 1001))
    (tmp_path / "model.arpa").write_text("\\data\\\n" + markers + "x\n" * 30_000 + "\\end\\\n")
    tracemalloc.start()
    try:
        with pytest.raises(WordbetError, match=r"line 1,?002.*1000 words"):
            read_arpa(tmp_path / "model.arpa")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 100 << 20
