"""The adapter against a brute force that shares no code with it."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.lm.adapters.causal import tiny
from tests.lm.adapters.causal.tiny import CASED, FOLDED, FRENCH, adapter, assert_agrees, brute_force, network_of, torch
from tests.support import corpus_of
from wordbet.lm.perplexity import log_bets
from wordbet.text.context import with_history

FAMILIES = ["byte-level", "merging", "spanning", "sentencepiece"]
CAMPAIGNS = {
    "cased": (CASED, {}, ["", "The cat", 'He said , " The door is old .', "the cat 's door (", "It cost $ 1", "Mr."]),
    "folded": (FOLDED, {"folded": True}, ["", "i don't think the", "the <unk> is well"]),
    "french": (
        FRENCH,
        {"language": "fr", "folded": True},
        ["", "c'", "l' homme qu' il a vu n' est pas l'", "il est ;"],
    ),
}


@pytest.mark.parametrize("architecture", tiny.ARCHITECTURES)
def test_each_architecture_bets_as_plain_passes_say(architecture):
    network = network_of(architecture)
    contexts = ["", "The cat sat on the mat , and the cat 's door opened .", "The cat", "The cat sat on"]
    assert_agrees(adapter(network, CASED), brute_force(network, CASED), contexts)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("campaign", CAMPAIGNS)
def test_each_tokenizer_and_style(family, campaign):
    words, style, contexts = CAMPAIGNS[campaign]
    network = network_of("llama")
    assert_agrees(adapter(network, words, family, **style), brute_force(network, words, family, **style), contexts)


@pytest.fixture(scope="module")
def pair():
    network = network_of("llama")
    return adapter(network, CASED, "merging", batch=2), brute_force(network, CASED, "merging")


def test_a_history_is_read_before_the_context(pair):
    model, brute = pair
    bets = model.distribution(with_history(["The", "cat"], [["I", "said", "well", "."]]))[:-1]
    expected = brute.bets(["I", "said", "well", ".", "The", "cat"])
    assert dict(zip(model.vocabulary.words, bets / bets.sum(), strict=True)) == pytest.approx(expected, rel=5e-4)


@settings(max_examples=10)
@given(st.lists(st.lists(st.sampled_from(["the", "cat", "Mr.", "1", "well", "é", "said ,", "door )"])), max_size=3))
def test_any_batch_of_contexts(pair, contexts):
    assert_agrees(*pair, [" ".join(context) for context in contexts])


@pytest.mark.parametrize(
    ("architecture", "packs"),
    {"llama": True, "gpt2": True, "gemma2": True, "rwkv": False, "mamba": False, "lfm2": False, "bloom": False}.items(),
)
def test_prefixes_are_shared_where_that_is_right(architecture, packs):
    model = adapter(network_of(architecture), FOLDED)
    model.distribution(["the"])
    assert model.network.packs == packs


def test_a_fault_that_shows_only_in_a_large_pack_is_caught(caplog):
    """GPT-Neo's local layers count their window in places of the row, and its 64 pass the check at loading."""
    network = network_of("gpt_neo")
    model = adapter(network, CASED)
    assert model.network.packs
    with caplog.at_level("INFO"):
        assert_agrees(model, brute_force(network, CASED), ["The cat sat", "He said ,"])
    assert not model.network.packs and "plain forward passes" in caplog.text


def test_half_precision_rounds_but_its_softmax_does_not():
    full = adapter(network_of("llama"), FOLDED).distribution(["the", "cat"])
    for precision in (torch.bfloat16, torch.float16):
        model = adapter(network_of("llama").to(precision), FOLDED)
        np.testing.assert_allclose(model.distribution(["the", "cat"]), full, rtol=0.3)
        assert model.network.packs
        assert not adapter(network_of("lfm2").to(precision), FOLDED).network.packs
        [(_, row)] = model._reader().next_tokens([(5, 6)])
        assert row.sum() == pytest.approx(1, abs=1e-5)


def test_a_split_negation_takes_the_bet_of_the_whole_word():
    """The tokenizer writes " don" + "'t", which neither "do" nor "n't" is a part of."""
    words = ["do", "n't", "'s", "go"]
    network = network_of("llama")
    with torch.no_grad():
        network.lm_head = torch.nn.Linear(16, tiny.SIZE)
        network.lm_head.weight.zero_()
        network.lm_head.bias.fill_(-30)
        for text, odds in {" don": 3, "'t": 1, " go": 4}.items():
            [token] = tiny.tokenizer_of("byte-level").encode(text)
            network.lm_head.bias[token] = np.log(odds)
    model = adapter(network, words)
    # Of 7/8 that opens a word, " don't" has 3/8 * 1/8.
    assert model.distribution(["I"])[0] == pytest.approx((3 / 64) / (7 / 8), rel=1e-3)


def test_a_stray_negation_does_not_split_the_others():
    network = network_of("llama")
    words = ["do", "don't", "not", "n't"]
    assert_agrees(adapter(network, words), brute_force(network, words), ["I", "I do"])


def test_a_last_mark_that_the_network_found_absurd_changes_nothing_after_it():
    """The mark is taken back, so its probability is a factor of every bet until they are renormalised."""
    network = network_of("llama")
    network.lm_head.bias = torch.nn.Parameter(torch.zeros(tiny.SIZE))
    tokenizer = tiny.tokenizer_of("byte-level")
    for token in range(len(tokenizer)):
        network.lm_head.bias.data[token] = -75 * tokenizer.decode([token]).startswith(".")
    words = ["the", "cat", ","]
    assert_agrees(adapter(network, words), brute_force(network, words), ["the cat ."])


def test_the_order_of_the_vocabulary_changes_no_bet():
    words = [
        "".join(letters)
        for letters in zip(*(random.Random(n).choices("thecador", k=4000) for n in range(5)), strict=True)
    ]
    network = network_of("llama")
    bets = []
    for order in (words, words[::-1]):
        model = adapter(network, order, nodes=3)
        bets.append(dict(zip(model.vocabulary.words, model.distribution(["the", "cat"]), strict=False)))
    assert bets[0] == pytest.approx(bets[1], rel=1e-9, abs=0)


def test_pruning_reads_the_likeliest_words_and_leaves_no_zero():
    network = network_of("llama", initializer_range=0.6)
    exact = adapter(network, FOLDED).distribution(["the", "cat"])
    errors = [np.abs(adapter(network, FOLDED, nodes=n).distribution(["the", "cat"]) - exact).sum() for n in (0, 6, 300)]
    assert errors[0] > errors[1] > 1e-5 > errors[2]
    assert adapter(network, FOLDED, nodes=0).distribution(["the", "cat"]).min() > 0


@pytest.mark.parametrize("architecture", ["llama", "mamba"])
@pytest.mark.parametrize(("nodes", "tolerance"), [(None, 1e-4), (24, 0.03)])
def test_a_text_is_scored_as_its_words_would_be_one_by_one(architecture, nodes, tolerance):
    sentences = ["The cat said , well-known doorway .", "Mr. Nobody ( I ) said"]
    network = network_of(architecture)
    brute = brute_force(network, CASED)
    expected = [
        brute.bets(words[:length])[word if word in CASED else "<unk>"]
        for words in map(str.split, sentences)
        for length, word in enumerate(words)
    ]
    found = log_bets(adapter(network, CASED, nodes=nodes, batch=1), corpus_of("\n".join(sentences)), words_only=True)
    assert np.abs(found - np.log(expected)).mean() < tolerance


@pytest.mark.parametrize("architecture", ["llama", "mamba"])
def test_a_sentence_is_read_once(architecture):
    sentence = "the cat door the doorway cat " * 5
    model = adapter(network_of(architecture), ["the", "cat", "door", "doorway"], nodes=24)
    text = corpus_of(sentence)
    model.text_bets(text)  # The first time, passes of a new size are checked.
    read = []
    model.network.module.register_forward_pre_hook(lambda _, arguments: read.append(arguments[0].numel()))
    model.text_bets(text)
    assert 30 < sum(read) < len(tiny.tokenizer_of("byte-level").encode(f"That is so. {sentence}")) + 12


def test_a_context_longer_than_the_network_keeps_its_end():
    model = adapter(network_of("gpt2"), FOLDED)
    first, second, other = (model.distribution([a, *["cat"] * 200, b]) for a, b in ("aa", "ba", "ab"))
    assert first == pytest.approx(second) and first != pytest.approx(other)


def test_the_name_of_a_special_token_is_plain_text():
    model = adapter(network_of("llama"), FOLDED)
    [tokens] = model._encode(["the <|endoftext|>"])
    assert tokens.count(0) == 1


def test_the_batch_is_halved_when_memory_runs_out(caplog):
    network = network_of("llama")
    model = adapter(network, FOLDED, batch=16)
    room = 100

    def allocate(_, arguments):
        if arguments[0].numel() > room:
            torch.empty(2**60, dtype=torch.uint8)

    hook = network.register_forward_pre_hook(allocate)
    contexts = [[first, second] for first in FOLDED[:4] for second in FOLDED[:4]]
    with caplog.at_level("INFO"):
        found = list(model.distributions(contexts))
    assert model.batch_size == 2 and "batch=8" in caplog.text and model.network.packs
    room = 0
    with pytest.raises(Exception, match="even for one context"):
        model.distribution([])
    hook.remove()
    np.testing.assert_allclose(found, list(adapter(network, FOLDED).distributions(contexts)), rtol=1e-4)


def with_long_histories(count, sentences):
    draw = random.Random(0)
    words = ["the", "cat", "door", "well", "said"]
    histories = [[[*draw.choices(words, k=9), "."] for _ in range(sentences)] for _ in range(count)]
    return [with_history(["The", "cat"], history) for history in histories]


def tokens_read(model, network, contexts):
    list(model.distributions(contexts))
    counts = []
    hook = network.get_input_embeddings().register_forward_hook(lambda _, tokens, __: counts.append(tokens[0].numel()))
    list(model.distributions(contexts))
    hook.remove()
    return sum(counts)


@pytest.mark.parametrize("batch", [1, 4, 16])
def test_a_long_context_is_read_once_whatever_the_batch(batch):
    network = network_of("llama")
    contexts = with_long_histories(4, sentences=25)
    assert 4 * 250 < tokens_read(adapter(network, CASED, nodes=12, batch=batch), network, contexts) < 4 * 330


def test_a_text_beyond_the_sliding_window_slows_no_other():
    network = network_of("mistral", sliding_window=64)
    model = adapter(network, CASED, nodes=12)
    short = with_long_histories(5, sentences=1)
    long = with_long_histories(1, sentences=8)
    apart = tokens_read(model, network, short) + tokens_read(model, network, long)
    assert tokens_read(model, network, short + long) <= apart


def test_a_pack_whose_check_ran_out_of_memory_is_checked_again():
    network = network_of("gpt_neo", window_size=128)
    contexts = with_long_histories(8, sentences=3)
    plain = adapter(network, CASED, nodes=4)
    plain.network.packs = False
    model = adapter(network, CASED, nodes=4)
    model.network.packs = True
    model._table = plain._table
    plain_logits = model.network.plain_logits

    def fail_once(*arguments, **options):
        model.network.plain_logits = plain_logits
        raise torch.OutOfMemoryError

    model.network.plain_logits = fail_once
    expected = np.array(list(plain.distributions(contexts)))
    assert np.array(list(model.distributions(contexts))) == pytest.approx(expected, rel=1e-3)
    assert model.batch_size == 8
