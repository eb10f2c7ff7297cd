"""A campaign's sampled windows: each team sees them once, and their ranks are marked as estimates."""

import csv
import json

import pytest

from tests.server.bet_services import queries_of
from tests.server.factories import TRAINING, VOCABULARY, records_of
from tests.server.subjects.live.brute_force import brute_force_rank
from tests.server.subjects.live.killing import Killed, kill_after_replies
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.jobs.dispatching import recover_silent_jobs


def add_baseline(campaign, kind="kneser-ney", **options):
    fields = {"data": {"kind": kind, "options": json.dumps(options)}, "files": {"training": TRAINING.encode()}}
    baseline = campaign.organizer.post(f"{campaign.path}/baselines", **fields).json()
    campaign.server.work()
    return campaign.organizer.get(f"/submissions/{baseline['id']}").json()


def table_of(response):
    return list(csv.DictReader(response.text.splitlines()))


def restart_after_three_replies(server, clock, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(Killed):
        kill_after_replies(patch, 3)
        server.work()
    clock.advance(minutes=5)
    recover_silent_jobs(server.site, JOB_KINDS)


@pytest.mark.parametrize("private_share", [0, 0.5])
def test_they_go_with_the_final_run_and_show_only_in_final_results(server, new_service, private_share):
    campaign = server.campaign(windows=6, window_sample=12, private_share=private_share)
    service = new_service()
    team = campaign.team()
    submission = team.live(service)
    assert service.expands() == []
    team.start_final_run()
    assert team.finished(submission)["scores"]["windows"] is None
    assert [row["scores"]["windows"] for row in team.get(f"{campaign.path}/leaderboard").json()["rows"]] == [None]
    assert {row["window_mean_rank"] for row in table_of(team.get(f"{campaign.path}/leaderboard.csv"))} == {""}
    asked = len(service.expands())
    assert team.live(service, "a second look")["scores"]["windows"] is None
    campaign.move("close")
    scores = team.finished(submission)["scores"]
    assert len(service.expands()) == asked
    assert (scores["windows"]["windows"], scores["windows"]["estimated"]) == (6, True)
    assert "|window_sample:12" in scores["signature"]
    assert scores["windows"] == add_baseline(campaign, order=2)["scores"]["windows"]
    assert "cannot" in campaign.move("open", 409).text


def test_a_sample_of_every_word_gives_the_exact_ranks(local):
    campaign = local.campaign(windows=5, window_sample=len(VOCABULARY))
    windows = records_of(campaign.organizer.get(f"{campaign.path}/windows"))
    exact = {window["id"]: (brute_force_rank(window), False) for window in windows}
    assert campaign.window_ranks(add_baseline(campaign, order=2)) == exact


def test_a_service_never_answers_for_the_first_words_again_after_a_restart(local, new_service, clock, monkeypatch):
    campaign = local.campaign(windows=1, window_sample=8)
    service = new_service()
    team = campaign.team()
    submission = team.live(service)
    team.start_final_run()
    restart_after_three_replies(local, clock, monkeypatch)
    assert team.finished(submission)["final_run"] == "ended"
    assert [queries_of(body).paths.shape[1] for body in service.expands()].count(0) == 1
    assert campaign.window_ranks(submission) == campaign.window_ranks(add_baseline(campaign, order=2))


def test_estimates_are_marked_with_their_error_in_pages_and_exports(local):
    campaign = local.campaign(windows=8, window_sample=6)
    baseline = add_baseline(campaign)
    exact = add_baseline(campaign, "multigram")
    organizer = campaign.organizer
    ranks = table_of(organizer.get(f"/submissions/{baseline['id']}/windows.csv"))
    assert {row["estimated"].lower() for row in ranks} == {"true"}
    error = sum(float(row["standard_error"]) ** 2 for row in ranks) ** 0.5 / 8
    assert error > 1
    board = {row["system"]: row for row in table_of(organizer.get(f"{campaign.path}/leaderboard.csv"))}
    assert float(board["kneser-ney"]["window_estimation_error"]) == pytest.approx(error)
    assert [board[name]["window_estimated"].lower() for name in ("kneser-ney", "multigram")] == ["true", "false"]
    assert list(table_of(organizer.get(f"/submissions/{exact['id']}/windows.csv"))[0]) == [
        "id",
        "rank",
        "censored",
        "share",
        "campaign",
        "status",
    ]
    assert organizer.get(f"{campaign.path}/leaderboard.tex").text.count(rf"$\pm$ {error:,.0f}") == 1
    assert organizer.page(f"{campaign.path}/leaderboard").count("Estimated, with this standard error") == 1
    assert "Error of estimating" in organizer.page(f"/submissions/{baseline['id']}")
    assert "Error of estimating" not in organizer.page(f"/submissions/{exact['id']}")


def test_labs_rehearse_on_windows_of_the_practice_sentences(local):
    campaign = local.campaign(windows=4, window_sample=8, practice=10)
    team = campaign.team()
    windows = records_of(team.get(f"{campaign.path}/practice/windows"))
    assert [len(window["answer"]) for window in windows] == [2] * 10
    secret = records_of(campaign.organizer.get(f"{campaign.path}/windows")) + campaign.items
    starts = [tuple(record["context"][:8]) for record in secret if len(record["context"]) >= 8]
    assert starts and not {tuple((each["context"] + each["answer"])[:8]) for each in windows} & set(starts)
    exact = local.campaign("exact", windows=4, practice=10)
    assert "no practice windows" in exact.team().get(f"{exact.path}/practice/windows", 404).text


def test_a_history_reaches_items_baselines_and_the_signature_but_not_an_old_service(local, new_service):
    campaign = local.campaign(history=2, windows=2)
    assert any(item["history"] for item in campaign.items)
    service = new_service()
    team = campaign.team()
    scores = team.live(service)["scores"]
    assert "|history:2" in scores["signature"]
    assert not [body for _, body in service.answered if b"history" in body]
    assert scores["all"]["pp_sh"] == pytest.approx(team.scored()["scores"]["all"]["pp_sh"])
    assert "histories" in campaign.organizer.page(f"{campaign.path}/preview").lower()
