"""`wordbet evaluate` beside lm-evaluation-harness, each as a whole command. It needs `pip install lm_eval`.

Targets: the same bits per byte to 0.0001; one pass no slower than the harness at its best batch size; and play with
64 lanes at most 1.7 times as long as one pass.
"""

import argparse
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.submission_runs import quickest_runs
from wordbet.cli.output import print_table
from wordbet.game.bytes.passages import draw_passages
from wordbet.game.dice import Dice
from wordbet.text.documents import Document, read_documents

_TOLERANCE = 1e-4
_CODE_BYTES = range(3_000, 12_000)
_WHOLE = 1 << 20

# It skips the index of the harness's own tasks and its bootstrap, which would only make it slower.
_HARNESS = """
import contextlib, json, logging, sys
logging.disable(logging.WARNING)
import lm_eval, lm_eval.tasks
model, path, batch_size = sys.argv[1:]
task = {
    "task": "text", "dataset_path": "json", "dataset_kwargs": {"data_files": {"test": path}}, "test_split": "test",
    "output_type": "loglikelihood_rolling", "doc_to_text": "", "doc_to_target": "text",
    "metric_list": [{"metric": "bits_per_byte"}, {"metric": "word_perplexity"}],
}
with contextlib.redirect_stdout(sys.stderr):
    scores = lm_eval.simple_evaluate(
        "hf", {"pretrained": model, "dtype": "float32", "add_bos_token": False}, [task], device="cpu",
        batch_size=int(batch_size), task_manager=lm_eval.tasks.TaskManager(include_defaults=False), bootstrap_iters=0,
    )["results"]["text"]
print(json.dumps({"systems": [{name: scores[f"{name},none"] for name in ("bits_per_byte", "word_perplexity")}]}))
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--text", type=Path, required=True, help="Documents with domains. Python's own code is added.")
    parser.add_argument("--model", default="distilbert/distilgpt2")
    parser.add_argument("--passages", type=int, default=64)
    parser.add_argument("--passage-bytes", type=int, default=_WHOLE, help="By default, whole documents.")
    parser.add_argument("--batch-sizes", type=int, nargs="+", default=[1, 4, 16])
    parser.add_argument("--play", action="store_true", help="Also play. The passages must fit the model's window.")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    documents = [*read_documents(options.text), *python_code()]
    passages = draw_passages(documents, options.passages, options.passage_bytes, Dice(1))
    with TemporaryDirectory(prefix="wordbet-benchmark-") as folder:
        path = Path(folder, "text.jsonl")
        path.write_text("".join(json.dumps({"text": passage.text.decode()}) + "\n" for passage in passages))
        evaluate = ["-m", "wordbet", "evaluate", path, "--json"]
        commands = {"one pass": [*evaluate, f"hf:{options.model}"]}
        if options.play:
            commands["play, 64 lanes"] = [*evaluate, f"hf:{options.model},lanes=64", "--step"]
        for size in options.batch_sizes:
            commands[f"harness, batch size {size}"] = ["-c", _HARNESS, options.model, path, size]
        runs = quickest_runs(commands, options.repeats)

    scores = {name: run.scores["systems"][0] for name, run in runs.items()}
    rates = [each["bits_per_byte"] for each in scores.values()]
    rows = []
    for name, run in runs.items():
        figures = [f"{scores[name]['bits_per_byte']:.7f}", f"{scores[name]['word_perplexity']:.6g}"]
        rows.append([name, *figures, run.seconds, round(run.peak_mib), run.seconds / runs["one pass"].seconds])
    ours = scores["one pass"]
    title = f"{options.model} on {len(passages)} passages: {ours['bytes']:,} bytes, {ours['tokens']:,} tokens"
    print_table(["command", "bits per byte", "word perplexity", "s", "peak MiB", "times as long"], rows, title)
    if max(rates) - min(rates) > _TOLERANCE:
        sys.exit("They disagree.")


def python_code() -> list[Document]:
    files = sorted(Path(argparse.__file__).parent.glob("*.py"))
    return [Document(path.name, "code", path.read_bytes()) for path in files if path.stat().st_size in _CODE_BYTES]


if __name__ == "__main__":
    main()
