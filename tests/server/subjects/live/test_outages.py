"""Only time in which a lab could have replied, and did not, counts as its silence."""

import time
from datetime import timedelta

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DatabaseError

from tests.disks import MIB, fill, small_disk
from tests.server.connected_labs import Lab, Timeline, park_at_once
from tests.server.services import eventually
from wordbet.server.app.sweeper import Sweeper
from wordbet.server.games.words import live_runs
from wordbet.server.jobs import uptime
from wordbet.server.jobs.tables import Uptime


@pytest.fixture
def timeline(server, clock, monkeypatch):
    park_at_once(monkeypatch)
    return Timeline(server, clock, monkeypatch)


def asked_lab(campaign, **info):
    lab = Lab(campaign.team(), campaign, **info)
    lab.enter()
    return lab, lab.fetch()


def test_an_outage_over_the_deadline_loses_no_entry_and_moves_no_deadline(server, timeline, clock):
    campaign = server.campaign(private_share=0.5, closes_at=clock.after(minutes=1))
    lab, request = asked_lab(campaign, largest_batch=20)
    timeline.outage(minutes=14)
    server.work()
    timeline.passes(seconds=25)
    server.work()
    assert "closed" in lab.caller.submit(expect=409)["detail"]
    assert not campaign.finals()["final"]
    lab.reply(request)
    assert lab.answer()["status"] == "scored"
    assert campaign.finals()["final"]
    assert [row["system"] for row in campaign.board()] == ["connected"]


def test_silence_adds_up_across_outages(server, timeline):
    campaign = server.campaign()
    lab, _ = asked_lab(campaign)
    campaign.move("close")
    for _ in range(2):
        timeline.passes(minutes=5)
        timeline.outage(hours=30)
        assert lab.fetch() is not None
    timeline.passes(minutes=3)
    assert lab.fetch() is None
    assert "12 minutes" in lab.show()["error"]


def test_a_long_outage_of_an_open_campaign_fails_no_run_and_pauses_no_final_run(server, timeline):
    lab, _ = asked_lab(server.campaign(windows=1, window_sample=8))
    timeline.outage(hours=30)
    assert lab.answer()["status"] == "scored"
    lab.caller.start_final_run()
    lab.fetch()
    timeline.outage(hours=1)
    assert lab.answer()["final_run"] == "ended"


def test_a_reply_to_one_request_shows_that_the_lab_is_there_for_the_other(server, timeline, monkeypatch):
    monkeypatch.setattr(live_runs, "_MOST_ITEMS_PER_CHUNK", 20)
    campaign = server.campaign()
    lab, request = asked_lab(campaign)
    campaign.move("close")
    timeline.passes(minutes=11)
    lab.reply(request)
    timeline.passes(minutes=11)
    assert lab.answer()["status"] == "scored"
    assert len(lab.answered) == 2


def test_repeating_an_old_reply_does_not_keep_a_run_alive(server, timeline):
    campaign = server.campaign()
    lab, request = asked_lab(campaign, largest_batch=20)
    lab.reply(request)
    campaign.move("close")
    lab.fetch()
    for _ in range(2):
        timeline.passes(minutes=7)
        lab.reply(request)
    assert lab.fetch() is None
    assert lab.show()["status"] == "failed"


def test_a_reply_for_which_the_disk_has_no_room_shows_that_the_lab_is_there(new_server, clock, monkeypatch, tmp_path):
    park_at_once(monkeypatch)
    with small_disk(tmp_path / "disk") as disk:
        server = new_server("one-machine", data_dir=disk / "data")
        timeline = Timeline(server, clock, monkeypatch)
        campaign = server.campaign()
        lab, request = asked_lab(campaign, encodings=["json"])
        campaign.move("close")
        reply = bytes(lab.service.lists(request.content, "application/json")).ljust(3 * MIB)
        filler = fill(disk, leaving=2 * MIB)
        for _ in range(3):
            timeline.passes(minutes=7)
            server.work()
            lab.reply(request, reply, expect=507)
        filler.unlink()
        lab.reply(request, reply)
        assert lab.answer()["status"] == "scored"


def test_a_worker_fails_no_run_while_every_web_process_is_away(server, timeline, clock):
    campaign = server.campaign()
    lab, _ = asked_lab(campaign)
    campaign.move("close")
    clock.advance(hours=1)
    server.work()
    assert lab.show()["busy"]


def test_the_uptimes_of_several_processes_count_once(local, clock):
    start = clock.now() - timedelta(hours=1)
    minutes = [(-5, 10), (2, 4), (8, 15), (30, 40), (-20, -10)]
    with local.site.transaction() as db:
        for first, last in minutes:
            db.add(Uptime(created_at=start + timedelta(minutes=first), ended_at=start + timedelta(minutes=last)))
    with local.site.transaction() as db:
        assert uptime.uptime_since(db, start) == timedelta(minutes=25)


def counted_minutes(server, since):
    with server.site.transaction() as db:
        return round(uptime.uptime_since(db, since) / timedelta(minutes=1))


def test_time_in_which_the_database_took_no_write_is_an_outage(server, timeline, clock):
    start = clock.now()
    timeline.passes(minutes=3)
    with server.site.transaction() as db:
        db.execute(text("ALTER TABLE uptimes RENAME TO elsewhere"))
    with pytest.raises(DatabaseError):
        timeline.passes(minutes=20)
    with server.site.transaction() as db:
        db.execute(text("ALTER TABLE elsewhere RENAME TO uptimes"))
    timeline.passes(minutes=1)
    timeline.passes(minutes=4)
    assert counted_minutes(server, start) == 7
    assert timeline.keeper.outage_ended_at - start == pytest.approx(timedelta(minutes=24), abs=timedelta(seconds=30))


def test_time_in_which_the_machine_slept_is_an_outage(server, timeline, clock, monkeypatch):
    start = clock.now()
    timeline.passes(minutes=3)
    wall_clock = time.time
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: wall_clock() + 3600)
        timeline.passes(hours=1)
        timeline.passes(minutes=2)
    assert counted_minutes(server, start) == 5


def test_a_real_restart_is_not_counted_and_the_time_after_it_is(new_server, clock, monkeypatch):
    park_at_once(monkeypatch)
    server = new_server("one-machine", job_silence_seconds=60)
    campaign = server.campaign()
    lab, _ = asked_lab(campaign)
    campaign.move("close")
    clock.advance(hours=1)
    restarted_at = clock.now()
    sweeper = Sweeper(server.site, AbsentBroker(), "https://wordbet.example.org")
    sweeper.start()
    try:
        eventually(lambda: uptime_rows(server))
        assert lab.fetch() is not None
        clock.advance(minutes=13)
        eventually(lambda: counted_minutes(server, restarted_at) >= 13)
        assert lab.fetch() is None
    finally:
        sweeper.stop()
    assert "12 minutes" in lab.show()["error"]


def uptime_rows(server):
    with server.site.transaction() as db:
        return db.query(Uptime).count()


class AbsentBroker:
    """So that the test's own thread runs every job."""

    def send(self, job_id, queue):
        raise ConnectionError

    def check(self):
        pass
