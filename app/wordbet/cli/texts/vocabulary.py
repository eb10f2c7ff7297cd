"""`wordbet vocabulary`."""

from pathlib import Path
from typing import Annotated

import typer

from wordbet.base.files import refuse_overwriting
from wordbet.cli.options import (
    AsJson,
    Column,
    Encoding,
    Lowercase,
    Raw,
    StripPunctuation,
    TextFile,
    load_text,
)
from wordbet.cli.output import print_result

commands = typer.Typer()


@commands.command(rich_help_panel="Texts")
def vocabulary(
    text: TextFile,
    out: Annotated[Path, typer.Option(help="The vocabulary file.")],
    size: Annotated[int, typer.Option(min=2, help="Entries, <unk> included.")] = 20_000,
    raw: Raw = None,
    column: Column = None,
    lowercase: Lowercase = False,
    strip_punctuation: StripPunctuation = False,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """List the most frequent words of a training text, and <unk>."""
    from wordbet.text.normalisation import Normalisation
    from wordbet.text.vocabulary import most_frequent

    refuse_overwriting(out, text)
    normalisation = Normalisation(lowercase, strip_punctuation)
    corpus = load_text(text, normalisation, raw, encoding, column=column)
    words = most_frequent(corpus.word_counts(), size, normalisation)
    words.write(out)
    coverage = float((corpus.word_ids(words) != words.unknown_id).mean())
    print_result({"size": len(words), "coverage": coverage}, as_json)
