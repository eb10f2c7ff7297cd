"""Transformers in the byte game, against one plain forward pass for each token."""

import math
import re
import sys
from pathlib import Path

import pytest

from tests.game.bytes.tokenizers_by_hand import letters
from tests.lm.adapters.causal.tiny import ARCHITECTURES, TEXT, network_of, saved, tokenizer_of, torch, transformers
from tests.offline.models import contexts, evaluated, total_bits
from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.causal import stepping, token_network

# Their lengths make lanes end first, last and in the middle.
TEXTS = ["Go.", TEXT[0][:70], "L'été, 三", TEXT[1][:40]]


@torch.no_grad()
def plain_bits(network, tokenizer, texts, start, window, overlap):
    total = 0
    for text in texts:
        for context, token in contexts(tokenizer.encode(text, add_special_tokens=False), start, window, overlap):
            total -= float(network(torch.tensor([context])).logits[0, -1].double().log_softmax(-1)[token])
    return total / math.log(2)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_both_ways_agree_with_plain_passes_also_past_the_window(architecture, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(token_network, "_LOGITS_AT_ONCE", 3000)
    monkeypatch.setattr(token_network, "_LOGITS_AT_ONCE_BY_PASSES", 3000)
    monkeypatch.setattr(stepping, "_FIRST_ROOM", 2)
    network = saved(tmp_path, architecture)
    tokenizer = tokenizer_of("byte-level")
    assert len(tokenizer.encode(TEXTS[1])) > 18
    expected = plain_bits(network, tokenizer, TEXTS, tokenizer.bos_token_id, window=9, overlap=4)
    name = f"hf:{tmp_path},window=9,overlap=4,lanes=3"
    assert total_bits(TEXTS, name) == pytest.approx(expected, rel=1e-5)
    assert total_bits(TEXTS, name, step=True, quiet=False) == pytest.approx(expected, rel=1e-5)
    said = capsys.readouterr().err
    assert "reads its window again" not in said and ("in one lane" in said) == (architecture == "rwkv")


@pytest.mark.parametrize("family", ["merging", "sentencepiece"])
def test_a_loaded_model_has_its_own_window_and_keeps_its_mode(family):
    network = network_of("gpt2", n_positions=12)
    tokenizer = tokenizer_of(family)
    expected = plain_bits(network, tokenizer, TEXTS, tokenizer.bos_token_id, window=12, overlap=None)
    network.train()
    assert total_bits(TEXTS, (network, tokenizer)) == pytest.approx(expected, rel=1e-5)
    total_bits(TEXTS[:1], (network, tokenizer), step=True)
    assert all(part.training and "forward" not in vars(part) for part in network.modules())
    with pytest.raises(WordbetError, match=r"Give the pair \(model, tokenizer\)"):
        evaluated(TEXTS, [network])


@pytest.mark.parametrize(
    ("architecture", "settings"),
    [("mpt", {"max_seq_len": 10}), ("roberta", {"max_position_embeddings": 12, "is_decoder": True, "pad_token_id": 1})],
)
def test_windows_that_the_harness_does_not_find(architecture, settings):
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "vocab_size": 450}
    config = transformers.AutoConfig.for_model(architecture, **sizes, **settings)
    network = transformers.AutoModelForCausalLM.from_config(config).eval()
    tokenizer = tokenizer_of("sentencepiece")
    expected = plain_bits(network, tokenizer, TEXTS[1:2], tokenizer.bos_token_id, window=10, overlap=None)
    assert total_bits(TEXTS[1:2], (network, tokenizer)) == pytest.approx(expected, rel=1e-5)


def test_a_second_run_notices_one_changed_weight_and_no_other_difference(tmp_path, capsys):
    network = saved(tmp_path / "model")
    (tmp_path / "words.txt").write_text("the\ncat\n")
    name = f"hf:{tmp_path / 'model'}"
    for options in ({}, {"game": "words", "vocabulary": tmp_path / "words.txt"}):
        said = []
        for change in (1, 0, 1):
            network.get_input_embeddings().weight.data[449, 3] += change
            network.save_pretrained(tmp_path / "model")
            evaluated(["the cat"], name, out=tmp_path / "kept", quiet=False, **options)
            said.append("unchanged" in capsys.readouterr().err)
        assert said == [False, True, False]


def test_play_asks_for_no_logits_but_the_last(monkeypatch):
    network = network_of("gpt2", n_positions=16)
    # As under PEFT, whose forward pass names few of its arguments.
    forward = network.forward
    monkeypatch.setattr(network, "forward", lambda *arguments, **options: forward(*arguments, **options))
    shapes = []
    network.lm_head.register_forward_hook(lambda _, __, logits: shapes.append(logits.shape))
    total_bits(TEXTS[1:2], (network, tokenizer_of("byte-level")), step=True)
    assert max(shape[1] for shape in shapes if len(shape) == 3) < 8


def test_a_tokenizer_that_is_written_in_python():
    network = network_of("llama", vocab_size=384)
    tokenizer = transformers.ByT5Tokenizer()
    expected = plain_bits(network, tokenizer, TEXTS[2:3], tokenizer.eos_token_id, window=99, overlap=None)
    assert total_bits(TEXTS[2:3], (network, tokenizer)) == pytest.approx(expected, rel=1e-5)


def test_a_cache_that_is_wrong_is_not_used(monkeypatch, capsys):
    monkeypatch.setattr(stepping.RoomyLayer, "get_seq_length", lambda layer: 1)
    pair = network_of("gpt2"), tokenizer_of("byte-level")
    assert total_bits(TEXTS, pair, step=True, quiet=False) == pytest.approx(total_bits(TEXTS, pair), rel=1e-5)
    assert "reads its window again" in capsys.readouterr().err


def test_a_loaded_model_plays_the_word_game_as_its_name_does(tmp_path):
    pair = saved(tmp_path / "model"), tokenizer_of("byte-level")
    (tmp_path / "words.txt").write_text("the\ncat\nsat\n")
    options = {"game": "words", "vocabulary": tmp_path / "words.txt"}
    first, second = evaluated(["the cat sat", "the mat"], [pair, f"hf:{tmp_path / 'model'}"], **options)[0].systems
    assert first["pp_sh"] == pytest.approx(second["pp_sh"], rel=1e-4)


class Bigram(torch.nn.Module):
    start_token, window = 0, 16

    def __init__(self, dtype):
        super().__init__()
        self.table = torch.nn.Embedding(256, 256, dtype=dtype)

    def logits(self, tokens):
        return self.table(torch.from_numpy(tokens))


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_a_network_of_ones_own_may_return_tensors(dtype):
    model = Bigram(dtype)
    logs = model.table.weight.detach().double().log_softmax(-1)
    assert total_bits(["ab"], model) == pytest.approx(-float(logs[0, 97] + logs[97, 98]) / math.log(2))


def test_the_guides_wrapper_works_as_it_is_printed(tmp_path, monkeypatch):
    guide = (Path(__file__).parents[4] / "docs/compare.md").read_text()
    wrapper = re.search(r"```python\n(# mine\.py\n.*?)```", guide, re.S)[1]
    assert len(wrapper.splitlines()) <= 15
    (tmp_path / "mine.py").write_text(wrapper)
    (tmp_path / "model.py").write_text("import torch\nGPT = lambda: torch.nn.Embedding(2, 2)\n")
    letters("ab").save(str(tmp_path / "tokenizer.json"))
    torch.save({"weight": torch.tensor([[1.0, 3], [1, 1]]).log()}, tmp_path / "weights.pt")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    try:
        assert total_bits(["aba"], "python:mine:Mine") == pytest.approx(-math.log2(1 / 4 * 3 / 4 * 1 / 2))
    finally:
        for name in ("mine", "model"):
            sys.modules.pop(name, None)
