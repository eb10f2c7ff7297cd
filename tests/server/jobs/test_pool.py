from tests.server.services import eventually
from wordbet.server.app import worker_template
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.jobs import pool
from wordbet.server.jobs.dispatching import dispatch


def test_a_worker_that_cannot_be_forked_still_finds_the_campaigns_game(local, monkeypatch):
    """As on macOS and Windows, where each worker is a new Python."""
    monkeypatch.setattr(pool, "_LONGEST_SOCKET_FOLDER", 0)
    team = local.campaign().team()
    local.work()
    submission = team.submit()
    workers = pool.LocalPool(local.site, JOB_KINDS, template=worker_template.__name__)
    try:
        dispatch(local.site, workers)
        eventually(lambda: not team.show(submission)["busy"])
    finally:
        workers.stop()
    assert team.show(submission)["status"] == "scored"
