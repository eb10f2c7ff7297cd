"""`wordbet evaluate`, which compares models on a text with no other step."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.options import AsJson, Encoding
from wordbet.cli.output import note, print_json, print_prose, print_table
from wordbet.cli.startup import keep_freed_memory, start_quickly

if TYPE_CHECKING:
    from wordbet.offline.evaluation import Evaluation

commands = typer.Typer()

# No scheme, and so none of the options of an hf: model, comes before the sign.
_LABELLED = re.compile(r"(?P<label>[^=:/\\]+)=(?P<name>.+)", re.DOTALL)
_MODELS_HELP = (
    "hf:NAME, python:module:object, or a file from `train byte-ngram`; with --game words, any model of words. "
    "LABEL=MODEL gives it another name."
)


def _of_bytes(help_text: str, *flags: str) -> Any:
    return typer.Option(*flags, help=help_text, rich_help_panel="The byte game")


def _of_words(help_text: str, *flags: str, **settings: Any) -> Any:
    return typer.Option(*flags, help=help_text, rich_help_panel="The word game", **settings)


def _file(help_text: str) -> Any:
    return typer.Option(help=help_text, metavar="FILE", rich_help_panel="Files to write")


@commands.command(rich_help_panel="Models")
def evaluate(
    text: Annotated[Path, typer.Argument(metavar="TEXT", help="A file, a folder or an archive.")],
    models: Annotated[list[str], typer.Argument(metavar="MODEL", help=_MODELS_HELP)],
    game: Annotated[Literal["bytes", "words"], typer.Option(help="Bits per byte, or the 1998 word game.")] = "bytes",
    column: Annotated[str | None, typer.Option(help="The text's column, or `all` for a plain text.")] = None,
    domain_column: Annotated[str | None, typer.Option(help="The domain's column, if that is not `domain`.")] = None,
    encoding: Encoding = None,
    seed: Annotated[int | None, typer.Option(help="Of the sample of passages or items; 0 unless given.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the work here, for a second run.")] = None,
    as_json: AsJson = False,
    report: Annotated[Path | None, _file("One HTML page, with charts and the text where models differ.")] = None,
    csv: Annotated[Path | None, _file("The table, with every score unrounded.")] = None,
    latex: Annotated[Path | None, _file("The table, for a paper.")] = None,
    chart: Annotated[Path | None, _file("The scores and their intervals: .svg or .pdf.")] = None,
    rows: Annotated[Path | None, _file("The bits of each token or item: .csv, .tsv, .jsonl or .parquet.")] = None,
    step: Annotated[bool, _of_bytes("Play every model, token by token.", "--step")] = False,
    passages: Annotated[int | None, _of_bytes("Read a sample of so many passages.")] = None,
    passage_bytes: Annotated[int | None, _of_bytes("The size of each; 2,048 unless given.")] = None,
    vocabulary: Annotated[Path | None, _of_words("One word a line.")] = None,
    training: Annotated[Path | None, _of_words("Or a text, whose 20,000 commonest words are taken.")] = None,
    items: Annotated[int | None, _of_words("Number of items; up to 10,000 unless given.")] = None,
    top: Annotated[int | None, _of_words("Words in each list; 5,000 unless given.")] = None,
    raw: Annotated[str | None, _of_words("Split prose in this language: en, fr, de, hi…", metavar="CODE")] = None,
    lowercase: Annotated[bool, _of_words("Fold case.", "--lowercase")] = False,
    strip_punctuation: Annotated[bool, _of_words("Remove punctuation tokens.", "--strip-punctuation")] = False,
) -> None:
    """Compare models on a text, in bits per byte, with intervals and paired tests."""
    start_quickly()
    keep_freed_memory()
    from wordbet.evaluation.charts import chart_format_of
    from wordbet.evaluation.row_files import check_row_file_name
    from wordbet.offline.options import checked_options
    from wordbet.offline.running import run_models

    options = checked_options(
        game=game,
        column=column,
        domain_column=domain_column,
        encoding=encoding,
        seed=seed,
        step=step,
        passages=passages,
        passage_bytes=passage_bytes,
        vocabulary=vocabulary,
        training=training,
        items=items,
        top=top,
        raw=raw,
        lowercase=lowercase,
        strip_punctuation=strip_punctuation,
    )
    if chart:
        chart_format_of(chart)
    if rows:
        check_row_file_name(rows)
    paths = [path for path in (csv, latex, chart, report, rows) if path]
    evaluation = run_models(text, list(map(_label_and_name, models)), options, out, paths)
    _print(evaluation, as_json)
    files = [
        (csv, evaluation.write_csv),
        (latex, evaluation.write_latex),
        (chart, evaluation.write_chart),
        (report, evaluation.write_report),
        (rows, evaluation.write_rows),
    ]
    for path, write in files:
        if path:
            write(path)
            note(f"Wrote {path}.")
    if evaluation.failures:
        raise WordbetError("\nError: ".join(f"{label}: {cause}" for label, cause in evaluation.failures.items()))


def _label_and_name(written: str) -> tuple[str, str]:
    labelled = _LABELLED.fullmatch(written)
    if labelled and not os.path.isfile(written):  # noqa: PTH113, as Path raises for a long name
        return labelled["label"], labelled["name"]
    return written, written


def _print(evaluation: "Evaluation", as_json: bool) -> None:
    from wordbet.evaluation.plain_tables import plain_table

    if as_json:
        result = {"game": evaluation.game, "signature": evaluation.signature, "systems": evaluation.systems}
        print_json(result | ({"failures": evaluation.failures} if evaluation.failures else {}))
        return
    header, *lines = plain_table(evaluation.board)
    print_table(header, lines, title=evaluation.description)
    print_prose(f"signature: {evaluation.signature}")
