"""The peak memory of `wordbet evaluate` on one huge document, and with a vocabulary of 256,000 tokens."""

import argparse
import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.submission_runs import run_python
from wordbet.base.arrays import Floats, Ints
from wordbet.cli.output import print_table
from wordbet.game.bytes.passages import character_start
from wordbet.text.documents import read_documents

_LARGE_VOCABULARY = 256_000
_LONG_WINDOW = 8192
_SMALL_TEXT_BYTES = 20_000
_PLAYED = ("--step", "--passages", "64", "--passage-bytes", "32")
_TOKENIZER_VARIABLE = "BENCHMARK_TOKENIZER"


class EvenOnBytes:
    """It takes no memory, so the peak is the referee's own."""

    start_token = 0
    window = 4096
    size = 256

    def logits(self, tokens: Ints) -> Floats:
        return np.broadcast_to(0.0, (*tokens.shape, self.size))


class EvenOnTokens(EvenOnBytes):
    size = 512

    def __init__(self) -> None:
        self.tokenizer = os.environ[_TOKENIZER_VARIABLE]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--text", type=Path, required=True, help="It is repeated to fill the document.")
    parser.add_argument("--megabytes", type=int, default=100)
    options = parser.parse_args()
    text = b"\n".join(document.text for document in read_documents(options.text))
    with TemporaryDirectory(prefix="wordbet-benchmark-") as name:
        folder = Path(name)
        small = _document(folder / "small.txt", text, _SMALL_TEXT_BYTES)
        huge = _document(folder / "huge.txt", text, options.megabytes * 10**6)
        _save_models(folder, text)
        os.environ[_TOKENIZER_VARIABLE] = str(folder / "tokenizer.json")
        own = "python:benchmarks.evaluate_memory"
        commands = {
            "20 kB, a model of bytes": [small, f"{own}:EvenOnBytes"],
            f"{options.megabytes} MB, a model of bytes": [huge, f"{own}:EvenOnBytes"],
            f"{options.megabytes} MB, a model of 512 tokens": [huge, f"{own}:EvenOnTokens"],
            "20 kB, a tiny Llama of 512 tokens": [small, f"hf:{folder}/{EvenOnTokens.size}"],
            "20 kB, a tiny Llama of 256,000 tokens": [small, f"hf:{folder}/{_LARGE_VOCABULARY}"],
            "the same, 64 passages played": [options.text, f"hf:{folder}/{_LARGE_VOCABULARY}", *_PLAYED],
        }
        report = ["--json", "--report", folder / "report.html"]
        runs = {name: run_python(["-m", "wordbet", "evaluate", *words, *report]) for name, words in commands.items()}
    print_table(["run", "s", "peak MiB"], ([name, run.seconds, round(run.peak_mib)] for name, run in runs.items()))


def _document(path: Path, text: bytes, size: int) -> Path:
    repeated = text * (size // len(text) + 1)
    path.write_bytes(repeated[: character_start(repeated, size)])
    return path


def _save_models(folder: Path, text: bytes) -> None:
    """Save a small tokenizer, and a random network for it and for the same with many more tokens."""
    # Late, or the models above would bring these into the process that is measured.
    import tokenizers
    import transformers

    small = tokenizers.ByteLevelBPETokenizer()
    small.train_from_iterator([text.decode()], EvenOnTokens.size, special_tokens=["<s>"], show_progress=False)
    small.save(str(folder / "tokenizer.json"))
    for size in (EvenOnTokens.size, _LARGE_VOCABULARY):
        settings = json.loads(small.to_str())
        settings["model"]["vocab"] |= {f"unused{token}": token for token in range(small.get_vocab_size(), size)}
        grown = tokenizers.Tokenizer.from_str(json.dumps(settings))
        transformers.PreTrainedTokenizerFast(tokenizer_object=grown, bos_token="<s>").save_pretrained(
            folder / str(size)
        )
        shape = {"hidden_size": 16, "intermediate_size": 32, "num_hidden_layers": 1, "num_attention_heads": 2}
        config = transformers.LlamaConfig(vocab_size=size, max_position_embeddings=_LONG_WINDOW, **shape)
        transformers.LlamaForCausalLM(config).save_pretrained(folder / str(size))


if __name__ == "__main__":
    main()
