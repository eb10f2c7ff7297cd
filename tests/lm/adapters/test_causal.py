import os

import numpy as np
import pytest

from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.opening import open_model
from wordbet.text.vocabulary import Vocabulary

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")

NAME = os.environ.get("WORDBET_TEST_HF_MODEL", "distilbert/distilgpt2")
WORDS = Vocabulary(["the", "door", "doorway", "well", "well-known", "don", "don't", "handkerchiefs", "é"])
CONTEXT = ["she", "opened", "the"]


@pytest.fixture(scope="module")
def model():
    try:
        return open_model(f"hf:{NAME}", WORDS)
    except WordbetError as error:
        pytest.skip(f"needs {NAME} from the Hugging Face hub: {error}")


def plain_bet(network, tokenizer, context, word):
    """One pass over the whole text, without trie, cache or mask."""
    before = [tokenizer.bos_token_id, *tokenizer.encode(" ".join(context))]
    tokens = [tokenizer.bos_token_id, *tokenizer.encode(" ".join([*context, word]))]
    with torch.inference_mode():
        rows = network(torch.tensor([tokens])).logits[0].double().softmax(-1).numpy()
    return np.prod([rows[at - 1, tokens[at]] for at in range(len(before), len(tokens))]), rows[-1]


@pytest.mark.parametrize("context", [CONTEXT, []])
def test_a_bet_is_the_words_tokens_and_then_a_boundary(model, context):
    network, tokenizer = model._network, model._tokenizer
    texts = tokenizer.batch_decode([[token] for token in range(len(tokenizer))], clean_up_tokenization_spaces=False)
    surely = [text[0].isspace() or text[0] in '.,;:!?"' for text in texts]
    perhaps = [not text[0].isalnum() for text in texts]
    bets = model.distribution(context)
    assert bets.sum() == pytest.approx(1)
    for index, word in enumerate(WORDS.words[:-1]):
        spelled, after = plain_bet(network, tokenizer, context, word)
        assert spelled * after[surely].sum() * 0.999 <= bets[index] <= spelled * after[perhaps].sum() * 1.001
        assert bets[index] == pytest.approx(model.exact_bet(context, index), rel=1e-3)


def test_the_start_of_a_longer_word_does_not_take_its_bet(model):
    bets = model.distribution(["i", "really"])
    assert bets[WORDS.ids["don't"]] > 20 * bets[WORDS.ids["don"]]


def test_pruning_keeps_the_likeliest_word_exact_and_leaves_no_zero(model, monkeypatch):
    exact, door = model.distribution(CONTEXT), WORDS.ids["door"]
    monkeypatch.setattr(model, "nodes", 1)
    pruned = model.distribution(CONTEXT)
    assert pruned[door] == pytest.approx(exact[door], rel=1e-3)
    assert pruned[WORDS.ids["handkerchiefs"]] != pytest.approx(exact[WORDS.ids["handkerchiefs"]], rel=1e-3, abs=0)
    assert pruned.min() > 1e-20
    assert model.distribution(CONTEXT).tolist() == pruned.tolist()  # A search relies on this.


def test_a_network_with_rotary_positions(model):
    torch.manual_seed(0)
    sizes = {"hidden_size": 16, "intermediate_size": 16, "num_hidden_layers": 2, "num_attention_heads": 2}
    config = transformers.LlamaConfig(vocab_size=50_304, initializer_range=0.5, **sizes)
    other = type(model)(transformers.LlamaForCausalLM(config), model._tokenizer, WORDS)
    exact = [max(other.exact_bet(CONTEXT, word), 1e-30) for word in range(len(WORDS) - 1)]
    np.testing.assert_allclose(other.distribution(CONTEXT)[:-2], exact, rtol=1e-3)


def test_a_malformed_name():
    with pytest.raises(WordbetError, match="nodes=N"):
        open_model("hf:name,nodes=many", WORDS)
