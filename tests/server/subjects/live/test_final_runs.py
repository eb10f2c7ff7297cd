"""A team has one run on the secret windows, and no reply of it is asked for twice."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select
from starlette.responses import JSONResponse

from tests.server.bet_services import context_of
from tests.server.factories import Caller, model, records_of
from tests.server.subjects.live.brute_force import brute_force_rank
from tests.server.subjects.live.killing import Killed, kill_after_replies
from wordbet.betservice.server import create_service
from wordbet.server.api import submissions
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.jobs.dispatching import recover_silent_jobs
from wordbet.server.jobs.tables import Job
from wordbet.server.operations.archives import read_archive, write_archive
from wordbet.server.subjects.live.tables import KeptReply

SETTINGS = {"windows": 6, "private_share": 0.5}
MAX_RANK = 7_000_000


def true_ranks(campaign):
    windows = records_of(campaign.organizer.get(f"{campaign.path}/windows"))
    return {window["id"]: (brute_force_rank(window), False) for window in windows}


def entered(server, service, **settings):
    """A campaign, a team and its scored endpoint. The service forgets the requests so far."""
    campaign = server.campaign(**SETTINGS | settings)
    team = campaign.team()
    submission = team.live(service)
    service.answered.clear()
    return campaign, team, submission


def repeated(service):
    return [context_of(body) for body, count in Counter(service.expands()).items() if count > 1]


def test_a_run_that_fails_again_and_again_goes_on_where_it_stopped(server, new_service):
    service = new_service()
    campaign, team, submission = entered(server, service)
    service.break_after(3)
    campaign.move("close")
    paused = team.finished(submission)
    assert (paused["status"], paused["final_run"], paused["busy"]) == ("scored", "paused", False)
    resumptions = 0
    while team.finished(submission)["final_run"] == "paused":
        service.break_after(3)
        resumptions += 1
        if resumptions % 2:
            campaign.rescore(submission)
        else:
            team.mend(submission)
    assert resumptions > 3
    assert repeated(service) == []
    assert campaign.window_ranks(submission) == true_ranks(campaign)


def test_a_killed_worker_is_followed_by_one_that_replays_the_replies(server, new_service, clock, monkeypatch):
    service = new_service()
    campaign, team, submission = entered(server, service)
    campaign.move("close")
    with monkeypatch.context() as patch, pytest.raises(Killed):
        kill_after_replies(patch, 3)
        server.work()
    clock.advance(minutes=5)
    recover_silent_jobs(server.site, JOB_KINDS)
    assert team.finished(submission)["final_run"] == "ended"
    assert repeated(service) == []
    assert campaign.window_ranks(submission) == true_ranks(campaign)


def test_workers_may_die_again_and_again_as_long_as_each_gets_further(local, new_service, clock, monkeypatch):
    campaign, team, submission = entered(local, new_service())
    campaign.move("close")
    for _ in range(5):
        with monkeypatch.context() as patch, pytest.raises(Killed):
            kill_after_replies(patch, 1)
            local.work()
        clock.advance(minutes=5)
        recover_silent_jobs(local.site, JOB_KINDS)
    assert team.finished(submission)["final_run"] == "ended"
    assert campaign.window_ranks(submission) == true_ranks(campaign)


def test_twenty_pauses_leave_one_runs_jobs_and_two_half_searched_windows(server, new_service):
    service = new_service()
    campaign, team, submission = entered(server, service, windows=45, private_share=0, window_sample=8, items=60)
    campaign.move("close")
    for _ in range(20):
        half_searched = kept_windows(server)
        service.break_after(1)
        team.mend(submission)
        assert team.finished(submission)["final_run"] == "paused"
        assert len(kept_windows(server)) <= 2
        assert not half_searched or kept_windows(server) <= half_searched
        with server.site.transaction() as db:
            assert db.query(Job).filter_by(submission_id=submission["id"]).count() <= 2 + 3
    assert campaign.finals()["final"]
    service.mend()
    assert team.mend(submission)["final_run"] == "running"
    assert campaign.finals()["paused"] == ["lab"]
    assert team.finished(submission)["scores"]["windows"]["windows"] == 45


def kept_windows(server):
    with server.site.transaction() as db:
        return set(db.scalars(select(KeptReply.window_id)))


def test_an_early_run_fixes_the_row_and_stays_hidden_until_the_finals(server, new_service):
    service = new_service()
    campaign, team, submission = entered(server, service)
    other = team.live(new_service(), "other")
    team.start_final_run(submission_id=submission["id"])
    ended = team.finished(submission)
    assert (ended["final_run"], ended["scores"]) == ("ended", submission["scores"])
    team.get(f"/submissions/{submission['id']}?share=private", 403)
    assert "fixed" in team.submit(name="service", expect=409)["detail"]
    assert "fixed" in team.register(service.url, expect=409)["detail"]
    team.put(f"{campaign.path}/systems/service/pin", 409, json={"submission_id": None})
    assert "one final run" in team.start_final_run(409, submission_id=other["id"])["detail"]
    asked = len(service.paths)
    team.start_final_run()
    campaign.rescore(submission)
    server.work()
    assert campaign.move("close").json()["final"] is True
    assert team.finished(submission)["scores"]["windows"]["windows"] == 3
    assert len(service.paths) == asked
    assert team.show(other)["final_run"] is None


def test_an_early_run_does_not_keep_the_campaign_from_opening_again(local, new_service):
    campaign, team, _ = entered(local, new_service(), finals="by_hand")
    team.start_final_run()
    campaign.move("close")
    local.work()
    assert campaign.move("open").json()["state"] == "open"


def test_the_run_goes_to_the_pinned_endpoint_and_not_to_one_named_before(local, new_service):
    campaign, team, named = entered(local, new_service())
    pinned = team.live(new_service())
    team.put(f"{campaign.path}/team/final-endpoint", json={"submission_id": named["id"]})
    team.pin(pinned)
    campaign.move("close")
    local.work()
    [row] = campaign.board()
    assert (row["submission_id"], row["scores"]["windows"]["windows"]) == (pinned["id"], 3)
    assert team.show(named)["final_run"] is None


def test_the_run_does_not_go_to_an_endpoint_that_an_upload_has_replaced(local, new_service):
    campaign, team, standing = entered(local, new_service())
    replaced = team.live(new_service(), "replaced")
    team.submit(name="replaced")
    campaign.move("close")
    assert team.finished(standing)["final_run"] == "ended"
    assert team.show(replaced)["final_run"] is None


def test_a_paused_run_holds_up_the_dated_release_but_not_the_finals(server, new_service, clock):
    service = new_service()
    campaign, team, submission = entered(server, service, releases_at=clock.after(hours=1))
    public = set(campaign.window_ranks(submission))

    def answer_one_window(path, body):
        first = next(iter(service.expands()), body)
        return JSONResponse({}, 400) if path == "/expand" and context_of(body) != context_of(first) else None

    service.interfere = answer_one_window
    clock.advance(hours=2)
    server.work()
    finals = campaign.finals()
    assert (finals["final"], finals["waiting_for"], finals["paused"]) == (True, {}, ["lab"])
    team.get(f"{campaign.path}/answers", 403)
    [row] = campaign.board()
    assert (row["scores"]["share"], row["scores"]["windows"], row["windows_awaited"]) == ("private", None, True)
    assert "unfinished: lab. Their missing windows will count as censored." in server.organizer.page(
        f"{campaign.path}/control"
    )

    service.mend()
    asked = len(service.paths)
    campaign.move("release")
    team.mend(submission, 409)
    assert team.finished(submission)["final_run"] == "ended"
    assert len(service.paths) == asked
    secret = {window: rank for window, rank in campaign.window_ranks(submission).items() if window not in public}
    [answered] = [window for window, rank in secret.items() if rank != (MAX_RANK, True)]
    assert (len(secret), secret[answered]) == (3, true_ranks(campaign)[answered])


def test_a_team_that_keeps_resuming_holds_up_neither_the_finals_nor_an_organizers_release(server, new_service):
    service = new_service()
    campaign, team, submission = entered(server, service)
    campaign.move("close")
    server.organizer.post(f"/submissions/{submission['id']}/cancel")
    assert team.mend(submission)["final_run"] == "running"
    assert campaign.finals()["paused"] == ["lab"]
    campaign.move("release")
    assert team.finished(submission)["scores"]["windows"]["censored_share"] == 1
    assert service.expands() == []


def test_a_suspended_teams_paused_run_does_not_hold_up_the_dated_release(local, new_service, clock):
    service = new_service()
    campaign, team, _ = entered(local, service, releases_at=clock.after(hours=1))
    service.break_after(0)
    clock.advance(hours=2)
    local.work()
    local.organizer.patch(f"{campaign.path}/teams/{team.id}", json={"approved": False})
    local.work()
    assert local.organizer.get(campaign.path).json()["state"] == "released"


def test_a_service_that_contradicts_a_used_reply_loses_that_window_and_goes_on(local, new_service):
    service = new_service()
    campaign, team, submission = entered(local, service)
    service.break_after(1)
    campaign.move("close")
    local.work()
    [first] = service.expands()

    def withdraw_the_next_edge(path, body):
        if path == "/expand" and context_of(body) == context_of(first):
            return JSONResponse({"expansions": [{"edges": [], "costs": [], "next": None}]})
        return None

    service.interfere = withdraw_the_next_edge
    team.mend(submission)
    assert team.finished(submission)["scores"]["windows"]["censored_share"] == pytest.approx(1 / 3)


def test_after_an_import_the_team_is_told_of_its_secret_and_can_enter_it(local, new_server, new_service, tmp_path):
    service = new_service()
    campaign, team, submission = entered(local, service)
    service.app = create_service(model(), "secret")
    team.mend(submission, secret="secret")
    write_archive(local.site, tmp_path / "campaign.zip", slug="trial")
    new = new_server("one-machine")
    read_archive(new.site, tmp_path / "campaign.zip", kind="campaign")
    moved = Caller(new.http, team.token)
    path = f"/submissions/{submission['id']}"
    assert "Enter it again" in moved.get(path).json()["error"]
    assert "Its secret was left out" in moved.page(f"{campaign.path}/team")
    new.organizer.post(f"{campaign.path}/close")
    new.work()
    assert moved.get(path).json()["final_run"] == "paused"
    moved.put(f"{path}/service", json={"secret": "secret"})
    new.work()
    ended = moved.get(path).json()
    assert (ended["final_run"], ended["error"], ended["scores"]["windows"]["windows"]) == ("ended", None, 3)


@pytest.mark.parametrize("kind", ["campaign", "backup"])
def test_an_archive_keeps_the_replies_of_a_paused_run(local, server, new_service, tmp_path, kind):
    service = new_service()
    campaign, team, submission = entered(local, service)
    service.break_after(12)
    campaign.move("close")
    assert team.finished(submission)["final_run"] == "paused"
    write_archive(local.site, tmp_path / "archive.zip", slug="trial" if kind == "campaign" else None)
    read_archive(server.site, tmp_path / "archive.zip", kind=kind)
    service.mend()
    moved = Caller(server.http, team.token)
    moved.post(f"{campaign.path}/team/final-run")
    server.work()
    assert moved.get(f"/submissions/{submission['id']}").json()["final_run"] == "ended"
    assert repeated(service) == []


def test_a_run_that_ends_while_it_is_being_described_is_not_said_to_be_paused(server, new_service, monkeypatch):
    team = server.campaign(private_share=0.5, windows=4).team()
    endpoint = team.live(new_service())
    team.start_final_run()
    describe = submissions.submission_reply

    def end_the_run_first(*arguments):
        with ThreadPoolExecutor(1) as worker:
            worker.submit(server.work).result()
        return describe(*arguments)

    monkeypatch.setattr(submissions, "submission_reply", end_the_run_first)
    reply = team.show(endpoint)
    assert (reply["final_run"], reply["busy"]) == ("ended", False)
