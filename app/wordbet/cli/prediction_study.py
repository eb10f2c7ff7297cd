"""`wordbet study prediction`."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Annotated

import typer

from wordbet.cli.groups import study
from wordbet.cli.options import AsJson, Column, Encoding, Lowercase, Raw, StripPunctuation, load_text
from wordbet.cli.output import print_json, print_table, warn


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
