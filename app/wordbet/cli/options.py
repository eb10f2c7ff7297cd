"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from wordbet.text.corpus import Corpus
    from wordbet.text.normalising import Normalisation

TextFile = Annotated[Path, typer.Argument(metavar="TEXT", help="One tokenised sentence a line, unless --raw.")]
ModelName = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="A file from `train`, an ARPA file, python:package.module:object, hf:NAME or pipe:COMMAND.",
    ),
]
VocabularyFile = Annotated[Path, typer.Option("--vocabulary", help="One word a line.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Raw = Annotated[Literal["fr", "en"] | None, typer.Option("--raw", help="The text is prose in this language: split it.")]
Lowercase = Annotated[bool, typer.Option("--lowercase", help="Fold case.")]
StripPunctuation = Annotated[bool, typer.Option("--strip-punctuation", help="Remove punctuation tokens.")]
Encoding = Annotated[str | None, typer.Option("--encoding", help="The text's encoding, where it cannot be detected.")]


def load_text(
    path: Path, normalisation: "Normalisation", raw: Literal["fr", "en"] | None, encoding: str | None = None
) -> "Corpus":
    """Read a text, and show its warnings."""
    from wordbet.cli.output import warn
    from wordbet.text.reading import read_corpus

    corpus = read_corpus(path, normalisation, raw, encoding)
    warn(corpus.warnings)
    return corpus
