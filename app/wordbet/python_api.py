"""`wordbet.evaluate` and `wordbet.score`: what the commands of those names do, for Python."""

import logging
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from wordbet.base.errors import WordbetError
from wordbet.base.installation import advising_to_install
from wordbet.base.notices import NOTICES, WARNING
from wordbet.cli.output import note
from wordbet.cli.progress import progress_bars
from wordbet.game.scales import Scale

if TYPE_CHECKING:
    from wordbet.offline.evaluation import Evaluation

AnyPath = str | os.PathLike[str]


def evaluate(
    text: AnyPath | Iterable[str] | Mapping[str, str | Iterable[str]],
    models: Any,
    *,
    game: Literal["bytes", "words"] = "bytes",
    out: AnyPath | None = None,
    report: AnyPath | None = None,
    quiet: bool = False,
    column: str | None = None,
    domain_column: str | None = None,
    encoding: str | None = None,
    seed: int | None = None,
    step: bool = False,
    passages: int | None = None,
    passage_bytes: int | None = None,
    vocabulary: AnyPath | None = None,
    training: AnyPath | None = None,
    items: int | None = None,
    top: int | None = None,
    raw: str | None = None,
    lowercase: bool = False,
    strip_punctuation: bool = False,
) -> "Evaluation":
    """Compare models on a text, in bits per byte or in the word game.

    `text` is a path, a list of strings that are each a document, or a mapping from domains to such lists.
    `models` is a list, or a mapping from labels.
    A model is a name such as "hf:distilbert/distilgpt2", an object of your own, or a pair of a `transformers` model
    and its tokenizer. `quiet` hides the progress. The other arguments are the flags of `wordbet evaluate`.

    A model that fails gives a warning, and is among the result's `failures`. If all fail, a `WordbetError` is raised.
    """
    from wordbet.offline.options import checked_options
    from wordbet.offline.running import labelled, run_models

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
    files = [Path(report)] if report else []
    with advising_to_install(), _telling(quiet=quiet):
        evaluation = run_models(text, labelled(models), options, Path(out) if out else None, files)
    for label, cause in evaluation.failures.items():
        warnings.warn(f"{label} failed: {cause}", stacklevel=2)
    if report:
        evaluation.write_report(report)
    return evaluation


def score(
    submission: AnyPath,
    answers: AnyPath,
    vocabulary: AnyPath,
    *,
    top: int | None = None,
    manifest: AnyPath | None = None,
    campaign_vocabulary: AnyPath | None = None,
    unknown_words: Literal["refuse", "fold"] = "refuse",
    scale: Scale = "probability",
    encoding: str | None = None,
    lowercase: bool = False,
    strip_punctuation: bool = False,
    entropy_weight: float = 0.1,
    low_bet_bits: Sequence[int] | None = None,
) -> dict[str, Any]:
    """Score a submission of the word game. The arguments and the result are those of `wordbet score --json`."""
    with advising_to_install():
        from wordbet.formats.checks import ListRules
        from wordbet.offline.scoring import score_files
        from wordbet.text.normalisation import Normalisation

    if unknown_words not in ("refuse", "fold"):
        raise WordbetError("unknown_words must be refuse or fold.")
    if scale not in get_args(Scale):
        raise WordbetError(f"scale must be one of: {', '.join(get_args(Scale))}.")
    with _telling(quiet=True):
        return score_files(
            Path(submission),
            Path(answers),
            Path(vocabulary),
            manifest=Path(manifest) if manifest else None,
            campaign_vocabulary=Path(campaign_vocabulary) if campaign_vocabulary else None,
            lists=ListRules(top, unknown_words == "fold", scale, encoding),
            normalisation=Normalisation(lowercase, strip_punctuation),
            entropy_weight=entropy_weight,
            low_bet_bits=low_bet_bits,
        )


class _Teller(logging.Handler):
    def __init__(self, *, quiet: bool) -> None:
        super().__init__()
        self._quiet = quiet

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message.startswith(WARNING):
            # With a registry of its own, or Python would show it in only the first of several runs.
            warnings.warn_explicit(message.removeprefix(WARNING), UserWarning, "wordbet", 0, registry={})
        elif not self._quiet:
            note(message)


@contextmanager
def _telling(*, quiet: bool) -> Iterator[None]:
    """Turn warnings into Python's own, and show the rest as the command does."""
    handlers, level, propagates = NOTICES.handlers, NOTICES.level, NOTICES.propagate
    NOTICES.handlers = [_Teller(quiet=quiet)]
    NOTICES.setLevel(logging.INFO)
    NOTICES.propagate = False
    try:
        with nullcontext() if quiet else progress_bars():
            yield
    finally:
        NOTICES.handlers = handlers
        NOTICES.setLevel(level)
        NOTICES.propagate = propagates
