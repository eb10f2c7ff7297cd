"""Real processes, killed and starved. Each submission must end scored once, with the undisturbed result."""

import os
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest
from sqlalchemy import select

from tests import disks
from tests.server.bet_services import bet_service
from tests.server.servers import InlineServer
from tests.server.services import eventually
from wordbet.client import uploads
from wordbet.client.api import Client
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.foundation.database import now
from wordbet.server.jobs.running import run_job
from wordbet.server.jobs.tables import Job

# Two chunks.
WINDOWS = 22

pytestmark = pytest.mark.long


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The scores of the standard upload and endpoint, on a server that nothing happens to."""
    settings = {"data_dir": tmp_path_factory.mktemp("undisturbed"), "endpoint_allow": "127.0.0.1/32"}
    with closing(InlineServer(settings)) as server, bet_service() as service:
        team = server.campaign(windows=WINDOWS).team()
        return {"upload": team.scored()["scores"], "endpoint": team.finished(team.register(service.url))["scores"]}


def new_team(live):
    team = live.campaign(windows=WINDOWS).team()
    live.work()
    return team


def assert_scored_once(team, submissions, undisturbed):
    team.campaign.server.work()
    for submission in map(team.show, submissions):
        assert (submission["status"], submission["error"]) == ("scored", None)
        assert submission["scores"] == undisturbed[submission["kind"]]
        assert team.campaign.audit().count(("scored submission", submission["id"])) == 1
    assert team.usage()["total"] == len(submissions)


def jobs_of(live, kind):
    with live.site.transaction() as db:
        return db.scalars(select(Job).where(Job.kind == kind)).all()


def hold_in_windows(team, service):
    service.held_path = "/expand"
    submission = team.register(service.url)
    eventually(lambda: service.paths.count("/expand") >= 2)
    return submission


def kill_worker_of(job):
    os.kill(int(job.worker.rpartition(":")[2]), signal.SIGKILL)


def test_kill_9_of_a_worker_in_mid_job(live, undisturbed):
    team = new_team(live)
    with bet_service() as service:
        endpoint = hold_in_windows(team, service)
        # Blank lines change no score, and keep the worker reading for long enough to be caught.
        upload = team.submit(team.campaign.bets() + b" \n" * 10_000_000)
        [scoring] = eventually(lambda: [job for job in jobs_of(live, "score") if job.status == "running"], 120, 0.02)
        kill_worker_of(scoring)
        kill_worker_of(next(job for job in jobs_of(live, "search-windows") if job.status == "running"))
        service.released.set()
        assert_scored_once(team, [upload, endpoint], undisturbed)
    assert all(max(job.claims for job in jobs_of(live, kind)) >= 2 for kind in ("score", "search-windows"))


def test_kill_9_of_everything_resumes_without_redoing_finished_chunks(live, undisturbed):
    team = new_team(live)
    with bet_service() as service:
        endpoint = hold_in_windows(team, service)
        lists_asked = service.paths.count("/lists")
        for process in (*live.webs, *live.workers):
            process.kill()
            process.start()
        service.released.set()
        live.ready()
        assert_scored_once(team, [endpoint], undisturbed)
        assert service.paths.count("/lists") == lists_asked


def test_kill_9_of_the_server_in_mid_upload(live, undisturbed, tmp_path, monkeypatch):
    team = new_team(live)
    content, [web] = team.campaign.bets(), live.webs
    (tmp_path / "bets").write_bytes(content)
    plain = socket.create_connection(("127.0.0.1", web.port))
    head = "POST /api/v1/campaigns/trial/submissions?name=cut HTTP/1.1\r\nHost: here\r\n"
    head += f"Authorization: Bearer {team.token}\r\n"
    plain.sendall(f"{head}Content-Length: {len(content)}\r\n\r\n".encode() + content[:5000])
    eventually(lambda: list(live.site.files.scratch_root.glob("*/submission")))
    offsets = []

    def kill_at_the_third_part(_, offset, size):
        offsets.append(offset)
        if len(offsets) == 3:
            web.kill()
            web.start()

    monkeypatch.setattr(uploads, "PART_BYTES", 4000)
    monkeypatch.setattr(uploads, "report", kill_at_the_third_part)
    with plain, Client(live.url, team.token) as client:
        submission = client.submit("trial", tmp_path / "bets", name="resumed")
    assert offsets[:5] == [0, 4000, 8000, 8000, 12000]
    assert_scored_once(team, [submission], undisturbed)


def test_a_broker_that_restarts_empty(new_live_server, redis, undisturbed):
    live = new_live_server("cluster")
    team = new_team(live)
    os.killpg(live.workers[0].process.pid, signal.SIGSTOP)
    lost = team.submit()
    eventually(lambda: jobs_of(live, "score")[0].sent_at)
    redis.kill()
    while_away = team.submit()
    redis.start()
    os.killpg(live.workers[0].process.pid, signal.SIGCONT)
    assert_scored_once(team, [lost, while_away], undisturbed)


def test_a_database_restart(new_live_server, postgres, undisturbed):
    live = new_live_server("cluster")
    team = new_team(live)
    with bet_service() as service:
        submissions = [hold_in_windows(team, service), team.submit()]
        postgres.kill()
        try:
            service.released.set()
            assert "Try again" in team.submit(expect=503)["detail"]
            assert [live.http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        finally:
            postgres.start()
            postgres.ready()
        live.ready()
        assert_scored_once(team, submissions, undisturbed)


@pytest.fixture
def small_disk(tmp_path):
    with disks.small_disk(tmp_path / "disk") as folder:
        yield folder


def test_a_full_disk(small_disk, new_live_server, setup, undisturbed):
    live = new_live_server(setup, data_dir=small_disk)
    team = new_team(live)
    with bet_service() as service:
        accepted = hold_in_windows(team, service)
        filler = disks.fill(small_disk)
        assert "disk is full" in team.submit(expect=507)["detail"]
        asked = len(service.paths)
        service.released.set()
        eventually(lambda: len(service.paths) > asked)
        eventually(lambda: any(sign in live.log.read_text() for sign in ("job interrupted", "not stored")))
        filler.unlink()
        assert_scored_once(team, [accepted, team.submit()], undisturbed)


def test_a_full_disk_that_stops_every_heartbeat_costs_no_try(small_disk, new_live_server, undisturbed):
    live = new_live_server("one-machine", data_dir=small_disk, job_silence_seconds=2)
    team = new_team(live)
    with bet_service() as service:
        accepted = hold_in_windows(team, service)
        filler = disks.fill(small_disk)
        running = [job for job in jobs_of(live, "search-windows") if job.status == "running"]
        eventually(
            lambda: all(now() - job.heartbeat_at > timedelta(seconds=3) for job in jobs_of(live, "search-windows"))
        )
        # Or it would be a race between their next heartbeats and the next sweep.
        workers = [int(job.worker.rpartition(":")[2]) for job in running]
        for worker in workers:
            os.kill(worker, signal.SIGSTOP)
        filler.unlink()
        eventually(lambda: all(job.claims > 1 for job in jobs_of(live, "search-windows")))
        assert [job.failures for job in jobs_of(live, "search-windows")] == [0, 0]
        for worker in workers:
            os.kill(worker, signal.SIGCONT)
        service.released.set()
        assert_scored_once(team, [accepted], undisturbed)


def test_a_double_delivery(live, undisturbed):
    team = new_team(live)
    submission = team.submit()
    [job] = jobs_of(live, "score")
    if live.workers:
        broker = pytest.importorskip("wordbet.server.jobs.broker").BrokerQueue(live.site.settings)
        for _ in range(4):
            broker.send(job.id, job.queue)
    together = threading.Barrier(4)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: (together.wait(), run_job(live.site, JOB_KINDS, job.id)), range(4)))
    assert_scored_once(team, [submission], undisturbed)


def test_a_hanging_service_holds_up_no_other_team(live, undisturbed):
    slow = new_team(live)
    with bet_service() as hanging, bet_service() as healthy:
        held = hold_in_windows(slow, hanging)
        other = slow.campaign.team("other")
        for submission in (other.submit(), other.register(healthy.url)):
            assert (
                eventually(lambda submission=submission: other.show(submission)["scores"])
                == undisturbed[submission["kind"]]
            )
        assert slow.show(held)["status"] == "running"


def test_a_graceful_shutdown_finishes_requests_and_costs_jobs_no_try(live, undisturbed):
    team, [web] = new_team(live), live.webs
    content = team.campaign.bets()

    def body_with_a_signal_inside():
        yield content[:5000]
        eventually(lambda: list(live.site.files.scratch_root.glob("*/submission")))
        web.process.terminate()
        eventually(lambda: socket.socket().connect_ex(("127.0.0.1", web.port)))
        yield content[5000:]

    with bet_service() as service:
        submissions = [hold_in_windows(team, service), team.submit(body_with_a_signal_inside())]
        assert web.process.wait(60) == 0
        service.released.set()
        web.start()
        live.ready()
        assert_scored_once(team, submissions, undisturbed)
    assert not any(job.failures for job in jobs_of(live, "search-windows"))
