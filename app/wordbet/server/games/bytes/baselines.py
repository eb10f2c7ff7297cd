"""Training a baseline, and having it read both shares in the worker's own process."""

from collections.abc import Sequence

import numpy as np

from wordbet.base.arrays import offsets_of
from wordbet.base.progress import report
from wordbet.game.bytes.alphabet import Alphabet
from wordbet.game.bytes.records import Spent, Tokenised
from wordbet.lm.baselines.byte_ngram import ByteNgram
from wordbet.lm.kinds import train_on_documents
from wordbet.lm.storage import load_byte_model
from wordbet.lm.tokens.model import Passages
from wordbet.lm.tokens.one_pass import read_in_one_pass
from wordbet.server.foundation.database import Transaction
from wordbet.server.games.bytes.material import SHARES, settings_of, texts_to_play
from wordbet.server.games.bytes.results import store_spent
from wordbet.server.games.bytes.texts import read_training_text
from wordbet.server.jobs.kinds import LONG, Commit, JobKind
from wordbet.server.lifecycle.leaks import check_baseline_training
from wordbet.server.lifecycle.overlap import letters_of_documents
from wordbet.server.subjects.baselines.training import BaselineHooks, keep_training_text, store_model
from wordbet.server.subjects.scores.cache import fill_cache
from wordbet.server.subjects.submissions.runs import RunWork, end_scored, keep_warnings
from wordbet.server.subjects.submissions.tables import Submission


def train_baseline(work: RunWork) -> Commit:
    """A rescore takes the stored model, since a later release may read the training text otherwise."""
    files = work.site.files
    model_key = work.submission.file_key
    warnings: list[str] = []
    if model_key:
        with files.local(model_key) as path:
            model = load_byte_model(path)
    else:
        model, warnings = _train(work)
        model_key = store_model(work, model)

    of_shares = (_read(model, texts_to_play(files, work.campaign, share)) for share in SHARES)
    results = work.submission.results_at(*(store_spent(files, work.campaign, spent) for spent in of_shares))
    fill_cache(work.site, work.campaign, results)

    def commit(db: Transaction) -> None:
        submission = db.get_one(Submission, work.submission.id)
        submission.file_key = model_key
        keep_warnings(submission, warnings)
        keep_training_text(db, work)
        end_scored(db, results)

    return commit


TRAIN = JobKind("train-on-bytes", LONG, train_baseline, BaselineHooks())


def _train(work: RunWork) -> tuple[ByteNgram, list[str]]:
    """Return the model, and the warnings about its training text."""
    source = work.submission.source
    with work.site.files.local(source["training"]) as path:
        training = read_training_text(path, settings_of(work.campaign))
    warnings = check_baseline_training(work.site.files, work.campaign, letters_of_documents(training.documents))
    return train_on_documents(source["kind"], training.documents, **source["options"]), warnings


def _read(model: ByteNgram, texts: Sequence[bytes]) -> list[Spent]:
    tokenised = [Tokenised.of(text, Alphabet()) for text in texts]
    sizes = np.array(list(map(len, texts)))
    passages = Passages(np.concatenate([each.tokens for each in tokenised]), offsets_of(sizes), int(sizes.max()))
    bits = np.empty(len(passages.tokens))
    for reading in read_in_one_pass(model, passages):
        report("Reading the passages", reading.done, len(bits))
        for first, run in reading.runs:
            bits[first : first + len(run)] = run
    return [each.finished(own) for each, own in zip(tokenised, np.split(bits, passages.offsets[1:-1]), strict=True)]
