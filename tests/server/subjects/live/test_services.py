import csv
import io
import zipfile

import numpy as np
import pytest

from tests.server.bet_services import bet_service
from tests.server.factories import records_of
from tests.server.services import free_port
from tests.server.subjects.live.brute_force import brute_force_rank

SECRET = "service-secret-0123"


@pytest.fixture
def service():
    with bet_service(secret=SECRET) as running:
        yield running


def test_an_endpoint_gets_the_scores_of_its_upload_and_true_window_ranks(server, service):
    campaign = server.campaign(windows=25)
    team = campaign.team()
    uploaded = team.scored(campaign.bets(), "upload")
    team.scored(campaign.bets(rank_only=True), "ranks")
    live = team.finished(team.register(service.url, secret=SECRET))
    assert live["status"] == "scored", live["error"]
    assert live["scores"]["all"]["pp_sh"] == pytest.approx(uploaded["scores"]["all"]["pp_sh"])
    ranks = list(map(brute_force_rank, records_of(server.organizer.get(f"{campaign.path}/windows"))))
    assert live["scores"]["windows"]["mean_rank"] == pytest.approx(np.mean(ranks))

    header, *rows = csv.reader(io.StringIO(team.get(f"{campaign.path}/leaderboard.csv").text))
    assert [len(row) for row in rows] == [len(header)] * 3
    by_system = {row[2]: dict(zip(header, row, strict=True)) for row in rows}
    assert float(by_system["service"]["window_mean_rank"]) == pytest.approx(np.mean(ranks))
    assert by_system["ranks"]["pp_sh"] == by_system["upload"]["window_mean_rank"] == ""
    assert b"<svg" in server.organizer.get(f"/submissions/{live['id']}/charts/windows.svg").content


def test_a_wrong_url_secret_or_vocabulary_fails_at_the_handshake(server, service):
    team = server.campaign().team()
    other_words = server.campaign("other", vocabulary="w1\nw2\n").team()
    for caller, url, secret, cause in [
        (team, f"http://127.0.0.1:{free_port()}", SECRET, "connect"),
        (team, service.url, "wrong", "secret"),
        (other_words, service.url, SECRET, "vocabulary"),
    ]:
        failed = caller.finished(caller.register(url, secret=secret))
        assert failed["status"] == "failed" and cause in failed["error"] and not failed["uses_quota"]
    assert set(service.paths) <= {"", "/info"}


def test_loopback_is_refused_unless_allowed(new_server, setup, service):
    team = new_server(setup, endpoint_allow="").campaign().team()
    assert "WORDBET_ENDPOINT_ALLOW" in team.finished(team.register(service.url, secret=SECRET))["error"]
    assert "/info" not in service.paths


def test_a_url_may_hold_no_credentials(server, service):
    team = server.campaign().team()
    for url in (service.url.replace("//", "//user:hidden@"), f"{service.url}?key=hidden", "ftp://hidden"):
        assert "hidden" not in team.register(url, expect=422)["detail"]


@pytest.mark.parametrize(("broken", "used"), [("/lists", 0), ("/expand", 1)])
def test_a_run_uses_quota_from_its_first_expand(server, service, broken, used):
    team, service.broken_path = server.campaign(windows=3).team(), broken
    failed = team.finished(team.register(service.url, secret=SECRET))
    assert (failed["status"], failed["scores"], team.usage()["total"]) == ("failed", None, used)


def test_a_run_shows_progress_and_can_be_cancelled_between_chunks(server, service):
    team = server.campaign(windows=100).team()
    submission = team.register(service.url, secret=SECRET)
    while "/expand" not in service.paths:
        server.step()
    assert team.show(submission)["progress"] == pytest.approx(0.7)
    team.post(f"/submissions/{submission['id']}/cancel")
    asked = len(service.paths)
    assert team.finished(submission)["status"] == "cancelled" and len(service.paths) == asked
    assert team.usage()["total"] == 1


def test_private_windows_are_sent_after_closing_once_to_the_named_endpoint(server, service):
    campaign = server.campaign(windows=8, private_share=0.25)
    team = campaign.team()

    def ranked(submission):
        return len(server.organizer.get(f"/submissions/{submission['id']}/windows.csv").text.splitlines()) - 1

    named, latest = (team.finished(team.register(service.url, name, secret=SECRET)) for name in ("named", "latest"))
    team.put(f"{campaign.path}/team/final-endpoint", json={"submission_id": named["id"]})
    assert (ranked(named), ranked(latest), named["scores"]["windows"]["windows"]) == (6, 6, 6)
    campaign.move("close")
    assert "still being asked" in campaign.move("release", 409).json()["detail"]
    server.work()
    assert (ranked(named), ranked(latest)) == (8, 6)
    assert team.show(named)["scores"]["windows"]["windows"] == 2 and team.show(latest)["scores"]["windows"] is None
    team.put(f"{campaign.path}/team/final-endpoint", 409, json={"submission_id": latest["id"]})
    campaign.move("release")
    assert campaign.audit().count(("sent private windows", named["id"])) == 1
    server.organizer.post(f"/submissions/{named['id']}/rescore", 409)


def test_a_service_that_is_down_at_closing_keeps_its_lists_and_can_be_asked_again(server, service):
    campaign = server.campaign(windows=8, private_share=0.25)
    team = campaign.team()
    submission = team.finished(team.register(service.url, secret=SECRET))
    service.broken_path = "/expand"
    campaign.move("close")
    failed = team.finished(submission)
    assert failed["status"] == "scored" and failed["error"] and failed["scores"]["windows"] is None
    service.broken_path = None
    server.organizer.post(f"/submissions/{submission['id']}/rescore")
    assert team.finished(submission)["scores"]["windows"]["windows"] == 2


def test_the_secret_appears_nowhere(server, service, caplog):
    campaign = server.campaign()
    team = campaign.team()
    submission = team.finished(team.register(service.url, secret=SECRET))
    shown = [str(submission), str(team.register(service.url, expect=422, secret=f"{SECRET}\n")), caplog.text]
    shown += [
        server.organizer.get(f"{campaign.path}/{route}").text for route in ("submissions", "leaderboard.csv", "audit")
    ]
    shown += [server.organizer.page(page) for page in (f"{campaign.path}/control", f"/submissions/{submission['id']}")]
    with zipfile.ZipFile(io.BytesIO(server.organizer.get(f"{campaign.path}/archive").content)) as archive:
        shown += [archive.read(name).decode("latin-1") for name in archive.namelist()]
    assert any(service.url in text for text in shown[-20:]) and not any(SECRET in text for text in shown)
