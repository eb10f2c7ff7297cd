"""The Belfast papers' word domains and reduced n-grams, beside their own yardstick, the weighted-average trigram."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.baselines import wordbet
from benchmarks.trigram import argument_parser
from wordbet.cli.output import note, print_table

RECIPES = [
    "weighted-average",
    "word-domain",
    "word-domain --combine decay",
    "word-domain --combine union",
    "weighted-average --order 7",
    "reduced",
    "kneser-ney",
]


def perplexities(recipe: str, data: Path, tests: list[Path]) -> list[float]:
    kind, *choices = recipe.split()
    with TemporaryDirectory(prefix="wordbet-benchmark-") as folder:
        model = Path(folder, "model")
        vocabulary = data / "vocabulary.txt"
        trained = wordbet("train", kind, data / "train.txt.xz", *choices, "--vocabulary", vocabulary, "--out", model)
        note(f"{recipe}: {trained.scores}")
        return [wordbet("perplexity", model, test).scores["perplexity"] for test in tests]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--recipe", action="append", help="a kind with its options; the first is the yardstick")
    options = parser.parse_args()
    tests = sorted(path for path in options.data.glob("*.txt.xz") if path.name != "train.txt.xz")
    measured = {recipe: perplexities(recipe, options.data, tests) for recipe in options.recipe or RECIPES}
    yardsticks = next(iter(measured.values()))
    rows = []
    for recipe, figures in measured.items():
        pairs = zip(figures, yardsticks, strict=True)
        rows.append([recipe, *(f"{figure:.1f} ({figure / yardstick - 1:+.1%})" for figure, yardstick in pairs)])
    print_table(["recipe", *(test.name for test in tests)], rows)


if __name__ == "__main__":
    main()
