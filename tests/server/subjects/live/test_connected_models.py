"""The routes of connected labs. Here a job parks at every request, so each also tries starting again."""

import pytest
from sqlalchemy import func, select

from tests.server.connected_labs import Lab, park_at_once
from tests.server.factories import records_of
from tests.server.subjects.live.brute_force import brute_force_rank
from wordbet.server.app.sweeper import clean_up
from wordbet.server.jobs.tables import Job
from wordbet.server.subjects.live.tables import RelayedRequest


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    park_at_once(monkeypatch)


def lab_of(campaign, name="lab", **options):
    lab = Lab(campaign.team(name), campaign, **options)
    lab.enter()
    return lab


def count(server, table, *conditions):
    with server.site.transaction() as db:
        return db.scalar(select(func.count()).select_from(table).where(*conditions))


def test_it_is_asked_exactly_what_a_registered_service_is_and_ranks_as_brute_force_does(server, new_service):
    campaign = server.campaign(windows=2)
    service = new_service()
    registered = campaign.team("registers").live(service)
    lab = lab_of(campaign)
    connected = lab.answer()
    assert (connected["kind"], connected["scores"]) == ("endpoint", registered["scores"])
    assert lab.answered == [request for request in service.answered if request[0] != "/info"]
    windows = records_of(campaign.organizer.get(f"{campaign.path}/windows"))
    assert campaign.window_ranks(connected) == {each["id"]: (brute_force_rank(each), False) for each in windows}
    clean_up(server.site)
    assert count(server, RelayedRequest) == 0


def test_a_lab_that_is_away_holds_no_worker_and_a_message_says_so(local):
    campaign = local.campaign(items=300, top=50)
    lab = lab_of(campaign)
    local.work()
    assert count(local, Job, Job.status == "running") == 0
    assert local.step() == []
    waiting = lab.show()
    assert waiting["busy"] and "wordbet connect" in waiting["stage"]
    assert "wordbet connect" in campaign.organizer.page(f"{campaign.path}/control")
    assert lab.caller.scored(name="an upload of the same team")
    assert lab.answer()["status"] == "scored"


def test_a_team_gets_only_its_own_requests(server):
    campaign = server.campaign()
    lab = lab_of(campaign)
    request = lab.fetch()
    rival = lab_of(campaign, "rival", order=1)
    own_request = rival.fetch()
    assert own_request.headers["Wordbet-Request"] != request.headers["Wordbet-Request"]
    for caller, status in ((rival.caller, 404), (campaign.organizer, 403), (server.visitor, 401)):
        caller.post(f"{lab.path}/exchange", status, params={"wait": 0})
    rival.reply(request, b"spoiled")
    assert lab.answer()["status"] == "scored"


def test_repeating_a_call_is_harmless(server):
    campaign = server.campaign()
    lab = lab_of(campaign, largest_batch=8)
    first = lab.fetch()
    assert lab.fetch().headers["Wordbet-Request"] == first.headers["Wordbet-Request"]
    lab.reply(first)
    lab.reply(first, b"a second reply")
    second = lab.fetch()
    lab.reply(first, b"a late reply")
    assert second.content != first.content
    assert lab.answer()["scores"]["all"]["pp_sh"] == pytest.approx(
        campaign.team("up").scored()["scores"]["all"]["pp_sh"]
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "/lists"), (b"{", "/lists"), (b'{"lists": [{"id": 1, "words": ["w1"], "bets": [7]}]}', "/lists")],
)
def test_a_faulty_reply_fails_the_run_as_a_services_would(local, content, cause):
    lab = lab_of(local.campaign())
    lab.reply(lab.fetch(), content, media_type="application/json")
    assert lab.fetch() is None
    failed = lab.show()
    assert failed["status"] == "failed" and cause in failed["error"]
    assert lab.caller.usage()["total"] == 0


@pytest.mark.parametrize(
    ("info", "cause"), [({"vocabulary": "0" * 64}, "another vocabulary"), ({"protocol": 2}, "ver")]
)
def test_a_model_that_cannot_fit_is_refused_and_counts_as_no_failure(local, info, cause):
    campaign = local.campaign()
    team = campaign.team()
    assert cause in Lab(team, campaign, **info).enter(expect=422)["detail"]
    assert team.get(f"{campaign.path}/submissions").json() == []


def test_a_lab_that_comes_back_with_smaller_batches_is_asked_again(local):
    lab = lab_of(local.campaign())
    assert len(lab.fetch().json()["items"]) == 40
    lab.reconnect(largest_batch=7)
    assert len(lab.fetch().json()["items"]) == 7
    assert lab.answer()["status"] == "scored"


def test_a_run_fails_after_a_day_without_a_reply_however_often_its_lab_connects(local, clock):
    lab = lab_of(local.campaign())
    lab.fetch()
    clock.advance(hours=23)
    lab.reconnect(largest_batch=7)
    assert lab.fetch() is not None
    clock.advance(hours=2)
    assert lab.fetch() is None
    assert "has answered for 24 hours" in lab.show()["error"]


def test_after_closing_an_absent_lab_holds_up_the_results_for_minutes_only(local, clock):
    campaign = local.campaign(private_share=0.5)
    lab = lab_of(campaign)
    lab.fetch()
    clock.advance(hours=3)
    campaign.move("close")
    clock.advance(minutes=10)
    local.work()
    assert "wordbet connect" in campaign.finals()["waiting_for"]["lab"]
    clock.advance(minutes=4)
    local.work()
    assert campaign.finals()["final"]
    assert lab.show()["status"] == "failed"


def test_a_final_run_pauses_while_its_lab_is_away_and_no_request_is_made_twice(server, clock):
    campaign = server.campaign(windows=2, window_sample=8)
    steady = lab_of(campaign, "steady")
    steady.answer()
    steady.caller.start_final_run()
    steady.answer()
    lab = lab_of(campaign)
    lab.answer()
    campaign.move("close")
    lab.answer(at_most=3)
    lab.fetch()
    clock.advance(minutes=14)
    assert lab.fetch() is None
    assert lab.show()["final_run"] == "paused"
    assert lab.reconnect()["final_run"] == "running"
    ended = lab.answer()
    assert ended["final_run"] == "ended"
    assert sorted(lab.answered) == sorted(steady.answered)
    assert ended["scores"]["windows"]["estimated"] and ended["scores"] == steady.show()["scores"]


def test_a_cancelled_run_has_no_more_requests(server):
    lab = lab_of(server.campaign())
    request = lab.fetch()
    lab.caller.post(f"{lab.path}/cancel")
    assert lab.reply(request).status_code == 204
    assert lab.fetch() is None
    assert lab.show()["status"] == "cancelled"


def test_an_organizers_model_is_a_baseline_and_ranks_every_window_at_once(local):
    campaign = local.campaign(state="draft", windows=2, private_share=0.5)
    lab = Lab(campaign.organizer, campaign)
    lab.enter()
    campaign.team().post(f"{lab.path}/exchange", 404, params={"wait": 0})
    baseline = lab.answer()
    assert (baseline["kind"], baseline["team"], baseline["status"]) == ("baseline", "Baselines", "scored")
    assert sorted(campaign.window_ranks(baseline)) == [1, 2]
    refusal = campaign.organizer.put(f"{campaign.path}/reference", 422, json={"submission_id": baseline["id"]})
    assert "campaign reference" in refusal.json()["detail"]
    for page in (f"{campaign.path}/analysis", f"{campaign.path}/control", lab.path):
        assert campaign.organizer.page(page)


def test_only_a_connected_entry_has_an_exchange(local, new_service):
    team = local.campaign().team()
    for submission in (team.scored(), team.live(new_service())):
        team.post(f"/submissions/{submission['id']}/exchange", 409, params={"wait": 0})
