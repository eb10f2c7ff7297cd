"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wordbet.game import scales

if TYPE_CHECKING:
    from wordbet.text.corpus import Corpus
    from wordbet.text.normalisation import Normalisation
    from wordbet.text.vocabulary import Vocabulary

TextFile = Annotated[Path, typer.Argument(metavar="TEXT", help="A file, folder or archive; tokenised, unless --raw.")]
ModelName = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="A file from `train`, an ARPA file, python:package.module:object, hf:NAME or pipe:COMMAND.",
    ),
]
VocabularyFile = Annotated[Path, typer.Option("--vocabulary", help="One word a line.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Raw = Annotated[str | None, typer.Option("--raw", metavar="CODE", help="Split prose in this language: en, fr, de, hi…")]
Column = Annotated[str | None, typer.Option("--column", help="The text's column, or `all` for whole lines.")]
Lowercase = Annotated[bool, typer.Option("--lowercase", help="Fold case.")]
StripPunctuation = Annotated[bool, typer.Option("--strip-punctuation", help="Remove punctuation tokens.")]
Encoding = Annotated[str | None, typer.Option("--encoding", help="The text's encoding, where it cannot be detected.")]
SubmissionFile = Annotated[
    Path,
    typer.Argument(
        metavar="SUBMISSION", help="JSON Lines, Parquet, Feather, a table, GEval's out.tsv, or their shards."
    ),
]
Scale = Annotated[scales.Scale, typer.Option("--scale", help="What the bets are.")]
SubmissionEncoding = Annotated[
    str | None, typer.Option("--encoding", help="The submission's encoding, where it cannot be detected.")
]
Secret = Annotated[
    str | None, typer.Option("--secret", envvar="WORDBET_SERVICE_SECRET", help="The service's bearer token.")
]


def load_text(
    path: Path,
    normalisation: "Normalisation",
    raw: str | None,
    encoding: str | None = None,
    *,
    column: str | None = None,
    domain_column: str | None = None,
    vocabulary: "Vocabulary | None" = None,
) -> "Corpus":
    """Read a text, say what it was taken to be, and show its warnings."""
    from wordbet.cli.output import note, warn
    from wordbet.text.reading import read_corpus

    corpus = read_corpus(
        path, normalisation, raw, encoding, column=column, domain_column=domain_column, vocabulary=vocabulary
    )
    if corpus.recognised:
        note(corpus.recognised)
    warn(corpus.warnings)
    return corpus
