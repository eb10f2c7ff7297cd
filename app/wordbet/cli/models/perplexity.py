"""`wordbet perplexity`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wordbet.base.files import refuse_overwriting
from wordbet.cli.options import AsJson, Column, Encoding, ModelName, Raw, TextFile, load_text
from wordbet.cli.output import print_result
from wordbet.cli.startup import start_quickly

if TYPE_CHECKING:
    from wordbet.text.corpus import Corpus
    from wordbet.text.vocabulary import Vocabulary

commands = typer.Typer()


@commands.command(rich_help_panel="Models")
def perplexity(
    model: ModelName,
    text: TextFile,
    vocabulary: Annotated[Path | None, typer.Option(help="Score over these words, not the model's own.")] = None,
    words_only: Annotated[bool, typer.Option("--words-only", help="Leave out </s>, as PP_Sh does.")] = False,
    rows: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each word's bits to a .csv, .tsv, .jsonl or .parquet.")
    ] = None,
    raw: Raw = None,
    column: Column = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Measure a model's perplexity on a full text."""
    start_quickly()
    from wordbet.evaluation.row_files import check_row_file_name, write_rows
    from wordbet.lm.adapters.loader import open_with_words
    from wordbet.lm.perplexity import log_bets, perplexity_of, surprisal_rows

    if rows:
        check_row_file_name(rows)
        refuse_overwriting(rows, model, text, vocabulary)
    loaded = open_with_words(model, vocabulary)
    words = loaded.vocabulary
    corpus = load_text(text, words.normalisation, raw, encoding, column=column, vocabulary=words)
    logs = log_bets(loaded, corpus, words_only=words_only)
    result = perplexity_of(logs, corpus, words, words_only=words_only)
    if rows:
        written = _with_capitals(corpus, text, words, raw=raw, column=column, encoding=encoding)
        write_rows(rows, surprisal_rows(logs, written, words, words_only=words_only))
    print_result(asdict(result), as_json)


def _with_capitals(
    corpus: "Corpus", text: Path, words: "Vocabulary", *, raw: str | None, column: str | None, encoding: str | None
) -> "Corpus":
    """Return the same words in the text's own case, for a model that folds it. A pipe cannot be read again."""
    from wordbet.text.reading import read_corpus

    if not words.normalisation.lowercase or not (text.is_file() or text.is_dir()):
        return corpus
    cased = read_corpus(
        text, replace(words.normalisation, lowercase=False), raw, encoding, column=column, vocabulary=words
    )
    return cased if len(cased.tokens) == len(corpus.tokens) else corpus
