"""Tiny random networks, and tokenizers of each family trained on a few sentences."""

import io
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.lm.adapters.causal.brute_force import BruteForce
from wordbet.lm.adapters.causal.options import CausalOptions
from wordbet.text.style import TextStyle
from wordbet.text.vocabulary import Vocabulary

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")
tokenizers = pytest.importorskip("tokenizers")
sentencepiece = pytest.importorskip("sentencepiece")

from wordbet.lm.adapters.causal.model import CausalModel  # noqa: E402
from wordbet.lm.adapters.causal.network import Network  # noqa: E402
from wordbet.lm.adapters.causal.tokens import TokenSet  # noqa: E402

# Tests already run on every core.
torch.set_num_threads(1)

TEXT = [
    "That is so. The cat sat on the mat, and the cat's door (a well-known door) opened. \"I don't know,\" he said.\n",
    'Mr. Smith said, "The doorway is old." It cost $1,000 in the U.S., I think... Don’t go -- the cat is well.\n',
    "C'est ainsi. L'homme qu'il a vu n'est pas l'ami de l'été, peut-être ; c'est aujourd'hui qu'elle est là !\n",
] * 5
# As Llama 3 and Qwen split: a mark goes with the letters after it, or with line breaks.
MERGING = r"(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s+"
# As BLOOM splits: an apostrophe stays inside a word.
SPANNING = r" ?[^(\s.,!?…)]+|."
SIZE = 450
LAYERS = {"hidden_size": 16, "num_hidden_layers": 2, "initializer_range": 0.3}
ATTENTION = LAYERS | {"intermediate_size": 24, "num_attention_heads": 2, "num_key_value_heads": 2}
ARCHITECTURES = {
    "llama": ATTENTION,
    "mistral": ATTENTION | {"sliding_window": 4},
    "rwkv": {"hidden_size": 16, "num_hidden_layers": 2},
    "mamba": LAYERS | {"state_size": 4},
    "lfm2": ATTENTION | {"layer_types": ["conv", "full_attention"]},
    "bloom": LAYERS | {"n_head": 2},
    "gpt2": LAYERS | {"n_head": 2, "n_positions": 96},
    "gemma2": ATTENTION | {"head_dim": 8, "sliding_window": 14, "final_logit_softcapping": 2.0},
    "gpt_neo": {"hidden_size": 16, "num_layers": 2, "num_heads": 2, "initializer_range": 0.3}
    | {"attention_types": [[["global", "local"], 1]], "window_size": 64},
}

CASED = [".", ",", '"', "(", ")", "--", "...", "$", "'s", "1", "1,000", "Mr", "Mr.", "U.S.", "I", "The", "the", "cat"]
CASED += ["door", "doorway", "well", "well-known", "said", "é"]
FOLDED = ["the", "cat", "cat's", "i", "don", "don't", "door", "doorway", "well", "well-known", "o'clock"]
FRENCH = [".", ";", "!", "l'", "c'", "qu'", "est", "homme", "ami", "été", "il", "aujourd'hui", "peut", "peut-être"]


@cache
def tokenizer_of(family):
    if family == "sentencepiece":
        return _sentencepiece()
    splitting = tokenizers.pre_tokenizers
    inner = tokenizers.Tokenizer(tokenizers.models.BPE())
    inner.pre_tokenizer = splitting.ByteLevel(add_prefix_space=False)
    if pattern := {"merging": MERGING, "spanning": SPANNING}.get(family):
        by_pattern = splitting.Split(tokenizers.Regex(pattern), "isolated")
        inner.pre_tokenizer = splitting.Sequence([by_pattern, splitting.ByteLevel(False, use_regex=False)])
    inner.decoder = tokenizers.decoders.ByteLevel()
    trainer = tokenizers.trainers.BpeTrainer(
        vocab_size=SIZE - 10,
        special_tokens=["<|endoftext|>", "<chat>"],
        initial_alphabet=splitting.ByteLevel.alphabet(),
    )
    inner.train_from_iterator(TEXT, trainer)
    return transformers.PreTrainedTokenizerFast(tokenizer_object=inner, bos_token="<chat>", eos_token="<|endoftext|>")


def _sentencepiece():
    """With Llama 2's settings."""
    model = io.BytesIO()
    settings = {"model_type": "bpe", "byte_fallback": True, "split_digits": True, "normalization_rule_name": "identity"}
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(TEXT), model_writer=model, vocab_size=400, minloglevel=2, **settings
    )
    with TemporaryDirectory() as folder:
        (Path(folder) / "tokenizer.model").write_bytes(model.getvalue())
        return transformers.LlamaTokenizer.from_pretrained(folder, add_bos_token=True)


def network_of(architecture, seed=0, **changes):
    torch.manual_seed(seed)
    special = {"bos_token_id": 0, "eos_token_id": 0, "pad_token_id": None}
    settings = ARCHITECTURES[architecture] | special | {"vocab_size": SIZE} | changes
    network = transformers.AutoModelForCausalLM.from_config(transformers.AutoConfig.for_model(architecture, **settings))
    if architecture == "rwkv":  # Its layers start out adding nothing.
        for weights in network.parameters():
            weights.data += 0.3 * torch.randn_like(weights)
    return network.eval()


def saved(folder, architecture="llama", family="byte-level", **changes):
    network = network_of(architecture, **changes)
    network.save_pretrained(folder)
    tokenizer_of(family).save_pretrained(folder)
    return network


def adapter(network, words, family="byte-level", language="en", folded=False, **options):
    checked = Network(network)
    style = TextStyle(language, folded, "." not in words)
    tokens = TokenSet(tokenizer_of(family), checked.outputs)
    return CausalModel(checked, tokens, Vocabulary(words), style, CausalOptions(**{"nodes": None} | options))


def brute_force(network, words, family="byte-level", language="en", folded=False):
    tokenizer = tokenizer_of(family)
    start = tokenizer.convert_tokens_to_ids("<s>" if family == "sentencepiece" else "<|endoftext|>")
    return BruteForce(network, tokenizer, start, words, language, folded)


def assert_agrees(model, brute, contexts, rel=5e-4):
    contexts = [context.split() for context in contexts]
    for context, distribution in zip(contexts, model.distributions(contexts), strict=True):
        assert distribution.sum() == pytest.approx(1)
        bets = dict(zip(model.vocabulary.words, distribution[:-1] / distribution[:-1].sum(), strict=True))
        assert bets == pytest.approx(brute.bets(context), rel=rel, abs=1e-29), context
