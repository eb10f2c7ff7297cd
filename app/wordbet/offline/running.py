"""Running several models on one text, one at a time, so that one that fails loses no other's result."""

import gc
import os
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.base.installation import install_advice
from wordbet.base.notices import collecting_warnings, notify
from wordbet.lm.adapters.causal.pairs import is_loaded_pair, without_dropout
from wordbet.offline.evaluation import Evaluation
from wordbet.offline.fingerprints import is_the_users
from wordbet.offline.options import Options, Text, trial_of
from wordbet.offline.outputs import check_outputs
from wordbet.text.errors import printable

_LONGEST_LABEL = 200
_LONGEST_CAUSE = 500


def run_models(
    text: Text, models: list[tuple[str, Any]], options: Options, out: Path | None, files: Sequence[Path]
) -> Evaluation:
    """`models` are pairs of a label and a model. Raise only if all of them fail.

    `files` are those that the caller will write from the result.
    """
    if not models:
        raise WordbetError("There is no model to evaluate. Name at least one, such as hf:distilbert/distilgpt2.")
    check_outputs(files, out, [text, options.vocabulary, options.training, *(model for _, model in models)])
    if out:
        out.mkdir(parents=True, exist_ok=True)
    results = {}
    failures = {}
    with collecting_warnings() as warnings:
        trial = trial_of(text, options)
    for number, (label, model) in enumerate(_with_distinct_labels(models), 1):
        notify(f"Model {number} of {len(models)}: {label}")
        try:
            # What a model prints must not end up in the table or the JSON.
            with collecting_warnings(about=label) as own, redirect_stdout(sys.stderr), without_dropout(model):
                results[label] = trial.run(label, model, out)
            warnings += own
        except KeyboardInterrupt:
            if out:
                notify(f"The work so far is kept in {out}. Run the same again to go on.")
            raise
        except BaseException as error:  # A user's module may call sys.exit, and a tokenizer may panic.
            if len(models) == 1:
                raise WordbetError(f"{label}: {_cause(error, label)}") from error
            failures[label] = _cause(error, label)
            notify(f"{label} failed. The cause follows at the end.")
        if isinstance(model, str):
            _free_memory()
    if not results:
        causes = [f"{label}: {cause}" for label, cause in failures.items()]
        raise WordbetError("\n".join(["Every model failed.", *causes]))
    title = Path(text).absolute().name if isinstance(text, str | os.PathLike) else "texts given in Python"
    return Evaluation(trial, results, failures, warnings, title)


def labelled(models: Any) -> list[tuple[str, Any]]:
    """Take a mapping from labels to models, several models, or one."""
    if isinstance(models, Mapping):
        return [(str(label), model) for label, model in models.items()]
    is_several = isinstance(models, Iterable) and not (isinstance(models, str) or is_loaded_pair(models))
    return [(_label_of(model), model) for model in (models if is_several else [models])]


def _label_of(model: Any) -> str:
    if isinstance(model, str | os.PathLike):
        return os.fspath(model)
    if is_loaded_pair(model):
        return getattr(model[0], "name_or_path", "") or type(model[0]).__name__
    return getattr(model, "__name__", type(model).__name__)


def _with_distinct_labels(models: list[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    taken = set()
    for given, model in models:
        first_choice = label = printable(given, _LONGEST_LABEL)
        copies = 1
        while label in taken:
            copies += 1
            label = f"{first_choice} ({copies})"
        taken.add(label)
        yield label, model


def _free_memory() -> None:
    """For a model that was loaded here. A network refers to itself, so only the collector frees it."""
    gc.collect()
    torch = sys.modules.get("torch")
    if torch and torch.cuda.is_initialized():
        torch.cuda.empty_cache()


def _cause(error: BaseException, label: str) -> str:
    """Of an error in a user's own code, say what a traceback would: its kind, and their line that it came by."""
    if isinstance(error, WordbetError):
        return str(error).removeprefix(f"{label}: ")
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if is_the_users(frame.filename)]
    if not theirs and (advice := install_advice(error)):
        return advice
    place = f" at {Path(theirs[-1].filename).name}, line {theirs[-1].lineno}" if theirs else ""
    message = printable(" ".join(str(error).split()), _LONGEST_CAUSE)
    notes = "".join(f"\n{note}" for note in getattr(error, "__notes__", ()))
    return f"It raised {type(error).__name__}{place}: {message or 'no message'}{notes}"
