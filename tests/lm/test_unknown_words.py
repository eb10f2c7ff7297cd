import pytest

from tests.lm.zipfian_texts import zipfian_text
from tests.support import corpus_of, run_wordbet, vocabulary_of
from wordbet.lm.unknown_words import full_vocabulary_warnings, with_expected_unknown_words
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary

TRAINING = corpus_of(zipfian_text(1))
WORDS = len(TRAINING.word_counts())
SEEN_ONCE = list(TRAINING.word_counts().values()).count(1)


def unknown_rate(text, vocabulary):
    return (text.word_ids(vocabulary) == vocabulary.unknown_id).mean()


def test_the_words_seen_once_become_unknown_even_in_a_repeated_sentence():
    text = corpus_of("a b c\nb a\nd a\nd a")
    prepared = with_expected_unknown_words(text, Vocabulary("abcd"))
    assert list(prepared) == [["a", "b", "<unk>"], ["b", "a"], ["<unk>", "a"], ["<unk>", "a"]]


@pytest.mark.parametrize(
    "vocabulary",
    [
        vocabulary_of(TRAINING, WORDS + 1),
        vocabulary_of(TRAINING, WORDS - SEEN_ONCE // 10),
        vocabulary_of(corpus_of(zipfian_text(1) + zipfian_text(3, 2000)), 10**6),
    ],
    ids=["every word", "nearly every word", "every word of a longer text"],
)
def test_a_full_vocabulary_gets_about_the_unknown_rate_of_a_new_text(vocabulary):
    truth = unknown_rate(corpus_of(zipfian_text(2, 5000)), vocabulary)
    assert unknown_rate(TRAINING, vocabulary) < truth / 5
    prepared = with_expected_unknown_words(TRAINING, vocabulary)
    assert truth / 3 < unknown_rate(prepared, vocabulary) < 1.2 * truth
    assert len(list(full_vocabulary_warnings(TRAINING, vocabulary))) == 1


@pytest.mark.parametrize(
    "vocabulary",
    [
        vocabulary_of(TRAINING, WORDS - SEEN_ONCE),
        vocabulary_of(TRAINING, 20),
        vocabulary_of(corpus_of(zipfian_text(3, 5000)), 2000),
    ],
    ids=["the words seen twice", "a small one", "that of another text"],
)
def test_an_ordinary_vocabulary_changes_nothing(vocabulary):
    assert with_expected_unknown_words(TRAINING, vocabulary) is TRAINING
    assert not list(full_vocabulary_warnings(TRAINING, vocabulary))


def test_train_warns_of_a_full_vocabulary_or_expects_unknown_words(tmp_path):
    (tmp_path / "text").write_text("a b c\nb a\nd a b a b\n")
    (tmp_path / "by-hand").write_text("a b <unk>\nb a\n<unk> a b a b\n")
    (tmp_path / "words").write_text("a\nb\nc\nd\n")

    def train(text, *options):
        options += ("--vocabulary", "words", "--out", "model.arpa")
        said = run_wordbet("train", "kneser-ney", text, *options, cwd=tmp_path).stderr
        return sorted((tmp_path / "model.arpa").read_text().splitlines()), "--expect-unknown" in said

    by_hand, _ = train("by-hand")
    assert train("text", "--expect-unknown") == (by_hand, False)
    as_it_is, has_warned = train("text")
    assert has_warned and as_it_is != by_hand


def test_real_text_is_changed_only_under_a_full_vocabulary(shared):
    text = read_corpus(shared / "data/news/test.txt.xz")
    capped = vocabulary_of(text, 500)
    assert with_expected_unknown_words(text, capped) is text
    full = vocabulary_of(text, 10**6)
    truth = unknown_rate(read_corpus(shared / "data/news/test2.txt.xz"), full)
    assert truth / 3 < unknown_rate(with_expected_unknown_words(text, full), full) < truth
