"""`wordbet perplexity`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from wordbet.cli.options import AsJson, Column, Encoding, ModelName, Raw, TextFile, load_text
from wordbet.cli.output import print_result
from wordbet.cli.startup import start_quickly

commands = typer.Typer()


@commands.command(rich_help_panel="Models")
def perplexity(
    model: ModelName,
    text: TextFile,
    vocabulary: Annotated[Path | None, typer.Option(help="Score over these words, not the model's own.")] = None,
    words_only: Annotated[bool, typer.Option("--words-only", help="Leave out </s>, as PP_Sh does.")] = False,
    raw: Raw = None,
    column: Column = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Measure a model's perplexity on a full text."""
    start_quickly()
    from wordbet.lm.adapters.loader import open_with_words
    from wordbet.lm.perplexity import perplexity as measure

    loaded = open_with_words(model, vocabulary)
    corpus = load_text(
        text, loaded.vocabulary.normalisation, raw, encoding, column=column, vocabulary=loaded.vocabulary
    )
    print_result(asdict(measure(loaded, corpus, words_only=words_only)), as_json)
