"""The jobs that end a run: scoring an upload, and putting chunks together."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from wordbet.base.errors import WordbetError
from wordbet.formats.checks import ListRules
from wordbet.formats.scoring import score_submission
from wordbet.game.rows import ItemRows
from wordbet.server.jobs.tables import Job
from wordbet.server.jobs.work import Commit, Work
from wordbet.server.leaderboard.scores import scores_of
from wordbet.server.submissions import results
from wordbet.server.submissions.outcomes import end_scored
from wordbet.server.submissions.tables import Submission


def score_upload(work: Work) -> Commit:
    submission, settings = work.submission, work.campaign.settings
    rules = ListRules(
        top=settings.top,
        fold_unknown=settings.unknown_words == "fold",
        scale=submission.source["scale"],
        encoding=submission.source["encoding"],
    )
    assert submission.file_key is not None
    with work.site.files.local(submission.file_key) as path:
        rows = score_submission(path, work.material.answers, work.material.vocabulary(submission.vocabulary_key), rules)
    return _store(work, rows, {})


def assemble_chunks(work: Work) -> Commit:
    submission, files = work.submission, work.site.files
    own = (Job.submission_id == submission.id) & (Job.run == work.job.run) & Job.result.is_not(None)
    with work.site.transaction() as db:
        chunks = [
            (payload, result or b"") for payload, result in db.execute(select(Job.payload, Job.result).where(own))
        ]
    lists = [results.unpack_rows(result) for payload, result in chunks if "windows" not in payload]
    if len({part.rank_only for part in lists}) > 1:
        raise WordbetError("The service gave bets with some lists, and none with others.")
    # A run without lists adds the private windows to what is stored.
    ranks = {} if lists else results.stored_ranks(files, submission)
    for payload, result in chunks:
        if "windows" in payload:
            ranks |= results.unpack_ranks(result)
    return _store(work, ItemRows.join(lists) if lists else results.stored_rows(files, submission), ranks)


def _store(work: Work, rows: ItemRows, ranks: results.WindowRanks) -> Commit:
    campaign, submission, files = work.campaign, work.submission, work.site.files
    rows_key = submission.rows_key = campaign.new_key("rows.npz")
    windows_key = submission.windows_key = campaign.new_key("ranks.json") if ranks else None
    files.write(rows_key, results.pack_rows(rows))
    if windows_key:
        files.write(windows_key, results.pack_ranks(ranks))
    # Fill the cache here, so that no page has to, not even at the closing.
    scores_of(work.site, campaign, [submission], "public")
    if campaign.settings.private_share:
        scores_of(work.site, campaign, [submission], "private")

    def commit(db: Session) -> None:
        stored = db.get_one(Submission, submission.id)
        end_scored(db, submission=stored, rows_key=rows_key, windows_key=windows_key)

    return commit
