"""ARPA as other toolkits write it, against KenLM and against sums worked by hand."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from tests.saving import saved
from tests.support import perplexity
from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.loader import open_model
from wordbet.lm.ngrams.arpa import read_arpa
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary

RARE_WORDS = ["l'", "l’", "été", "e\u0301te\u0301", "2\xa0500", "<UNK>", "<unk>", "-1.5", "\\end", "A"]
UNIGRAMS = {"<unk>": (0.1,), "<s>": (1e-99, 0.5), "</s>": (0.2,), "up": (0.4, 0.5), "down": (0.3,)}
BIGRAMS = {"<s> up": (0.7,), "up down": (0.65,)}


def arpa_of(*levels):
    """Each level is a list of n-grams with their log10 values."""
    header = "".join(f"ngram {length}={len(level)}\n" for length, level in enumerate(levels, 1))
    sections = (
        f"\n\\{length}-grams:\n"
        + "".join(
            "\t".join([f"{bet:.6f}", words, *(f"{each:.6f}" for each in rest)]) + "\n" for words, (bet, *rest) in level
        )
        for length, level in enumerate(levels, 1)
    )
    return f"\\data\\\n{header}{''.join(sections)}\n\\end\\\n"


def model_of(folder, *levels):
    logs = ([(words, np.log10(values)) for words, values in level.items()] for level in levels)
    return read_arpa(saved(folder, arpa_of(*logs), "model.arpa"))


def measure(folder, model, text, **options):
    return perplexity(model, read_corpus(saved(folder, text, "text"), vocabulary=model.vocabulary), **options)


def random_levels(draw, words, order):
    """Not normalised, with repeats, with n-grams across sentences, and with suffixes pruned away."""
    symbols = ["<s>", "</s>", *words]
    levels = [[(symbol,) for symbol in [*symbols, *draw.sample(symbols, draw.randint(0, 1))]]]
    for _ in range(order - 1):
        longer = [(*history, symbol) for history, symbol in itertools.product(levels[-1], symbols)]
        levels.append(draw.choices(longer, k=draw.randint(1, 25)))

    def values(length):
        has_backoff = length < order and draw.random() < 0.8
        return [draw.uniform(-3, -0.3), *[draw.uniform(-1, 0.1)] * has_backoff]

    return [[(" ".join(ngram), values(len(ngram))) for ngram in draw.sample(level, len(level))] for level in levels]


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.lists(st.sampled_from(RARE_WORDS), unique=True, max_size=4), st.integers(2, 4))
def test_the_perplexity_of_a_random_file_is_kenlms(tmp_path_factory, seed, rare_words, order):
    kenlm = pytest.importorskip("kenlm", reason="needs the kenlm package")
    draw = random.Random(seed)
    words = ["a", "b", *rare_words]
    folder = tmp_path_factory.getbasetemp()
    path = saved(folder, arpa_of(*random_levels(draw, words, order)), "random.arpa")
    config = kenlm.Config()
    config.show_progress = False
    try:
        theirs = kenlm.Model(str(path), config)
    except OSError as error:
        # Its tables have too little room for the suffixes that it must add.
        assert "probing" in str(error)
        reject()
    sentences = [" ".join(draw.choices([*words, "stranger"], k=draw.randint(1, 6))) for _ in range(12)]
    scores = [(log, is_unknown) for each in sentences for log, _, is_unknown in theirs.full_scores(each)]
    ours = measure(folder, read_arpa(path), "\n".join(sentences))
    assert (ours.tokens, ours.unknown_words) == (len(scores), sum(is_unknown for _, is_unknown in scores))
    assert np.log10(ours.perplexity) == pytest.approx(-np.mean([log for log, _ in scores]), rel=1e-5)
    known = [log for log, is_unknown in scores if not is_unknown]
    assert np.log10(ours.perplexity_without_unknown) == pytest.approx(-np.mean(known), rel=1e-5)


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_words_only_renormalises_as_lists_do(tmp_path_factory, seed, order):
    folder = tmp_path_factory.getbasetemp()
    model = read_arpa(saved(folder, arpa_of(*random_levels(random.Random(seed), ["a", "b", "<unk>"], order)), "m.arpa"))
    sentence = ["a", "b", "b", "a", "a"]
    distributions = [model.distribution(sentence[:place])[:-1] for place in range(5)]
    bets = [each[model.vocabulary.ids[word]] / each.sum() for each, word in zip(distributions, sentence, strict=True)]
    found = measure(folder, model, " ".join(sentence), words_only=True).perplexity
    assert found == pytest.approx(np.prod(bets) ** (-1 / 5))


def test_a_sound_model_that_fits_draws_no_warning(tmp_path, notices):
    found = measure(tmp_path, model_of(tmp_path, UNIGRAMS, BIGRAMS), "up down")
    assert found.perplexity == pytest.approx((0.7 * 0.65 * 0.2) ** (-1 / 3), rel=1e-5)
    assert notices.text == ""


def test_bets_that_do_not_sum_to_1_are_named(tmp_path, notices):
    model_of(tmp_path, UNIGRAMS, BIGRAMS | {"up down": (0.25,)})
    assert 'the bets after "up" sum to 0.6, not 1' in notices.text


def test_missing_histories_back_off_and_their_line_is_named(tmp_path, notices):
    model = model_of(tmp_path, UNIGRAMS, BIGRAMS, {"<s> up down": (0.9,)}, {"up up up down": (0.8,)})
    assert 'line 22, the history of "up up up down" is not among' in notices.text
    expected = 0.7 * (0.5 * 0.4) * (0.5 * 0.4) * 0.8 * 0.2
    assert measure(tmp_path, model, "up up up down").perplexity == pytest.approx(expected ** (-1 / 5), rel=1e-5)


def test_a_form_feed_or_a_byte_order_mark_is_part_of_a_word(tmp_path):
    model = model_of(tmp_path, {"\fup": (0.01,), "\ufeffup": (0.02,)} | UNIGRAMS, BIGRAMS)
    assert measure(tmp_path, model, "up \fup").perplexity == pytest.approx((0.7 * 0.005 * 0.2) ** (-1 / 3), rel=1e-5)


def test_unk_in_brackets_is_unk_unless_there_is_another(tmp_path):
    words = {word.replace("<unk>", "[unk]"): values for word, values in UNIGRAMS.items()}
    assert model_of(tmp_path, words, BIGRAMS).distribution(["down"])[0] == pytest.approx(0.1, rel=1e-5)
    assert "[unk]" in model_of(tmp_path, UNIGRAMS | {"[unk]": (0.01,)}, BIGRAMS).vocabulary.words


def test_without_unk_a_warning_points_to_the_other_perplexity(tmp_path, notices):
    model = model_of(tmp_path, {word: values for word, values in UNIGRAMS.items() if word != "<unk>"}, BIGRAMS)
    found = measure(tmp_path, model, "up down up down up sideways")
    assert (found.unknown_words, found.perplexity > 1e10, found.perplexity_without_unknown < 3) == (1, True, True)
    assert "places no bet on <unk>" in notices.text


def test_without_an_end_only_words_can_be_scored(tmp_path):
    model = model_of(tmp_path, {word: values for word, values in UNIGRAMS.items() if word != "</s>"}, BIGRAMS)
    with pytest.raises(WordbetError, match="has no </s>"):
        measure(tmp_path, model, "up")
    assert measure(tmp_path, model, "up", words_only=True).perplexity == pytest.approx(0.9 / 0.7, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "warning"), [("UP DOWN", 'case differs: it has "up" for "UP"'), ("haut bas", "same language")]
)
def test_a_model_that_does_not_fit_is_named_for_a_text_and_for_a_vocabulary(tmp_path, notices, text, warning):
    measure(tmp_path, model_of(tmp_path, UNIGRAMS, BIGRAMS), text)
    open_model(str(tmp_path / "model.arpa"), Vocabulary(text.split()))
    assert notices.text.count(warning) == 2


def test_two_spellings_of_a_word_add_up_in_a_campaign(tmp_path):
    model_of(tmp_path, {"<unk>": (0.1,), "</s>": (0.2,), "l'": (0.1,), "l’": (0.6, 0.5)}, {"l’ </s>": (0.6,)})
    model = open_model(str(tmp_path / "model.arpa"), Vocabulary(["l'"]))
    assert model.distribution([]) == pytest.approx([0.7, 0.1, 0.2], rel=1e-5)
    assert model.distribution(["l'"]) == pytest.approx([0.35, 0.05, 0.6], rel=1e-5)
