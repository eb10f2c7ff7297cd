"""The jobs of a connected model's run: a share is tokenised, then played, then scored.

The web process takes the turns, in `connections.py`. A parked job only watches, so no worker waits for a lab.
"""

from datetime import timedelta

from sqlalchemy import delete, select, update

from wordbet.game.bytes.records import pack
from wordbet.game.bytes.turns import Position, Referee
from wordbet.server.foundation.database import Transaction, now
from wordbet.server.games.bytes.material import SHARES, settings_of, texts_to_play
from wordbet.server.games.bytes.plays import find_play, spent_in
from wordbet.server.games.bytes.results import keys_of, store_spent
from wordbet.server.games.bytes.tokenising import tokenise
from wordbet.server.jobs.kinds import LONG, SCORING, Commit, JobKind
from wordbet.server.jobs.parking import Parking
from wordbet.server.jobs.tables import Job
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.live.final_runs import FinalRunHooks
from wordbet.server.subjects.live.patience import PARKED_SECONDS, require_patience
from wordbet.server.subjects.live.tables import Play, PlayedTurn
from wordbet.server.subjects.scores.cache import fill_cache
from wordbet.server.subjects.submissions.runs import RunHooks, RunWork, end_scored, enqueue_for_run
from wordbet.server.subjects.submissions.tables import Submission

PLAYING = "Playing"
# After so long without a turn, the lab is shown as awaited.
_BEATS_OF_SILENCE = 10


class PlayHooks(RunHooks):
    """The same jobs serve a public run, which fails, and a final one, which pauses."""

    def fail(self, db: Transaction, job: Job, reason: str) -> None:
        is_final = db.get_one(Submission, job.submission_id).final_run == "started"
        hooks = FinalRunHooks() if is_final else RunHooks()
        hooks.fail(db, job, reason)


def shares_of_run(submission: Submission) -> tuple[Share, ...]:
    """Only a final run reads the private share; and a baseline, which is the organizers' own."""
    if submission.kind == "baseline":
        return SHARES
    return ("private",) if submission.final_run == "started" else ("public",)


def enqueue_next_job(db: Transaction, submission: Submission) -> None:
    """Queue what its run lacks. It is locked, and has no other job."""
    shares = shares_of_run(submission)
    for share in shares:
        play = find_play(db, submission.id, share)
        if play is None:
            enqueue_for_run(db, TOKENISE, submission=submission)
            return
        if not play.is_over:
            play.awaited_since = now()
            enqueue_for_run(db, WATCH, submission=submission, weight=1 / len(shares), play=play.id)
            return
    enqueue_for_run(db, SCORE, submission=submission)


def enqueue_final_run(db: Transaction, campaign: Campaign, submission: Submission) -> None:
    if campaign.stored_state == "released":
        enqueue_for_run(db, SCORE, submission=submission)
    else:
        enqueue_next_job(db, submission)


def end_play(db: Transaction, submission: Submission, play: Play) -> None:
    """Mark its last turn as taken. Whatever its team was shown before that turn is committed by now."""
    play.is_over = True
    if play.share == "public" and submission.kind != "baseline":
        others = select(Play.id).join(Submission).where(Submission.team_id == submission.team_id, Play.id != play.id)
        was_shown = db.scalar(others.where(Play.share == "public", Play.begun > 0).limit(1)) is not None
        play.seen_before = was_shown or db.get_one(Campaign, submission.campaign_id).state == "released"


def tokenise_share(work: RunWork) -> Commit:
    """Tokenise the run's next share, unless an earlier run has."""
    with work.site.transaction() as db:
        plays = {share: find_play(db, work.submission.id, share) for share in shares_of_run(work.submission)}
    share = next((share for share, play in plays.items() if play is None or not play.is_over), None)
    new_play = _new_play(work, share) if share and plays[share] is None else None

    def commit(db: Transaction) -> None:
        submission = db.get_one(Submission, work.submission.id)
        if new_play:
            play = db.merge(new_play)
            play.most_lanes = submission.source["info"]["lanes"]
            # From here on it is shown the text, which uses quota whatever happens next.
            submission.expanded = True
        enqueue_next_job(db, submission)

    return commit


def watch_play(work: RunWork) -> Commit:
    """Give up on a lab that is silent for too long. The last turn cancels this job, so it never returns."""
    if work.submission.is_held:
        raise Parking(PARKED_SECONDS, stage="Held")
    with work.site.transaction() as db:
        since = db.get_one(Play, work.job.payload["play"]).awaited_since
        require_patience(db, work, since)
    seconds = _BEATS_OF_SILENCE * work.site.settings.beat_seconds
    if now() - since < timedelta(seconds=seconds):
        raise Parking(seconds, stage=PLAYING)
    raise Parking(PARKED_SECONDS)


def score_run(work: RunWork) -> Commit:
    """End a run with what its turns have cost. A share that has results keeps them."""
    keys = keys_of(work.submission.results) if work.submission.has_results else {}
    for share in shares_of_run(work.submission):
        if share not in keys:
            sizes = list(map(len, texts_to_play(work.site.files, work.campaign, share)))
            spent = spent_in(work.site, work.submission.id, share, sizes)
            keys[share] = store_spent(work.site.files, work.campaign, spent)
    results = work.submission.results_at(keys["public"], keys.get("private"))
    fill_cache(work.site, work.campaign, results)

    def commit(db: Transaction) -> None:
        end_scored(db, results)
        submission = db.get_one(Submission, work.submission.id)
        if submission.final_run == "started":
            submission.final_run = "ended"
            private = find_play(db, submission.id, "private")
            submission.source = submission.source | {"cut_off": private is None or not private.is_over}
        public = find_play(db, submission.id, "public")
        submission.source = submission.source | {"seen_before": bool(public and public.seen_before)}
        db.execute(update(Play).where(Play.submission_id == submission.id).values(tokenised=None, is_over=True))
        db.execute(delete(PlayedTurn).where(PlayedTurn.submission_id == submission.id))

    return commit


TOKENISE = JobKind("tokenise", LONG, tokenise_share, PlayHooks())
WATCH = JobKind("play", SCORING, watch_play, PlayHooks(), gives_way=True)
SCORE = JobKind("score-play", SCORING, score_run, PlayHooks())


def _new_play(work: RunWork, share: Share) -> Play:
    files = work.site.files
    submission = work.submission
    tokenizer = files.read(submission.vocabulary_key) if submission.source["info"]["tokenizer"] else None
    with files.scratch() as folder:
        texts = texts_to_play(files, work.campaign, share)
        passages, size = tokenise(texts, tokenizer, folder, may_fail=share == "private")
    return Play(
        submission_id=submission.id,
        share=share,
        tokenised=pack(passages),
        alphabet_size=size,
        passage_bytes=settings_of(work.campaign).passage_bytes,
        most_lanes=1,
        awaited_since=now(),
        is_over=Referee(passages, size).is_over(Position()),
    )
