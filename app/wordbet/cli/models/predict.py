"""`wordbet predict`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wordbet.base.files import refuse_overwriting
from wordbet.cli.options import AsJson, ModelName, VocabularyFile
from wordbet.cli.output import note, print_result, warn

if TYPE_CHECKING:
    from wordbet.lm.prediction import ResumablePrediction

commands = typer.Typer()
_STREAM_FOLDERS = (Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd"))


@commands.command(rich_help_panel="Models")
def predict(
    model: ModelName,
    items: Annotated[Path, typer.Option(help="The items file.")],
    vocabulary: VocabularyFile,
    out: Annotated[Path, typer.Option(help="The submission: .parquet (fastest), .jsonl, .csv or .tsv.")],
    top: Annotated[int, typer.Option(min=0, help="Words in each list.")] = 5000,
    as_json: AsJson = False,
) -> None:
    """Write a model's lists as a submission. Run again after an interruption, it goes on where it stopped."""
    from wordbet.formats.items import read_items
    from wordbet.formats.writers import check_submission_name, write_submission
    from wordbet.lm.adapters.loader import identity_of, open_model
    from wordbet.lm.edges import Presorted
    from wordbet.lm.prediction import ResumablePrediction
    from wordbet.lm.prediction import predict as lists_of
    from wordbet.text.style import declared_style
    from wordbet.text.vocabulary import read_vocabulary

    check_submission_name(out)
    refuse_overwriting(out, model, items, vocabulary)
    asked = read_items(items)
    # Not `open_with_words`: the warning below must come before a model that takes minutes to load.
    words = read_vocabulary(vocabulary)
    style = declared_style(vocabulary, words)
    # The server would refuse long lists only after all the work.
    if style and style.top and min(top, len(words)) > style.top:
        warn([f"The campaign takes at most {style.top:,} words a list. To submit, give --top {style.top}."])
    loaded = open_model(model, words, style)
    is_stream = out.parent in _STREAM_FOLDERS or (out.exists() and not out.is_file())
    # An n-gram model makes a list faster than it could be saved.
    if is_stream or isinstance(loaded, Presorted):
        write_submission(out, lists_of(loaded, asked.ids, asked.contexts, top), words)
    else:
        folder = out.with_name(f"{out.name}.partial")
        prediction = ResumablePrediction(folder, identity_of(model), loaded, asked.ids, asked.contexts, top)
        _complete(prediction, folder)
        write_submission(out, prediction.blocks(), words)
        prediction.discard()
    print_result({"items": len(asked.ids), "top": min(top, len(words)), "rank_only": loaded.rank_only}, as_json)


def _complete(prediction: "ResumablePrediction", folder: Path) -> None:
    try:
        prediction.complete()
    except BaseException:
        if folder.is_dir():
            note(f"The lists so far are in {folder}. Run the same command again to go on.")
        raise
