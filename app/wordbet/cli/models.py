"""Commands that run a model."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from wordbet.cli.options import AsJson, Encoding, ModelName, Raw, TextFile, load_text
from wordbet.cli.output import print_result

commands = typer.Typer()


@commands.command(rich_help_panel="Models")
def perplexity(
    model: ModelName,
    text: TextFile,
    words_only: Annotated[bool, typer.Option("--words-only", help="Leave out </s>, as PP_Sh does.")] = False,
    raw: Raw = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Measure a model's perplexity on a full text."""
    from wordbet.lm.perplexity import perplexity as measure
    from wordbet.lm.storage import load_model

    loaded = load_model(Path(model))
    corpus = load_text(text, loaded.vocabulary.normalisation, raw, encoding)
    print_result(asdict(measure(loaded, corpus, words_only=words_only)), as_json)
