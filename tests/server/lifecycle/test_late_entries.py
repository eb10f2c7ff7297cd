"""Entries after closing stand apart, and change nothing that is official."""

import csv

import pytest

from tests.server.connected_labs import Lab


def board_of(campaign):
    return campaign.server.visitor.get(f"{campaign.path}/leaderboard").json()


@pytest.mark.parametrize("moves", [["close"], ["close", "release"]])
def test_a_late_entry_changes_no_official_row(server, moves):
    campaign = server.campaign(private_share=0.5)
    team = campaign.team()
    team.scored(campaign.oracle(0.25, noise=0.5))
    campaign.team("rival").scored(campaign.oracle(0.26, noise=0.5, seed=1))
    for move in moves:
        campaign.move(move)
    team.submit(expect=409)
    official = board_of(campaign)["rows"]
    campaign.change(late_entries=True)

    waiting = team.submit(campaign.oracle(0.5))
    assert waiting["late"] and campaign.finals()["final"] and campaign.finals()["waiting_for"] == {}
    team.finished(waiting)
    board = board_of(campaign)
    assert board["rows"] == official
    [late] = board["late_rows"]
    assert (late["submission_id"], late["position"], late["late"]) == (waiting["id"], None, True)
    assert late["scores"]["all"]["pp_sh"] == pytest.approx(2)
    rows = csv.DictReader(team.get(f"{campaign.path}/leaderboard.csv").text.splitlines())
    assert [(row["position"], row["late"]) for row in rows] == [("1", "false"), ("2", "false"), ("", "true")]
    assert "Late entries" in team.page(f"{campaign.path}/leaderboard")
    assert "\nlate & lab & system & 2.00" in team.get(f"{campaign.path}/leaderboard.tex").text
    team.withdraw(waiting)
    assert board_of(campaign)["late_rows"] == []


def test_a_late_model_gets_no_secret_window_and_nothing_waits_for_it(local):
    local.site.settings.job_silence_seconds = 0.01  # A worker then hardly waits for the lab.
    campaign = local.campaign(private_share=0.5, windows=4, max_rank=20, late_entries=True, finals="by_hand")
    campaign.move("close")
    lab = Lab(campaign.team(), campaign)
    lab.enter()
    assert lab.fetch()
    campaign.move("finalize")
    campaign.move("release")
    lab.reconnect()
    reply = lab.answer()
    assert (reply["status"], reply["final_run"]) == ("scored", None)
    assert len(campaign.window_ranks(reply)) == 2


def test_an_extended_deadline_makes_late_entries_count(local, clock):
    campaign = local.campaign(closes_at=clock.after(hours=1), late_entries=True)
    team = campaign.team()
    assert not team.scored()["late"]
    clock.advance(hours=2)
    late = team.scored()
    assert late["late"]
    campaign.change(closes_at=clock.after(hours=1))
    assert [row["submission_id"] for row in campaign.board()] == [late["id"]] and not team.show(late)["late"]


def test_late_entries_obey_the_quota_and_a_pause(local):
    campaign = local.campaign(state="closed", late_entries=True, total_quota=1, paused=True)
    team = campaign.team()
    assert "paused" in team.submit(expect=409)["detail"]
    campaign.change(paused=False)
    team.post(f"/submissions/{team.submit()['id']}/cancel")
    team.scored()
    team.submit(expect=429)
