"""What `/exchange` costs the server: bodies that nobody awaits, and labs that only wait."""

import asyncio
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import httpx
import pytest
from sqlalchemy import event

from tests.server.connected_labs import Lab, park_at_once
from tests.server.services import eventually
from wordbet.server.api import connected_models
from wordbet.server.app.sweeper import clean_up
from wordbet.server.foundation.signals import Listener
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.live import relayed_requests, reply_files

MIB = 2**20


def lab_of(campaign, name="lab", **info):
    lab = Lab(campaign.team(name), campaign, **info)
    lab.enter()
    return lab


@pytest.fixture
def parking(monkeypatch):
    park_at_once(monkeypatch)


def send_at_once(lab, reply_to, *, bodies, start, mebibytes):
    """Return the responses, and the most memory that was held meanwhile."""
    padding = b" " * MIB

    async def body():
        yield start
        for _ in range(mebibytes):
            await asyncio.sleep(0)
            yield padding[1:]

    async def send_all():
        transport = httpx.ASGITransport(lab.campaign.server.app)
        headers = {"Authorization": f"Bearer {lab.caller.token}"}
        async with httpx.AsyncClient(transport=transport, base_url="http://here/api/v1", headers=headers) as http:
            query = {"wait": 0, "reply_to": reply_to}
            calls = [http.post(f"{lab.path}/exchange", params=query, content=body()) for _ in range(bodies)]
            return await asyncio.gather(*calls)

    tracemalloc.start()
    try:
        return asyncio.run(send_all()), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_bodies_for_no_request_are_not_held_and_each_call_gets_the_next_request(local, parking):
    lab = lab_of(local.campaign())
    request = lab.fetch()
    responses, peak = send_at_once(lab, "nothing", bodies=4, start=b"", mebibytes=63)
    assert {each.headers["Wordbet-Request"] for each in responses} == {request.headers["Wordbet-Request"]}
    assert peak < 20 * MIB
    assert lab.answer()["status"] == "scored"


def test_of_many_replies_to_one_request_only_one_is_held(local, parking):
    lab = lab_of(local.campaign(), encodings=["json"])
    request = lab.fetch()
    reply = bytes(lab.service.lists(request.content, "application/json"))
    responses, peak = send_at_once(lab, request.headers["Wordbet-Request"], bodies=12, start=reply, mebibytes=4)
    assert {each.status_code for each in responses} == {204}
    assert peak < 30 * MIB
    assert lab.answer()["status"] == "scored"


@pytest.mark.parametrize("is_announced", [True, False])
def test_a_reply_may_be_only_as_large_as_its_request_allows(server, parking, is_announced):
    lab = lab_of(server.campaign(), encodings=["json"])
    request = lab.fetch()
    reply = bytes(lab.service.lists(request.content, "application/json"))
    too_large = reply.ljust(8 * MIB)
    lab.reply(request, too_large if is_announced else iter([too_large]), expect=413)
    lab.reply(request, reply.ljust(3 * MIB))
    assert lab.answer()["status"] == "scored"


def test_a_connected_reply_of_countless_small_values_fails_its_run(local, parking):
    lab = lab_of(local.campaign())
    lab.reply(lab.fetch(), b'{"lists":[' + b"{}," * 1_000_000 + b"{}]}", media_type="application/json")
    assert lab.fetch() is None
    assert "far more values" in lab.show()["error"]


@pytest.mark.parametrize("change", ["suspension", "new token"])
def test_a_lab_that_has_just_been_let_in_is_refused_at_once_after_a_change(server, parking, change):
    campaign = server.campaign()
    lab = lab_of(campaign)
    request = lab.fetch()
    if change == "suspension":
        campaign.change_team(lab.caller, approved=False)
    else:
        campaign.organizer.post(f"{campaign.path}/teams/{lab.caller.id}/token")
    lab.reply(request, expect=403 if change == "suspension" else 401)


def reply_files_of(server):
    return list(server.site.settings.data_dir.glob("replies/*"))


def give_large_reply(lab, request):
    lab.reply(request, bytes(lab.service.lists(request.content, "application/json")).ljust(100_000))


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(bytes(100_000))])
def test_a_large_reply_that_a_power_cut_has_damaged_is_asked_for_again(local, parking, damage):
    lab = lab_of(local.campaign(), encodings=["json"])
    request = lab.fetch()
    give_large_reply(lab, request)
    [file] = reply_files_of(local)
    damage(file)
    assert lab.fetch().content == request.content
    assert lab.answer()["status"] == "scored"


def test_a_large_reply_is_kept_while_its_job_waits_and_no_longer(local, parking, monkeypatch):
    monkeypatch.setattr(reply_files, "_SECONDS_TO_BE_NAMED", -60)
    lab = lab_of(local.campaign(), encodings=["json"], largest_batch=20)
    for _ in range(2):
        request = lab.fetch()
        give_large_reply(lab, request)
        give_large_reply(lab, request)
        clean_up(local.site)
        assert len(reply_files_of(local)) == 1
    assert lab.answer()["status"] == "scored"
    clean_up(local.site)
    assert (lab.answered, reply_files_of(local)) == ([], [])


def test_faulty_replies_do_not_pile_up_as_files(local, parking):
    lab = lab_of(local.campaign(windows=2, window_sample=8))
    lab.answer()
    lab.caller.start_final_run()
    for _ in range(5):
        lab.reply(lab.fetch(), b" " * 100_000)
        assert lab.fetch() is None
        assert lab.reconnect()["final_run"] == "running"
    assert len(reply_files_of(local)) == 1


@pytest.mark.cluster
def test_a_closed_listener_leaves_no_connection(new_server):
    site = new_server("cluster").site
    listening = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN%%'"

    def listeners():
        with site.engine.connect() as connection:
            return connection.exec_driver_sql(listening).scalar()

    listener = site.signals.listen("labs")
    assert listeners() == 1
    listener.close()
    eventually(lambda: listeners() == 0, 20)


def test_a_signal_reaches_each_listener_of_its_channel_and_installation_alone(server, new_server, setup):
    other_process = Site(server.site.settings)
    signals = other_process.signals
    with (
        closing(signals.listen("labs")) as first,
        closing(signals.listen("labs")) as second,
        closing(signals.listen("other")) as of_other_channel,
        closing(new_server(setup).site.signals.listen("labs")) as of_other_installation,
    ):
        server.site.signals.send("labs", "news")
        assert first.wait(60) == second.wait(60) == ["news"]
        assert first.wait(0) == of_other_channel.wait(0) == of_other_installation.wait(0) == []
    other_process.engine.dispose()


def test_a_listener_that_reads_nothing_holds_up_no_sender(local):
    with closing(local.site.signals.listen("labs")) as listener:
        for number in range(2000):
            local.site.signals.send("labs", str(number))
        assert listener.wait(0) == ["0"]


@pytest.mark.cluster
def test_a_listener_whose_database_restarts_goes_deaf_and_a_new_one_hears(new_server, postgres):
    signals = new_server("cluster").site.signals
    with closing(signals.listen("labs")) as listener:
        postgres.kill()
        try:
            signals.send("labs", "lost")
            assert listener.wait(60) == []
            assert listener.is_deaf and signals.listen("labs").is_deaf
        finally:
            postgres.start()
            postgres.ready()
    with closing(signals.listen("labs")) as listener:
        signals.send("labs", "news")
        assert listener.wait(60) == ["news"]


def wait_for_request(lab):
    return lab.caller.post(f"{lab.path}/exchange", params={"wait": 25})


def test_labs_that_only_wait_cause_no_queries_of_their_own_and_learn_of_the_end(server, monkeypatch):
    campaign = server.campaign()
    labs = [lab_of(campaign, f"lab {number}") for number in range(5)]
    looks = []
    look = connected_models._look
    monkeypatch.setattr(connected_models, "_look", lambda call: looks.append(result := look(call)) or result)
    with ThreadPoolExecutor(len(labs)) as threads:
        calls = [threads.submit(wait_for_request, lab) for lab in labs]
        eventually(lambda: len(looks) >= len(labs))
        askers = []
        event.listen(server.site.engine, "before_execute", lambda *_: askers.append(threading.current_thread().name))
        eventually(lambda: len(askers) >= 4)
        assert set(askers) == {"waiting-room"}
        for lab in labs:
            lab.caller.post(f"{lab.path}/cancel")
        assert [call.result(20).status_code for call in calls] == [204] * len(labs)


def run_side_by_side(server, lab):
    """Answer over long calls, while a worker runs in another thread."""
    with ThreadPoolExecutor(1) as worker:
        working = worker.submit(server.work)
        request = wait_for_request(lab)
        for _ in range(3):
            content = bytes(lab.service.lists(request.content, request.headers["Wordbet-Accept"]))
            query = {"reply_to": request.headers["Wordbet-Request"], "wait": 25}
            headers = {"Content-Type": request.headers["Wordbet-Accept"]}
            request = lab.caller.post(f"{lab.path}/exchange", 200, params=query, content=content, headers=headers)
        lab.reply(request)
        working.result()
    return lab.show()


def test_each_side_signals_the_other(server):
    lab = lab_of(server.campaign(), largest_batch=10)
    sent = []
    send = server.site.signals.send
    server.site.signals.send = lambda channel, topic: (sent.append(channel), send(channel, topic))
    assert run_side_by_side(server, lab)["status"] == "scored"
    assert sent.count("labs") == 4
    assert len(sent) == 8


def test_a_signal_alone_wakes_a_waiting_lab(server, parking, monkeypatch):
    lab = lab_of(server.campaign())
    roll_calls = []
    monkeypatch.setattr(relayed_requests, "with_news", lambda *_: roll_calls.append(1) or [])
    with ThreadPoolExecutor(1) as thread:
        call = thread.submit(wait_for_request, lab)
        eventually(lambda: roll_calls)
        server.work()
        assert call.result(15).status_code == 200


def test_a_run_goes_on_where_no_signal_arrives(server, monkeypatch):
    monkeypatch.setattr(server.site.signals, "listen", lambda channel: Listener())
    assert run_side_by_side(server, lab_of(server.campaign(), largest_batch=10))["status"] == "scored"


def test_a_call_that_waits_while_its_team_is_suspended_gets_no_request(local, parking):
    campaign = local.campaign()
    lab = lab_of(campaign)
    with ThreadPoolExecutor(1) as thread:
        call = thread.submit(wait_for_request, lab)
        eventually(lambda: local.app.state.waiting_room._seats)
        campaign.change_team(lab.caller, approved=False)
        local.work()
        assert call.result(15).status_code == 204
