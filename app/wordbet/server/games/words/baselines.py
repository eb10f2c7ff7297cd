"""Training a baseline, and running it in the worker's own process."""

from functools import cache

from wordbet.base.progress import report
from wordbet.game.words.rows import ItemRows
from wordbet.lm.baseline import Baseline
from wordbet.lm.kinds import KINDS, find_kind, train
from wordbet.lm.prediction import predict_and_score
from wordbet.lm.unknown_words import with_expected_unknown_words
from wordbet.lm.windows import Ranker
from wordbet.server.foundation.database import Transaction
from wordbet.server.games.words.material import material_of, settings_of
from wordbet.server.games.words.results import WindowRanks
from wordbet.server.games.words.runs import store_lists, store_windows, window_rules
from wordbet.server.games.words.texts import read_training_text
from wordbet.server.jobs.kinds import LONG, Commit, JobKind
from wordbet.server.jobs.queue import has_unfinished_jobs
from wordbet.server.lifecycle.leaks import check_baseline_training
from wordbet.server.lifecycle.overlap import letters_of_corpus
from wordbet.server.subjects.baselines.training import (
    BaselineHooks,
    keep_training_text,
    store_model,
    stored_model,
)
from wordbet.server.subjects.submissions.runs import RunWork, keep_warnings
from wordbet.server.subjects.submissions.tables import Submission


@cache
def trainable_kinds() -> list[str]:
    """Return the kinds that need nothing but a text."""
    return [kind for kind in KINDS if not _has_required_option(kind)]


def train_baseline(work: RunWork) -> Commit:
    """Train a model and store it, then score its lists on all the items.

    A rescore takes the stored model, since a later release may read the training text otherwise.
    """
    source = work.submission.source
    model_key = work.submission.file_key
    warnings: list[str] = []
    if model_key:
        model = stored_model(work.site.files, model_key)
    else:
        model, warnings = _train(work)
        model_key = store_model(work, model)
    rows = _score_lists(work, model)
    predicted_perplexity = model.training_figures().get("predicted_perplexity")
    learned = {"rank_only": model.rank_only, "ranks_windows": source["ranks_windows"] and not model.rank_only}

    def commit(db: Transaction) -> None:
        submission = db.get_one(Submission, work.submission.id)
        submission.file_key = model_key
        submission.predicted_perplexity = predicted_perplexity
        submission.source = source | learned
        keep_warnings(submission, warnings)
        has_windows_to_rank = learned["ranks_windows"] and settings_of(work.campaign).windows
        if not has_windows_to_rank:
            keep_training_text(db, work)
        store_lists(db, work, rows, then=COUNT_WINDOWS)

    return commit


def count_windows(work: RunWork) -> Commit:
    """Rank one chunk of windows with the stored model, by the same search and limits as a service's."""
    model = stored_model(work.site.files, work.submission.file_key)
    windows = material_of(work).windows
    ranker = Ranker(model, window_rules(work.campaign))
    # A baseline of 0.1.0 was counted, with no query budget. A rescore must not change its scores.
    is_searched = work.submission.source.get("searched")
    ranks: WindowRanks = {}
    for window in work.job.payload["windows"]:
        report("Ranking windows", 0, 1)
        answer = model.vocabulary.encode(windows.answers[window - 1])
        context = windows.contexts[window - 1]
        if is_searched:
            ranks[window] = ranker.search(context, answer, material_of(work).lottery(window))
        else:
            ranks[window] = ranker.count(context, answer)

    def commit(db: Transaction) -> None:
        is_last = not has_unfinished_jobs(db, submission_id=work.submission.id)
        if is_last:
            keep_training_text(db, work)
        store_windows(db, work, ranks)

    return commit


TRAIN = JobKind("train", LONG, train_baseline, BaselineHooks())
# A search's steps depend on the answers, so they must not show as progress.
COUNT_WINDOWS = JobKind("count-windows", LONG, count_windows, BaselineHooks(), shows_progress=False)


def _train(work: RunWork) -> tuple[Baseline, list[str]]:
    """Return the model, and the warnings about its training text."""
    source = work.submission.source
    vocabulary = material_of(work).vocabulary()
    with work.site.files.local(source["training"]) as path:
        training = read_training_text(path, settings_of(work.campaign), vocabulary)
    warnings = check_baseline_training(work.site.files, work.campaign, letters_of_corpus(training))
    # A vocabulary that has every word of the test is closed, and a bet on <unk> would be wasted.
    if work.campaign.preview["unknown_rate"] > 0:
        training = with_expected_unknown_words(training, vocabulary)
    return train(source["kind"], training, vocabulary, **source["options"]), warnings


def _score_lists(work: RunWork, model: Baseline) -> ItemRows:
    vocabulary = material_of(work).vocabulary()
    items = material_of(work).items
    answers = vocabulary.encode(material_of(work).answers.words)
    top = settings_of(work.campaign).top
    return ItemRows.join(list(predict_and_score(model, items.ids, items.contexts, answers, top)))


def _has_required_option(kind: str) -> bool:
    return any(field.is_required() for field in find_kind(kind).options.model_fields.values())
