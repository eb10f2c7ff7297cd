"""`wordbet corpus-report`."""

from dataclasses import asdict
from typing import Annotated

import typer

from wordbet.cli.options import AsJson, Column, Encoding, Lowercase, Raw, StripPunctuation, TextFile, load_text
from wordbet.cli.output import print_json, print_table

commands = typer.Typer()


@commands.command(rich_help_panel="Texts")
def corpus_report(
    text: TextFile,
    characters: Annotated[bool, typer.Option("--characters", help="Count characters instead of words.")] = False,
    raw: Raw = None,
    column: Column = None,
    lowercase: Lowercase = False,
    strip_punctuation: StripPunctuation = False,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Show a text's Zipf slopes and its coverage by vocabulary size; --json adds the curves."""
    from wordbet.text import corpus_report as statistics
    from wordbet.text.normalisation import Normalisation

    corpus = load_text(text, Normalisation(lowercase, strip_punctuation), raw, encoding, column=column)
    report = statistics.corpus_report(corpus, characters=characters)
    if as_json:
        print_json(asdict(report))
        return
    print_table(
        ["list", "distinct", "occurrences", "slope"],
        [(curve.name, curve.types, curve.tokens, curve.slope) for curve in report.curves],
        "Zipf curves",
    )
    print_table(
        [f"most frequent {report.unit}", "share of the text"],
        [(point.size, point.share) for point in report.coverage],
        "Coverage",
    )
