"""From a name to a model, and one message for each name that will not do."""

import json
import os
import re
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from tests.lm.adapters.causal import tiny
from tests.lm.adapters.causal.tiny import FOLDED, assert_agrees, brute_force, saved, torch, transformers
from tests.support import run_wordbet
from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.causal.checkpoint import default_precision
from wordbet.lm.adapters.loader import open_model
from wordbet.lm.prediction import ResumablePrediction
from wordbet.text.vocabulary import Vocabulary

WORDS = Vocabulary(FOLDED)
CONTEXTS = ["", "the cat"]


def opened(folder, options=""):
    return open_model(f"hf:{folder},nodes=all{options}", WORDS)


def refusal(name):
    with pytest.raises(WordbetError) as caught:
        open_model(f"hf:{name}", WORDS)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("family", ["byte-level", "sentencepiece"])
def test_a_folder_starts_from_the_token_between_documents(tmp_path, family, caplog):
    network = saved(tmp_path, family=family)
    with caplog.at_level("INFO"):
        assert_agrees(opened(tmp_path), brute_force(network, FOLDED, family, folded=True), CONTEXTS)
    assert "English, case folded, without punctuation (inferred from the vocabulary)" in caplog.text
    assert "hardly better than chance" in caplog.text


def test_predict_follows_the_style_that_was_downloaded(tmp_path):
    """This vocabulary alone would be taken for English."""
    brute = brute_force(saved(tmp_path / "model"), FOLDED, language="fr", folded=True)
    WORDS.write(tmp_path / "words.txt")
    style = {"vocabulary": WORDS.digest, "language": "fr", "lowercase": True, "strip_punctuation": True}
    (tmp_path / "text-style.json").write_text(json.dumps(style))
    (tmp_path / "items.jsonl").write_text('{"id": 1, "context": ["the", "cat"]}')
    files = "--items", "items.jsonl", "--vocabulary", "words.txt", "--out", "bets.jsonl"
    result = run_wordbet("predict", "hf:model,nodes=all", *files, cwd=tmp_path)
    assert "French, case folded, without punctuation (as the campaign says)" in result.stderr
    written = json.loads((tmp_path / "bets.jsonl").read_text())
    found = dict(zip(written["words"], written["bets"], strict=True))
    assert found == pytest.approx(brute.bets(["the", "cat"]), rel=5e-4)


def test_lists_that_will_be_mostly_guessed_are_announced(tmp_path, caplog):
    saved(tmp_path)
    with caplog.at_level("INFO"):
        open_model(f"hf:{tmp_path}", Vocabulary(["the", "cat", "zebra"]))
        assert "splits" not in caplog.text
        open_model(f"hf:{tmp_path}", Vocabulary(["the", "quixotic", "zebra", "jukebox"]))
    assert "splits 75% of the words" in caplog.text


def test_more_prefixes_are_read_where_most_words_are_split(tmp_path):
    saved(tmp_path)
    whole = Vocabulary(["the", "cat", "is"])
    split = Vocabulary(["the", "quixotic", "zebra", "jukebox"])
    assert open_model(f"hf:{tmp_path}", whole).nodes == 24
    assert open_model(f"hf:{tmp_path}", split).nodes == 192
    assert open_model(f"hf:{tmp_path},nodes=5", split).nodes == 5


def test_options_reach_the_network(tmp_path):
    network = saved(tmp_path)
    brute = tiny.BruteForce(network, tiny.tokenizer_of("byte-level"), 1, FOLDED, "fr")
    model = opened(tmp_path, ",start=<chat>,language=fr,lowercase=false,batch=3,device_map=auto,dtype=float64")
    assert_agrees(model, brute, CONTEXTS)
    assert (model.batch_size, model.network.module.dtype) == (3, torch.float64)


def test_a_half_precision_model_keeps_it_except_on_a_cpu(tmp_path):
    saved(tmp_path).to(torch.bfloat16).save_pretrained(tmp_path)
    assert opened(tmp_path, ",device=cpu").network.module.dtype == torch.float32
    assert opened(tmp_path, f",dtype={default_precision('cuda')}").network.module.dtype == torch.bfloat16


def test_lists_from_other_weights_are_never_resumed(tmp_path, caplog):
    """In half precision, rounding could hide a little more training."""
    network = saved(tmp_path / "model")

    def run():
        model = opened(tmp_path / "model", ",dtype=bfloat16")
        caplog.clear()
        with caplog.at_level("INFO"):
            ResumablePrediction(tmp_path / "lists", "same name", model, np.array([1]), [["the"]], 5).complete()
        return caplog.text

    run()
    assert "Going on after 1" in run()
    network.model.layers[0].mlp.up_proj.weight.data *= 1.02
    network.save_pretrained(tmp_path / "model")
    assert "Starting again" in run()


def test_a_lora_folder(tmp_path):
    peft = pytest.importorskip("peft")
    saved(tmp_path / "base")
    base = transformers.AutoModelForCausalLM.from_pretrained(tmp_path / "base")
    settings = peft.LoraConfig(target_modules=["q_proj", "v_proj"], init_lora_weights=False, task_type="CAUSAL_LM")
    tuned = peft.get_peft_model(base, settings)
    tuned.save_pretrained(tmp_path / "lora")
    model = opened(tmp_path / "lora")
    assert_agrees(model, brute_force(tuned.merge_and_unload(), FOLDED, folded=True), CONTEXTS)
    assert model.distribution([]) != pytest.approx(opened(tmp_path / "base").distribution([]), rel=0.01)


def write_gguf(path, network, tokenizer):
    gguf = pytest.importorskip("gguf")
    config, writer = network.config, gguf.GGUFWriter(path, "gpt2")
    writer.add_block_count(config.n_layer)
    writer.add_context_length(config.n_positions)
    writer.add_embedding_length(config.n_embd)
    writer.add_feed_forward_length(4 * config.n_embd)
    writer.add_head_count(config.n_head)
    writer.add_layer_norm_eps(config.layer_norm_epsilon)
    writer.add_tokenizer_model("gpt2")
    writer.add_token_list(tokenizer.convert_ids_to_tokens(list(range(len(tokenizer)))))
    writer.add_token_types([3, 3] + [1] * (len(tokenizer) - 2))
    merges = json.loads(tokenizer.backend_tokenizer.to_str())["model"]["merges"]
    writer.add_token_merges([" ".join(pair) for pair in merges])
    writer.add_bos_token_id(0)
    writer.add_eos_token_id(0)
    names = gguf.get_tensor_name_map(gguf.MODEL_ARCH.GPT2, config.n_layer)
    for name, weights in network.state_dict().items():
        is_transposed = weights.ndim == 2 and ".c_" in name
        stored = (weights.T if is_transposed else weights).contiguous().numpy()
        writer.add_tensor(names.get_name(name, try_suffixes=(".weight", ".bias")), stored)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


def test_a_gguf_file(tmp_path):
    tokenizer = tiny.tokenizer_of("byte-level")
    network = tiny.network_of("gpt2", vocab_size=len(tokenizer), n_positions=1024)
    write_gguf(tmp_path / "tiny.gguf", network, tokenizer)
    brute = brute_force(network, FOLDED, folded=True)
    assert_agrees(opened(tmp_path / "tiny.gguf"), brute, CONTEXTS)
    assert_agrees(opened(tmp_path, ",gguf=tiny.gguf"), brute, CONTEXTS)


def test_remote_code_runs_only_when_trusted(tmp_path, monkeypatch):
    monkeypatch.setattr(transformers.dynamic_module_utils, "HF_MODULES_CACHE", str(tmp_path / "modules"))
    folder, mark = tmp_path / "custom", tmp_path / "ran"
    network = saved(folder)
    (folder / "own.py").write_text(
        f"import transformers\nopen({str(mark)!r}, 'w').close()\n"
        "class Config(transformers.LlamaConfig):\n    model_type = 'own'\n"
        "class Network(transformers.LlamaForCausalLM):\n    config_class = Config\n"
    )
    classes = {"AutoConfig": "own.Config", "AutoModelForCausalLM": "own.Network"}
    config = json.loads((folder / "config.json").read_text()) | {"model_type": "own", "auto_map": classes}
    (folder / "config.json").write_text(json.dumps(config))
    assert "add trust_remote_code=true" in refusal(folder)
    assert not mark.exists()
    assert_agrees(opened(folder, ",trust_remote_code=true"), brute_force(network, FOLDED, folded=True), CONTEXTS)
    assert mark.exists()


@pytest.mark.parametrize(
    ("kind", "cause"), [("roberta", "masked model"), ("t5", "encoder-decoder"), ("vit", "no causal language model")]
)
def test_other_kinds_are_refused_by_their_configuration(tmp_path, kind, cause):
    transformers.AutoConfig.for_model(kind).save_pretrained(tmp_path)
    assert cause in refusal(tmp_path) and "such as openai-community/gpt2" in refusal(tmp_path)


def test_a_network_that_looks_ahead_is_refused_whatever_it_is_called(tmp_path):
    sizes = {"vocab_size": tiny.SIZE, "intermediate_size": 8, "num_attention_heads": 2} | tiny.LAYERS
    transformers.RobertaForCausalLM(transformers.RobertaConfig(**sizes)).save_pretrained(tmp_path)
    tiny.tokenizer_of("byte-level").save_pretrained(tmp_path)
    assert "not causal" in refusal(tmp_path)


def test_a_checkpoint_without_its_output_layer(tmp_path):
    saved(tmp_path).model.save_pretrained(tmp_path)
    assert "lm_head.weight, and they would be random" in refusal(tmp_path)


def test_weights_of_another_size_than_the_configuration_says(tmp_path):
    network = saved(tmp_path)
    network.config.intermediate_size += 8
    network.config.save_pretrained(tmp_path)
    assert "do not have the size" in refusal(tmp_path)


@pytest.mark.parametrize("size", [300, 5000])
def test_a_tokenizer_of_another_size(tmp_path, size):
    saved(tmp_path, vocab_size=size)
    assert f"and the network {size:,}. Name the one that it was trained with" in refusal(tmp_path)


def test_a_folder_without_a_tokenizer_can_borrow_one(tmp_path):
    network = saved(tmp_path / "whole", "gpt2")
    network.save_pretrained(tmp_path / "bare")
    assert "tokenizer=NAME" in refusal(tmp_path / "bare")
    borrowing = opened(tmp_path / "bare", f",tokenizer={tmp_path / 'whole'}")
    assert_agrees(borrowing, brute_force(network, FOLDED, folded=True), CONTEXTS)


def test_outputs_that_overflow(tmp_path):
    network = saved(tmp_path)
    network.lm_head.weight.data *= 1e6
    network.save_pretrained(tmp_path)
    assert "Try dtype=bfloat16" in refusal(f"{tmp_path},dtype=float16")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("name,nodes=many", "nodes=N"),
        ("name,precision=half", "no option 'precision'"),
        ("name,dtype=half", "'bfloat16'"),
        ("name,batch=0", "batch"),
        ("name,device=cpu,device_map=auto", "not both"),
        ("name,device=gpu", "is no device"),
        ("name,device=cuda:99", "finds no device cuda:99"),
        ("./absent", "no such file or folder"),
        (__file__, "not GGUF"),
    ],
)
def test_a_malformed_name(name, cause):
    assert cause in refusal(name)


def test_a_forgotten_prefix(tmp_path):
    for name in ("distilbert/distilgpt2", str(tmp_path)):
        with pytest.raises(WordbetError, match=f"write hf:{name}"):
            open_model(name, WORDS)


def test_a_missing_extra(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("wordbet.lm.adapters.causal.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "torch", None)
    assert re.search(r'needs torch, from the `hf` extra. Run: .*pip install .*"torch>=', refusal("name"))


class Hub(BaseHTTPRequestHandler):
    """Refuses as the hub does, for the reason that the model is named after."""

    def do_GET(self):
        code = next(code for code in ("GatedRepo", "RepoNotFound", "RevisionNotFound") if code in self.path)
        self.send_response(403 if code == "GatedRepo" else 404)
        self.send_header("X-Error-Code", code)
        self.send_header("Content-Length", "0")
        self.end_headers()

    do_HEAD = do_GET


def test_what_the_hub_refuses(tmp_path):
    causes = {
        "GatedRepo": "it is gated. Accept its terms",
        "RepoNotFound": "no folder or hub model of that name",
        "RevisionNotFound,revision=v9": "no revision 'v9'",
    }
    WORDS.write(tmp_path / "words.txt")
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as hub:
        threading.Thread(target=hub.serve_forever, daemon=True).start()
        environment = os.environ | {"HF_ENDPOINT": f"http://127.0.0.1:{hub.server_port}", "HF_HOME": str(tmp_path)}
        for name, cause in causes.items():
            arguments = "perplexity", f"hf:lab/{name}", "words.txt", "--vocabulary", "words.txt"
            result = run_wordbet(*arguments, cwd=tmp_path, env=environment, check=False)
            loading, error = result.stderr.splitlines()
            assert result.returncode == 1 and loading.startswith("Loading hf:lab/") and cause in error
        hub.shutdown()
