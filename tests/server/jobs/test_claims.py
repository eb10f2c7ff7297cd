"""The rules of claims, step by step. test_faults.py has the same with real processes."""

import errno
import pickle
import re
from datetime import timedelta
from pathlib import Path

import pytest
from sqlalchemy import select, update

import wordbet.server
from wordbet.base.progress import report
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.foundation.database import now
from wordbet.server.games.words import runs
from wordbet.server.jobs import claims
from wordbet.server.jobs.dispatching import due_jobs, recover_silent_jobs
from wordbet.server.jobs.running import run_job
from wordbet.server.jobs.tables import Job


@pytest.fixture
def team(server):
    team = server.campaign().team()
    server.work()
    return team


def claim_and_fall_silent(server):
    with server.site.transaction() as db:
        job = claims.claim(db, JOB_KINDS, job_id=due_jobs(server.site)[0][0], worker="gone")
        db.execute(update(Job).values(heartbeat_at=now() - timedelta(hours=1)))
    recover_silent_jobs(server.site, JOB_KINDS)
    return job


def retry_now(server):
    with server.site.transaction() as db:
        db.execute(update(Job).values(not_before=None))
    server.step()


def test_a_worker_given_up_for_dead_cannot_commit(server, team):
    submission = team.submit()
    stale = claim_and_fall_silent(server)
    with server.site.transaction() as db:
        assert claims.claim(db, JOB_KINDS, job_id=stale.id, worker="alive")
        assert not claims.beat(db, job=stale) and not claims.finish(db, JOB_KINDS, job=stale)
        claims.fail(db, JOB_KINDS, job=stale, reason="too late")
    assert [job["worker"] for job in server.organizer.get("/queue").json()["running"]] == ["alive"]
    shown = team.show(submission)
    assert shown["busy"] and shown["error"] is None


def test_a_job_fails_with_a_reason_after_three_tries(server, team):
    submission = team.submit()
    for _ in range(3):
        claim_and_fall_silent(server)
    failed = team.show(submission)
    assert failed["status"] == "failed" and "3 tries" in failed["error"] and not failed["uses_quota"]
    server.organizer.post(f"/submissions/{submission['id']}/rescore")
    assert team.finished(submission)["status"] == "scored"


def test_a_job_that_an_outage_has_silenced_gets_time_to_beat_and_uses_no_try(server, team, clock):
    submission = team.submit()
    for _ in range(4):
        with server.site.transaction() as db:
            claims.claim(db, JOB_KINDS, job_id=due_jobs(server.site)[0][0], worker="cannot write")
        clock.advance(minutes=20)
        outage_ended_at = clock.now()
        recover_silent_jobs(server.site, JOB_KINDS, outage_ended_at=outage_ended_at)
        assert due_jobs(server.site) == []
        clock.advance(minutes=1)
        recover_silent_jobs(server.site, JOB_KINDS, outage_ended_at=outage_ended_at)
    assert team.finished(submission)["status"] == "scored"


def test_an_outage_long_past_excuses_no_worker(server, team, clock):
    submission = team.submit()
    outage_ended_at = clock.now()
    for _ in range(3):
        with server.site.transaction() as db:
            claims.claim(db, JOB_KINDS, job_id=due_jobs(server.site)[0][0], worker="gone")
        clock.advance(minutes=1)
        recover_silent_jobs(server.site, JOB_KINDS, outage_ended_at=outage_ended_at)
    assert "3 tries" in team.show(submission)["error"]


@pytest.mark.parametrize(
    ("error", "status"), [(OSError(errno.ENOSPC, "full"), "running"), (KeyError("the answer"), "failed")]
)
def test_an_outage_uses_no_tries_but_a_fault_does(server, team, monkeypatch, error, status):
    def fail(*_):
        raise error

    monkeypatch.setattr(runs, "score_submission", fail)
    submission = team.submit()
    for _ in range(5):
        retry_now(server)
    shown = team.show(submission)
    assert shown["status"] == status and "the answer" not in str(shown)


def test_a_submission_cancelled_in_mid_job_gets_no_scores(server, team, monkeypatch):
    submission, score = team.submit(), runs.score_submission

    def cancel_then_score(*arguments):
        team.post(f"/submissions/{submission['id']}/cancel")
        return score(*arguments)

    monkeypatch.setattr(runs, "score_submission", cancel_then_score)
    assert team.finished(submission)["status"] == "cancelled" and team.campaign.board() == []


def test_a_job_that_never_ends_is_stopped(new_server, setup, monkeypatch):
    def go_on(*_):
        while True:
            report("Reading", 0, 1)

    monkeypatch.setattr(runs, "score_submission", go_on)
    team = new_server(setup, job_limit_seconds=0.05).campaign().team()
    assert "longer than the limit" in team.finished(team.submit())["error"]


def test_a_job_of_an_unknown_kind_does_not_hold_up_its_lane(server, team):
    team.submit()
    with server.site.transaction() as db:
        db.execute(update(Job).where(Job.kind == "score").values(kind="from a later release"))
    later = team.submit()
    server.step()
    server.step()
    assert team.show(later)["status"] == "scored"


def test_every_kind_is_registered_and_can_be_sent_to_a_worker_process():
    source = "".join(path.read_text() for path in Path(wordbet.server.__file__).parent.rglob("*.py"))
    assert set(pickle.loads(pickle.dumps(JOB_KINDS))) == set(re.findall(r'JobKind\(\s*"([^"]+)"', source))


def test_a_teams_backlog_does_not_go_before_another_teams_first_job(server, team):
    backlog = [team.submit()["id"] for _ in range(5)]
    other = team.campaign.team("other").submit()["id"]
    with server.site.transaction() as db:
        owners = dict(db.execute(select(Job.id, Job.submission_id)).all())
    due = [job_id for job_id, _ in due_jobs(server.site)]
    assert [owners[job_id] for job_id in due] == [backlog[0], other]
    for job_id in due * 2:
        run_job(server.site, JOB_KINDS, job_id)
    assert sum(action == "scored submission" for action, _ in team.campaign.audit()) == 2
