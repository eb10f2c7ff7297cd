"""`wordbet study campaign`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wordbet.cli.groups import study
from wordbet.cli.options import AsJson, Column, Lowercase, Raw, StripPunctuation
from wordbet.cli.output import format_value, print_json, print_table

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
