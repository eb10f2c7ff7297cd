"""`wordbet study`: the papers' experiments."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wordbet.cli.options import AsJson, Column, Encoding, Lowercase, Raw, StripPunctuation, VocabularyFile, load_text
from wordbet.cli.output import format_value, print_json, print_table, warn

study = typer.Typer(help="Repeat a paper's experiment on your own text.", no_args_is_help=True)
commands = typer.Typer()
commands.add_typer(study, name="study", rich_help_panel="Models")

_ENTRANTS = ["kneser-ney:2", "kneser-ney:3", "kneser-ney:4"]
_LINES = {
    "reference words": "items",
    "PP_Sh": "pp_sh",
    "95% interval": None,
    "PP_text": "pp_text",
    "PP_is (full text, words only)": "pp_is",
    "words in list": "in_list",
    "mean rank": "mean_rank",
    "words at rank 1": "rank_1",
    "words at ranks 1 to 5": "rank_5",
}


@study.command()
def campaign(
    training: Annotated[Path, typer.Argument(help="The training text.")],
    test: Annotated[Path, typer.Argument(help="The test text.")],
    vocabulary: Annotated[Path | None, typer.Option(help="Without it, one is made from the training text.")] = None,
    size: Annotated[int, typer.Option(help="Entries of a vocabulary made here.")] = 20_000,
    items: Annotated[int, typer.Option(help="Number of items.")] = 10_000,
    top: Annotated[int, typer.Option(help="Words in a list.")] = 5_000,
    entrant: Annotated[
        list[str] | None, typer.Option(help=f"KIND or KIND:ORDER. Default: {', '.join(_ENTRANTS)}.")
    ] = None,
    sampling: Annotated[Literal["token", "sentence"], typer.Option(help="`sentence` is the paper's.")] = "token",
    seed: Annotated[int | None, typer.Option(help="Random unless given.")] = None,
    raw: Raw = None,
    column: Column = None,
    lowercase: Lowercase = False,
    strip_punctuation: StripPunctuation = False,
    as_json: AsJson = False,
) -> None:
    """Run the 1998 campaign over HTTP, on a scratch server, and print the paper's two tables."""
    from wordbet.studies.first_campaign import run_campaign

    settings = {"items": items, "top": top, "vocabulary_size": size, "sampling": sampling, "seed": seed}
    text_settings = {"raw": raw, "text_column": column, "lowercase": lowercase, "strip_punctuation": strip_punctuation}
    results = run_campaign(training, test, vocabulary, entrant or _ENTRANTS, settings | text_settings)
    if as_json:
        print_json(results)
        return
    for subset, title in (("all", "Table 1: all words"), ("known", "Table 2: without unknown words")):
        rows = (
            [label, *(_cell(scores[subset], name) for scores in results.values())] for label, name in _LINES.items()
        )
        print_table(["", *results], rows, title)


def _cell(scores: dict[str, Any], name: str | None) -> Any:
    if name or scores.get("pp_sh_low") is None:
        return scores.get(name or "")
    return f"{format_value(scores['pp_sh_low'])} to {format_value(scores['pp_sh_high'])}"


@study.command()
def prediction(
    texts: Annotated[list[Path], typer.Argument(metavar="TEXT...", help="Each is studied apart; results are pooled.")],
    out: Annotated[Path, typer.Option(help="The folder of results. Give the same one again to resume.")],
    largest: Annotated[int, typer.Option(min=100, help="Skip training sets of more sentences.")] = 100_000,
    family: Annotated[
        list[str] | None, typer.Option(help="letters, words, class-s, class-m, class-l or mdi. Repeatable.")
    ] = None,
    order: Annotated[list[int] | None, typer.Option(help="Instead of each family's usual orders. Repeatable.")] = None,
    vocabulary_size: Annotated[
        list[int] | None, typer.Option(min=2, help="Instead of 300, 3000 and 20000. Repeatable.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Of the shuffle.")] = 0,
    raw: Raw = None,
    column: Column = None,
    lowercase: Lowercase = False,
    strip_punctuation: StripPunctuation = False,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Chen: how well an exponential model's training run predicts its test cross-entropy."""
    from wordbet.studies.prediction.figure import draw_optimism
    from wordbet.studies.prediction.findings import find
    from wordbet.studies.prediction.grid import Grid
    from wordbet.studies.prediction.material import Material
    from wordbet.studies.prediction.trials import run_trials
    from wordbet.text.normalisation import Normalisation

    grid = Grid(largest, family or (), order or (), vocabulary_size or ())
    normalisation = Normalisation(lowercase, strip_punctuation)
    materials = [
        Material(str(text), load_text(text, normalisation, raw, encoding, column=column), seed) for text in texts
    ]
    outcomes = run_trials(materials, grid, out / "models")
    findings = find(outcomes)
    figure = out / "optimism.svg"
    draw_optimism(outcomes, figure)
    warn(findings.warnings)
    if as_json:
        print_json({**asdict(findings), "figure": str(figure), "models": [each.model_dump() for each in outcomes]})
        return
    print_table(
        ["models", "number", "correlation", "mean absolute error", "RMSE", "largest error"],
        [(name, *astuple(accuracy)) for name, accuracy in findings.accuracy.items()],
        "Predicted against measured cross-entropy, in nats, with the paper's γ",
    )
    print_table(["statistic", "RMSE", "coefficient"], map(astuple, findings.rivals), "Predictors of optimism")
    print(f"Fitted γ: {findings.gamma:.3f}\nFigure: {figure}")


@study.command("windows")
def study_windows(
    train: Annotated[Path, typer.Argument(metavar="TRAIN", help="The training text, tokenised.")],
    test: Annotated[Path, typer.Argument(metavar="TEST", help="The test text, tokenised.")],
    vocabulary: VocabularyFile,
    windows: Annotated[int, typer.Option(min=1, help="Number of sliding windows.")] = 12_000,
    fragments: Annotated[
        list[int] | None,
        typer.Option(min=0, help="A multigram's size; repeatable. Default: 125,000, 250,000, 500,000, 1,000,000."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Alain and Boëffard: ranks of two-word windows under trigrams and multigrams."""
    from wordbet.studies import windows as experiment
    from wordbet.text.vocabulary import read_vocabulary

    words = read_vocabulary(vocabulary)
    texts = [load_text(path, words.normalisation, None, vocabulary=words) for path in (train, test)]
    rows = experiment.study_windows(texts[0], texts[1], words, windows, fragments or experiment.FRAGMENT_COUNTS)
    if as_json:
        print_json({"models": rows})
        return
    for title, mean, share, share_name in (
        ("All windows", "mean_rank", "censored_share", "censored"),
        ("The first mode: ranks below 200,000", "first_mode_mean_rank", "first_mode_share", "share"),
    ):
        cells = [
            [row["model"], row["count"], *(row[mean + end] for end in ("", "_low", "_high")), f"{row[share]:.1%}"]
            for row in rows
        ]
        print_table(["model", "counting", "mean rank", "low", "high", share_name], cells, title)
