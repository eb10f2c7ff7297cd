"""A service that steers the draw of a sampled search gets only its mean rank, wherever windows show."""

import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from starlette.responses import JSONResponse

from benchmarks.steering_model import Steering
from tests.server.bet_services import queries_of
from tests.server.factories import VOCABULARY, model, records_of
from tests.server.games.words.test_sampled_windows import restart_after_three_replies, table_of
from wordbet.betservice.server import create_service
from wordbet.cli.remote import show_submission
from wordbet.cli.score_tables import print_leaderboard

RAREST = np.arange(len(VOCABULARY) - 4, len(VOCABULARY) - 1)
WITHHELD = (
    "median_rank",
    "mean_log_rank",
    "censored_share",
    "first_mode_share",
    "first_mode_mean_rank",
    "first_mode_mean_rank_low",
    "first_mode_mean_rank_high",
)


@pytest.fixture
def cheat(new_service):
    service = new_service()
    service.app = create_service(Steering(model(), RAREST, nats=30))
    return service


def sampled_campaign(server, **settings):
    return server.campaign(**{"windows": 16, "window_sample": 4, "top": len(VOCABULARY)} | settings)


def windows_by_system(campaign, **query):
    return {row["system"]: row["scores"]["windows"] for row in campaign.board(**query)}


def test_a_cheat_gets_only_its_mean_rank_and_the_same_model_played_honestly_gets_all(local, new_service, cheat, capsys):
    campaign = sampled_campaign(local)
    organizer = campaign.organizer
    steered = campaign.team("one").live(cheat, "steered")
    honest = campaign.team("two").live(new_service(), "honest")
    campaign.move("close")
    local.work()

    windows = windows_by_system(campaign)
    assert [windows["steered"][name] for name in WITHHELD] == [None] * len(WITHHELD)
    assert None not in windows["honest"].values()
    assert (windows["steered"]["mean_only"], windows["honest"]["mean_only"]) == (True, False)
    ranks = [rank for rank, _ in campaign.window_ranks(steered).values()]
    assert windows["steered"]["mean_rank"] == pytest.approx(np.mean(ranks))
    assert np.median(ranks) < windows["honest"]["median_rank"]
    for order in ("asc", "desc"):
        assert list(windows_by_system(campaign, sort="window_mean_log_rank", order=order)) == ["honest", "steered"]

    rows = {row["system"]: row for row in table_of(organizer.get(f"{campaign.path}/leaderboard.csv"))}
    assert {rows["steered"][f"window_{name}"] for name in WITHHELD} == {""}
    assert [rows[name]["window_mean_only"].lower() for name in ("steered", "honest")] == ["true", "false"]
    latex = organizer.get(f"{campaign.path}/leaderboard.tex").text.splitlines()
    marked_row, footnote = (line for line in latex if r"\ddagger" in line)
    assert "& steered &" in marked_row
    assert "only its mean rank" in footnote
    board = organizer.page(f"{campaign.path}/leaderboard")
    marked_row, legend = (part for part in board.split("</tr>") if "mean only" in part)
    assert ">steered<" in marked_row
    assert "<dt>mean only</dt>" in legend
    print_leaderboard(organizer.get(f"{campaign.path}/leaderboard").json())
    printed = capsys.readouterr()
    assert ["steered" in line for line in printed.out.splitlines() if "mean only" in line] == [True]
    assert "one / steered: Only the mean" in printed.err
    server_as_client = SimpleNamespace(request=lambda _, path: organizer.get(path).json())
    show_submission(server_as_client, organizer.get(f"/submissions/{steered['id']}").json(), wait=False, as_json=False)
    assert "Warning: Only the mean" in capsys.readouterr().err

    for submission, is_whole in ((steered, False), (honest, True)):
        path = f"/submissions/{submission['id']}"
        page = organizer.page(path)
        assert [part in page for part in ("Median rank", "first mode", "charts/windows")] == [is_whole] * 3
        assert ("mean only" in page) != is_whole
        organizer.get(f"{path}/charts/windows.svg", 200 if is_whole else 404)


def test_the_mark_is_hidden_like_the_ranks_until_the_results_are_final(local, cheat):
    campaign = sampled_campaign(local, private_share=0.5)
    team = campaign.team()
    submission = team.live(cheat)
    team.start_final_run()
    assert team.finished(submission)["final_run"] == "ended"
    assert windows_by_system(campaign, share="private")["service"]["mean_only"]
    assert team.show(submission)["scores"]["windows"] is None
    for path in (f"{campaign.path}/leaderboard", f"/submissions/{submission['id']}"):
        assert "mean only" not in team.page(path)
    [row] = table_of(team.get(f"{campaign.path}/leaderboard.csv"))
    assert (row["window_mean_only"], row["window_drawn_word_cost"]) == ("", "")
    campaign.move("close")
    for share in ("public", "private"):
        assert windows_by_system(campaign, share=share)["service"]["mean_only"]


def test_each_windows_costs_outlast_a_restart_a_pause_and_a_rescore(server, new_service, clock, monkeypatch):
    campaign = sampled_campaign(server, windows=3, window_length=3)
    service = new_service()
    team = campaign.team()
    submission = team.live(service)
    team.start_final_run()
    restart_after_three_replies(server, clock, monkeypatch)
    service.break_after(1)
    assert team.finished(submission)["final_run"] == "paused"
    service.mend()
    team.start_final_run()
    assert team.finished(submission)["final_run"] == "ended"
    campaign.rescore(submission)
    server.work()

    stored = table_of(campaign.organizer.get(f"/submissions/{submission['id']}/windows.csv"))
    windows = records_of(campaign.organizer.get(f"{campaign.path}/windows"))
    for row, window in zip(stored, windows, strict=True):
        bets = model().distribution(window["context"])[:-1]
        first_word = VOCABULARY.encode(window["answer"])[0]
        cost = min(-math.log(bets[first_word] / bets.sum()), math.log(3 * len(VOCABULARY)))
        assert float(row["word_1_cost"]) == pytest.approx(cost, abs=1e-4)
        assert float(row["word_2_cost"]) >= 0


def test_windows_that_a_release_cuts_off_neither_hide_a_cheat_nor_mark_an_honest_service(local, new_service, cheat):
    campaign = sampled_campaign(local, windows=30)
    for name, service in (("steered", cheat), ("honest", new_service())):
        campaign.team(name).live(service, name)
        service.interfere = refusing_after_windows(24)
    campaign.move("close")
    local.work()
    campaign.move("release")
    local.work()
    windows = windows_by_system(campaign)
    assert windows["honest"]["censored_share"] == 6 / 30
    assert (windows["steered"]["mean_only"], windows["honest"]["mean_only"]) == (True, False)


def refusing_after_windows(count):
    begun = []

    def interfere(path, body):
        if path == "/expand" and queries_of(body).paths.shape[1] == 0:
            begun.append(body)
        return JSONResponse({}, 400) if len(begun) > count else None

    return interfere


def test_a_zero_bet_marks_a_row_until_its_item_is_excluded(local, new_service):
    campaign = sampled_campaign(local, windows=3)
    service = new_service()
    lists = [json.loads(line) for line in campaign.oracle(0.05).splitlines()]
    wrong_word = next(word for word in VOCABULARY.words if word not in lists[0]["words"])
    lists[0] |= {"words": [wrong_word], "bets": [1]}
    service.interfere = lambda path, body: JSONResponse({"lists": lists}) if path == "/lists" else None
    campaign.team().live(service)
    campaign.move("close")
    local.work()
    assert windows_by_system(campaign)["service"]["mean_only"]
    campaign.organizer.put(f"{campaign.path}/exclusions/1", json={"reason": "a reason"})
    assert not windows_by_system(campaign)["service"]["mean_only"]
