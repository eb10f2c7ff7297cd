"""Training a baseline, and running it in the worker's own process."""

from functools import lru_cache

from sqlalchemy.orm import Session

from wordbet.base.progress import report
from wordbet.formats.sample import one_sentence_documents, reference_of
from wordbet.game.lists import score_block
from wordbet.game.rows import ItemRows
from wordbet.game.windows.rules import WindowRules
from wordbet.lm.baseline import Baseline
from wordbet.lm.kinds import train
from wordbet.lm.perplexity import log_bets
from wordbet.lm.prediction import predict
from wordbet.lm.storage import load_model, save_model
from wordbet.lm.windows import Ranker
from wordbet.server.baselines.reference import UPLOADED, store_manifest
from wordbet.server.campaigns.drawing import read_text
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.jobs.work import Commit, Work
from wordbet.server.storage import Files
from wordbet.server.submissions.results import pack_ranks, pack_rows
from wordbet.server.submissions.runs import store_chunk
from wordbet.server.submissions.tables import Submission


def train_baseline(work: Work) -> Commit:
    files, source, material = work.site.files, work.submission.source, work.material
    vocabulary = material.vocabulary()
    with files.local(source["training"]) as path:
        model = train(source["kind"], read_text(path, work.campaign.settings), vocabulary, **source["options"])
    model_key = work.campaign.new_key("baseline.model")
    with files.scratch() as folder:
        save_model(model, folder / "baseline.model")
        files.put(model_key, folder / "baseline.model")
    answers = vocabulary.encode(material.answers.words)
    blocks = predict(model, material.items.ids, material.items.contexts, work.campaign.settings.top)
    rows = ItemRows.join(
        [score_block(block, answers[block.ids - 1], len(vocabulary), vocabulary.unknown_id) for block in blocks]
    )
    predicted, rank_only = model.training_figures().get("predicted_perplexity"), model.rank_only

    def commit(db: Session) -> None:
        submission = db.get_one(Submission, work.submission.id)
        submission.file_key, submission.predicted_perplexity = model_key, predicted
        submission.source = source | {
            "rank_only": rank_only,
            "ranks_windows": source["ranks_windows"] and not rank_only,
        }
        store_chunk(db, campaign=work.campaign, job=work.job, result=pack_rows(rows))

    return commit


def count_windows(work: Work) -> Commit:
    model, windows = _model(work.site.files, work.submission.file_key), work.material.windows
    rules = WindowRules(max_rank=work.campaign.settings.max_rank, query_budget=work.campaign.settings.query_budget)
    ranker, ranks = Ranker(model, rules), {}
    for window in work.job.payload["windows"]:
        report("Ranking windows", 0, 1)
        found = ranker.count(windows.contexts[window - 1], model.vocabulary.encode(windows.answers[window - 1]))
        ranks[window] = found.rank, found.censored
    return lambda db: store_chunk(db, campaign=work.campaign, job=work.job, result=pack_ranks(ranks))


def run_reference(work: Work) -> Commit:
    """Run the reference on every word of the test text, and store a manifest that has the result."""
    campaign, manifest, reference = work.campaign, work.material.manifest, None
    if campaign.reference == UPLOADED:
        return lambda db: None  # An upload has overtaken this job.
    if campaign.reference:
        with work.site.transaction() as db:
            baseline = db.get_one(Submission, campaign.reference)
        text = work.material.test_text()
        logs = log_bets(_model(work.site.files, baseline.file_key), one_sentence_documents(text), words_only=True)
        reference = reference_of(baseline.system.name, logs, text, manifest)
    key = store_manifest(work.material, reference)

    def commit(db: Session) -> None:
        stored = db.get_one(Campaign, campaign.id)
        if stored.reference == campaign.reference:
            stored.files = stored.files | {"manifest.json": key}

    return commit


@lru_cache(maxsize=1)
def _model(files: Files, key: str) -> Baseline:
    with files.local(key) as path:
        return load_model(path)
