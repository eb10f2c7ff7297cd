"""The referee's end of a connected model. A turn's cost is on disk before the reply that names its tokens leaves."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import orjson
from sqlalchemy import Connection, Row, bindparam, insert, select, update

from wordbet.base.errors import WordbetError
from wordbet.betservice import bets_on_tokens
from wordbet.betservice.bets_on_tokens import FLOAT32, ROUTE, PlayerInfo, read_bets
from wordbet.betservice.protocol import JSON
from wordbet.betservice.transport import Reply
from wordbet.game.bytes.turns import Outcome, Position, Referee, Turn
from wordbet.server.foundation.database import Transaction, locked, new_id, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.site import Site
from wordbet.server.foundation.storage import Files
from wordbet.server.games.bytes.plays import AlreadyScoredError, pack_costs, position_of, referee_of
from wordbet.server.games.bytes.runs import PLAYING, WATCH, end_play, enqueue_next_job
from wordbet.server.games.bytes.tokenizers import is_key_of
from wordbet.server.jobs.queue import cancel_jobs
from wordbet.server.jobs.tables import Job
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import Connections, ModelInfo, OpenRequest, Question
from wordbet.server.subjects.live.final_runs import EXPORTED
from wordbet.server.subjects.live.tables import Play, PlayedTurn
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team

# Turns are taken only while a job watches: so whatever stops a run, stops them.
_is_watching = (Job.kind == WATCH.name) & ((Job.status == "queued") | (Job.status == "running"))

_SMALL_COLUMNS = [column for column in Play.__table__.c if column.name != "tokenised"]
# Each of these runs for every turn, so they are built once.
_OPEN_PLAY = (
    select(*_SMALL_COLUMNS, Job.id.label("job_id"), Submission.exported)
    .join(Job, Job.submission_id == Play.submission_id)
    .join(Submission, Submission.id == Play.submission_id)
    .join(Team, Team.id == Submission.team_id)
    # A team may be suspended while its call waits.
    .where(Play.submission_id == bindparam("submission"), ~Play.is_over, _is_watching, Team.approved)
)
_NOTE_PROGRESS = update(Job).where(Job.id == bindparam("job"), _is_watching)
_MOVE_ON = update(Play).where(Play.id == bindparam("play"), Play.turn == bindparam("answered"))
_KEEP_COSTS = insert(PlayedTurn)


# A row of `_OPEN_PLAY`.
_OpenPlay = Row[*tuple[Any, ...]]


class _OvertakenError(Exception):
    """Another reply has counted for this turn, or the run has stopped. It undoes the transaction."""


class ByteConnections(Connections):
    def admit(self, files: Files, campaign: Campaign, info: ModelInfo, vocabulary_key: str) -> dict[str, Any]:
        info = _of_player(info)
        if info.tokenizer and not is_key_of(vocabulary_key, info.tokenizer):
            raise WordbetError(
                "The system has no tokenizer with this SHA-256. PUT it to /systems/NAME/tokenizer first."
            )
        return info.model_dump()

    def ask_anew(self, db: Transaction, submission: Submission, info: ModelInfo) -> None:
        info = _of_player(info)
        if info.tokenizer != submission.source["info"]["tokenizer"]:
            raise Conflict("An entry keeps the tokenizer that it was entered with, and this model has another.")
        anew = {"most_lanes": info.lanes, "turn": Play.turn + 1, "is_from_start": True}
        db.execute(update(Play).where(Play.submission_id == submission.id, ~Play.is_over).values(anew))

    def open_request(self, site: Site, submission_id: str) -> OpenRequest | None:
        return _request_after(site, submission_id, answered_id=None)

    def largest_reply(self, site: Site, *, submission_id: str, request_id: str) -> int | None:
        play = _open_play(site, submission_id)
        # A repeat of the last reply is read too, so that it gets the same answer.
        if play is None or request_id not in (_id_of(play, play.turn), _id_of(play, play.turn - 1)):
            return None
        return bets_on_tokens.largest_reply(play.alphabet_size, play.most_lanes)

    def take_reply(self, site: Site, *, submission_id: str, request_id: str, reply: Reply) -> OpenRequest | None:
        play = _open_play(site, submission_id)
        if play and request_id == _id_of(play, play.turn):
            with suppress(_OvertakenError, AlreadyScoredError):
                return _take_turn(site, play, reply)
        return _request_after(site, submission_id, answered_id=request_id)


def _of_player(info: ModelInfo) -> PlayerInfo:
    if not isinstance(info, PlayerInfo):
        raise WordbetError('This campaign plays the byte game, so `info` is as {"game": "bytes", "lanes": 16}.')
    return info


def _open_play(site: Site, submission_id: str) -> _OpenPlay | None:
    with site.engine.connect() as connection:
        play = connection.execute(_OPEN_PLAY, {"submission": submission_id}).first()
    if play and play.exported:
        raise Conflict(EXPORTED)
    return play


def _request_after(site: Site, submission_id: str, answered_id: str | None) -> OpenRequest | None:
    """Whoever has not answered the turn before this one gets the lanes from their start."""
    play = _open_play(site, submission_id)
    if play is None:
        return None
    from_start = play.is_from_start or answered_id != _id_of(play, play.turn - 1)
    try:
        referee = referee_of(site, play.id)
    except AlreadyScoredError:
        return None
    turn = referee.turn(position_of(play), play.most_lanes, from_start=from_start)
    return _request(play, play.turn, turn, from_start=from_start)


def _take_turn(site: Site, play: _OpenPlay, reply: Reply) -> OpenRequest | None:
    referee = referee_of(site, play.id)
    try:
        outcome = _judge(referee, position_of(play), play.most_lanes, reply)
    except WordbetError as error:
        reason = str(error)
        _stop_run(site, play, lambda db, submission: WATCH.hooks.fail(db, db.get_one(Job, play.job_id), reason))
        return None

    if referee.is_over(outcome.position):

        def end(db: Transaction, submission: Submission) -> None:
            _store(db.connection(), play, outcome, progress=1)
            cancel_jobs(db, submission_id=submission.id)
            end_play(db, submission, db.get_one(Play, play.id))
            enqueue_next_job(db, submission)

        _stop_run(site, play, end)
        return None

    with site.engine.begin() as connection:
        _store(connection, play, outcome, progress=referee.progress(outcome.position, play.passage_bytes))
    from_start = not outcome.wave_goes_on
    turn = referee.turn(outcome.position, play.most_lanes, from_start=from_start)
    return _request(play, play.turn + 1, turn, from_start=from_start)


def _judge(referee: Referee, position: Position, most_lanes: int, reply: Reply) -> Outcome:
    """Whether a reply is refused never depends on the text."""
    lanes, choices = referee.shape_of_bets(position, most_lanes)
    return referee.judge(position, most_lanes, read_bets(reply.media_type, reply.body, lanes=lanes, choices=choices))


def _store(connection: Connection, play: _OpenPlay, outcome: Outcome, *, progress: float) -> None:
    """The job's row comes first: cancelling a run takes the same lock."""
    _require_watcher(connection, play, progress=progress)
    _move_on(connection, play, **asdict(outcome.position), is_from_start=not outcome.wave_goes_on, awaited_since=now())
    costs = {"submission_id": play.submission_id, "share": play.share, "costs": pack_costs(outcome)}
    connection.execute(_KEEP_COSTS, costs | {"id": new_id(), "created_at": now()})


def _stop_run(site: Site, play: _OpenPlay, stop: Callable[[Transaction, Submission], None]) -> None:
    """Do what ends the play's job, if this turn is still the open one."""
    with site.transaction() as db:
        submission = locked(db, Submission, play.submission_id)
        _require_watcher(db.connection(), play)
        if db.scalar(select(Play.turn).where(Play.id == play.id)) != play.turn:
            raise _OvertakenError
        stop(db, submission)


def _require_watcher(connection: Connection, play: _OpenPlay, **values: Any) -> None:
    if not connection.execute(_NOTE_PROGRESS, {"job": play.job_id, "stage": PLAYING, **values}).rowcount:
        raise _OvertakenError


def _move_on(connection: Connection, play: _OpenPlay, **values: Any) -> None:
    if not connection.execute(
        _MOVE_ON, {"play": play.id, "answered": play.turn, "turn": play.turn + 1, **values}
    ).rowcount:
        raise _OvertakenError


def _id_of(play: _OpenPlay, turn: int) -> str:
    return f"{play.id}-{turn}"


def _request(play: _OpenPlay, number: int, turn: Turn, *, from_start: bool) -> OpenRequest:
    body = {
        "share": play.share,
        "lanes": turn.lanes.tolist(),
        "from_start": from_start,
        "tokens": turn.tokens.tolist(),
        "rows": None if turn.rows is None else turn.rows.tolist(),
        "choices": turn.choices,
    }
    return OpenRequest(_id_of(play, number), Question(ROUTE, JSON, accept=FLOAT32, body=orjson.dumps(body)))
