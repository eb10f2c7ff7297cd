"""What every kind of `wordbet train` must do, with its defaults and with the options that change its formula."""

import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.base.errors import WordbetError
from wordbet.lm.kinds import KINDS, train
from wordbet.lm.storage import load_model, save_model
from wordbet.text.vocabulary import Vocabulary

TEXT = invented_corpus(300)
VOCABULARY = Vocabulary([*vocabulary_of(TEXT, 45).words, "unseen"])
TEST_TEXT = invented_corpus(12, seed=1)
CONTEXTS = [[], ["w0"], ["outside"], ["unseen", "unseen"], TEXT.sentence(0), TEXT.sentence(1)[:3], *TEST_TEXT]
LEXICON = "w0 A n=1\nw0 B\nw1 B n=2\nw2 B n=1|2\nw3 A n=2\nw3 C\nunseen B n=2\n"

VARIANTS = {
    **{kind: (kind, {}) for kind in KINDS},
    "class-few": ("class", {"classes": 6, "order": 4, "random_moves": True}),
    "cache-short": ("cache", {"size": 3}),
    "mixture-c-log": ("mixture", {"clusters": 2, "fit": "c-log"}),
    "word-domain-linear": ("word-domain", {"frequent": 8, "combine": "linear", "models": 3}),
    "word-domain-decay": ("word-domain", {"frequent": 8, "combine": "decay", "decay": 1}),
    "word-domain-union": ("word-domain", {"frequent": 8, "combine": "union", "models": 4, "union_order": 2}),
    "system-a-lexicon": ("system-a", {"classes": 5, "lexicon": LEXICON, "rules": "A B : n\n"}),
}


@pytest.fixture(scope="module", params=VARIANTS)
def trainer(request, tmp_path_factory):
    kind, options = VARIANTS[request.param]

    def train_on(text, vocabulary=VOCABULARY):
        folder = tmp_path_factory.mktemp("options")
        files = {name: folder / name for name in ("lexicon", "rules") if name in options}
        for name, path in files.items():
            path.write_text(options[name])
        if kind == "mdi":
            files["prior"] = folder / "prior.model"
            save_model(train("kneser-ney", invented_corpus(100, seed=2), vocabulary), files["prior"])
        return train(kind, text, vocabulary, **options | files)

    return train_on


@pytest.fixture(scope="module")
def model(trainer):
    return trainer(TEXT)


@pytest.fixture(scope="module")
def saved(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "saved.model"
    save_model(model, path)
    return path


def assert_distributions(model):
    for context in CONTEXTS:
        bets = model.distribution(context)
        assert bets.shape == (len(model.vocabulary) + 1,)
        assert bets.sum() == pytest.approx(1, abs=1e-6)
        assert bets.min() > 0


def as_lone_sentences(text):
    return replace(text, documents=np.arange(len(text)))


def test_bets_sum_to_one_and_none_is_zero(model):
    assert_distributions(model)


def test_a_caller_may_change_the_bets_that_it_got(model):
    for context in CONTEXTS:
        expected = model.distribution(context).copy()
        model.distribution(context)[:] = 0
        assert np.array_equal(model.distribution(context), expected)


@pytest.mark.parametrize("top", [1, 10, 1000])
def test_lists_are_the_top_of_the_distribution(model, top):
    block = model.lists(np.arange(len(CONTEXTS)), CONTEXTS, top)
    assert (block.bets is None) == model.rank_only
    for row, context in enumerate(CONTEXTS):
        bets, listed = model.distribution(context)[:-1], slice(*block.offsets[row : row + 2])
        words = block.words[listed]
        assert len(set(words)) == min(top, len(VOCABULARY))
        assert bets[words] == pytest.approx(np.sort(bets)[::-1][:top], rel=1e-9)
        if not model.rank_only:
            assert block.bets[listed] == pytest.approx(bets[words] / bets.sum(), rel=1e-5)


def test_text_bets_are_those_of_the_distribution(model):
    bets, end_bets = [], []
    for sentence in TEST_TEXT:
        for place, event in enumerate([*VOCABULARY.encode(sentence), VOCABULARY.end_id]):
            distribution = model.distribution(sentence[:place])
            bets.append(distribution[event])
            end_bets.append(distribution[-1])
    scored = model.text_bets(as_lone_sentences(TEST_TEXT))
    assert scored.bets == pytest.approx(bets, rel=1e-6)
    assert scored.end_bets == pytest.approx(end_bets, rel=1e-6)


@pytest.mark.parametrize("cut", [0, 1, 17, 60])
def test_no_bet_depends_on_later_words(model, cut):
    tokens = TEST_TEXT.tokens.copy()
    tokens[cut:] = (tokens[cut:] + 1) % len(TEST_TEXT.spellings)
    original, changed = model.text_bets(TEST_TEXT), model.text_bets(replace(TEST_TEXT, tokens=tokens))
    event = cut + np.searchsorted(TEST_TEXT.offsets[1:], cut, side="right")
    assert changed.bets[:event] == pytest.approx(original.bets[:event], rel=1e-9)
    # Nor does the distribution at the first changed word depend on that word.
    assert changed.end_bets[: event + 1] == pytest.approx(original.end_bets[: event + 1], rel=1e-9)
    assert not np.allclose(changed.bets[event:], original.bets[event:])


def test_it_bets_better_than_chance(model):
    assert np.exp(-np.log(model.text_bets(TEST_TEXT).bets).mean()) < 0.8 * len(VOCABULARY)


def test_saving_and_loading_change_nothing(model, saved):
    loaded = load_model(saved)
    assert (loaded.vocabulary.words, loaded.rank_only) == (VOCABULARY.words, model.rank_only)
    assert all(np.array_equal(loaded.distribution(context), model.distribution(context)) for context in CONTEXTS)
    assert np.array_equal(loaded.text_bets(TEST_TEXT).bets, model.text_bets(TEST_TEXT).bets)


def test_training_figures_are_json(model):
    assert isinstance(json.loads(json.dumps(model.training_figures(), allow_nan=False)), dict)


@pytest.mark.parametrize("text", ["", "\n\n", "w0 w1 w2"])
def test_too_small_a_text_is_refused(trainer, text):
    with pytest.raises(WordbetError, match="too small"):
        trainer(corpus_of(text))


@pytest.mark.parametrize(
    "text",
    ["w0 w1 w2 w3 w4 w5 w6 w7 w8 w9", "w0\n" * 10, "w1 " * 50, "only words from outside\n" * 3],
    ids=["one sentence", "one-word sentences", "one word", "all unknown"],
)
def test_a_tiny_text_gives_a_sound_model(trainer, text):
    model = trainer(corpus_of(text))
    assert_distributions(model)
    assert model.text_bets(TEST_TEXT).bets.min() > 0


def test_a_file_that_is_cut_or_has_a_changed_byte_is_refused(saved, tmp_path):
    data, path = saved.read_bytes(), tmp_path / "broken.model"
    with zipfile.ZipFile(saved) as archive:
        largest = max(archive.infolist(), key=lambda member: member.compress_size)
    at = largest.header_offset + largest.compress_size
    for broken in (data[: len(data) // 2], data[:-30], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]):
        path.write_bytes(broken)
        with pytest.raises(WordbetError, match=r"broken\.model is damaged"):
            load_model(path)


def test_a_file_whose_arrays_do_not_fit_together_is_refused(saved, tmp_path):
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for name in (name for name in members if name.endswith(".npy")):
        array, shortened = np.load(io.BytesIO(members[name])), io.BytesIO()
        np.save(shortened, array[: len(array) // 2])
        with zipfile.ZipFile(tmp_path / "broken.model", "w") as archive:
            for member, data in (members | {name: shortened.getvalue()}).items():
                archive.writestr(member, data)
        with pytest.raises(WordbetError, match="damaged"):
            load_model(tmp_path / "broken.model")
            pytest.fail(f"Half of {name} went unnoticed.")
