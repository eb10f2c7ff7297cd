"""Each baseline's training time and memory, prediction time and perplexity, beside the Kneser-Ney trigram's."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.submission_runs import Run, run_python, workload_parser
from wordbet.cli.output import note, print_table

RECIPES = [
    "kneser-ney",
    "katz",
    "variable",
    "multigram",
    "class",
    "cache",
    "mixture",
    "mixture --fit c-log",
    "weighted-average",
    "weighted-average --order 7",
    "word-domain",
    "word-domain --combine decay",
    "word-domain --combine union",
    "reduced",
    "system-a --example french",
    "system-b",
    "system-c",
    "exponential",
]


def wordbet(*arguments: object) -> Run:
    return run_python(["-m", "wordbet", *arguments, "--json"])


def main() -> None:
    parser = workload_parser(__doc__)
    parser.add_argument("--recipe", action="append", help="a kind with its options; the first is the yardstick")
    options = parser.parse_args()
    training, test = (options.data / f"{name}.txt.xz" for name in ("train", "test"))
    vocabulary = ["--vocabulary", options.data / "vocabulary.txt"]
    rows: list[list[Any]] = []
    with TemporaryDirectory(prefix="wordbet-benchmark-") as name:
        model, items, lists = (Path(name, file) for file in ("model", "items.jsonl", "lists.parquet"))
        wordbet("sample", test, *vocabulary, "--items", options.items, "--seed", 1, "--out", name)
        for recipe in options.recipe or RECIPES:
            kind, *choices = recipe.split()
            trained = wordbet("train", kind, training, *choices, *vocabulary, "--out", model)
            predicted = wordbet("predict", model, "--items", items, *vocabulary, "--top", options.top, "--out", lists)
            measured = None if predicted.scores["rank_only"] else wordbet("perplexity", model, test)
            perplexity = measured and measured.scores["perplexity"]
            costs = [
                round(each) for each in (trained.seconds, trained.cpu_seconds, trained.peak_mib, predicted.seconds)
            ]
            rows.append([recipe, *costs, trained.scores.get("ngrams"), perplexity])
            note(f"{recipe}: {trained.scores}")
    header = ["recipe", "train s", "CPU s", "peak MiB", "predict s", "n-grams", "perplexity", "ratio"]
    print_table(header, [[*row, row[-1] and row[-1] / rows[0][-1]] for row in rows])


if __name__ == "__main__":
    main()
