"""Commands that run a model."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from wordbet.cli.options import AsJson, Encoding, ModelName, Raw, TextFile, VocabularyFile, load_text
from wordbet.cli.output import print_result

commands = typer.Typer()


@commands.command(rich_help_panel="Models")
def perplexity(
    model: ModelName,
    text: TextFile,
    vocabulary: Annotated[Path | None, typer.Option(help="Score over these words, not the model's own.")] = None,
    words_only: Annotated[bool, typer.Option("--words-only", help="Leave out </s>, as PP_Sh does.")] = False,
    raw: Raw = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Measure a model's perplexity on a full text."""
    from wordbet.lm.adapters.opening import open_model
    from wordbet.lm.perplexity import perplexity as measure
    from wordbet.text.vocabulary import read_vocabulary

    loaded = open_model(model, read_vocabulary(vocabulary) if vocabulary else None)
    corpus = load_text(text, loaded.vocabulary.normalisation, raw, encoding)
    print_result(asdict(measure(loaded, corpus, words_only=words_only)), as_json)


@commands.command(rich_help_panel="Models")
def predict(
    model: ModelName,
    items: Annotated[Path, typer.Option(help="The items file.")],
    vocabulary: VocabularyFile,
    out: Annotated[Path, typer.Option(help="The submission: .parquet (fastest), .jsonl, .csv or .tsv.")],
    top: Annotated[int, typer.Option(min=0, help="Words in each list.")] = 5000,
    as_json: AsJson = False,
) -> None:
    """Write a model's lists as a submission."""
    from wordbet.formats.records import read_items
    from wordbet.formats.writing import write_submission
    from wordbet.lm.adapters.opening import open_model
    from wordbet.lm.prediction import predict as lists_of
    from wordbet.text.vocabulary import read_vocabulary

    words, asked = read_vocabulary(vocabulary), read_items(items)
    loaded = open_model(model, words)
    write_submission(out, lists_of(loaded, asked.ids, asked.contexts, top), words)
    print_result({"items": len(asked.ids), "top": min(top, len(words)), "rank_only": loaded.rank_only}, as_json)
