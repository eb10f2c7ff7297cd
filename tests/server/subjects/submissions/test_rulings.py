"""Withdrawing, disqualifying and restoring entries, and removing baselines."""

import pytest

from tests.server.factories import TRAINING


def standing(campaign):
    return [row["submission_id"] for row in campaign.board()]


def test_a_withdrawal_brings_back_the_earlier_row_but_no_quota(server):
    campaign = server.campaign(total_quota=2)
    team = campaign.team()
    first = team.scored(campaign.oracle(0.25))
    mistaken = team.scored(campaign.oracle(0.5))
    team.pin(mistaken)
    for _ in range(2):
        reply = team.withdraw(mistaken)
        assert (reply["status"], reply["removed"], reply["uses_quota"]) == ("scored", "withdrawn", True)
    assert standing(campaign) == [first["id"]]
    team.submit(expect=429)
    team.pin(mistaken, 409)
    campaign.rescore(mistaken, 409)
    team.withdraw(first)
    assert standing(campaign) == []
    assert [action for action, _ in campaign.audit()].count("withdrew submission") == 2


def test_a_withdrawal_stops_a_run_and_a_failed_one_has_nothing_to_withdraw(local):
    campaign = local.campaign()
    team = campaign.team()
    waiting = team.submit()
    assert team.withdraw(waiting)["status"] == "cancelled"
    local.work()
    assert standing(campaign) == [] and team.usage()["total"] == 1
    team.withdraw(team.finished(team.submit(b"nonsense")), 409)
    campaign.rule("restore", waiting)
    campaign.rescore(waiting)
    local.work()
    assert standing(campaign) == [waiting["id"]]


@pytest.mark.parametrize("by_date", [False, True])
def test_after_closing_only_an_organizer_withdraws(local, clock, by_date):
    campaign = local.campaign(closes_at=clock.after(hours=1))
    team = campaign.team()
    submission = team.scored()
    clock.advance(hours=2) if by_date else campaign.move("close")
    assert "closed" in team.withdraw(submission, 409)["detail"]
    local.organizer.post(f"/submissions/{submission['id']}/withdraw", json={"reason": "They asked."})
    assert standing(campaign) == [] and team.show(submission)["ruling"] == "They asked."


def test_a_team_cannot_take_back_its_final_run_and_a_removed_one_holds_nothing_up(local, new_service):
    campaign = local.campaign(private_share=0.5, windows=4)
    team = campaign.team()
    service = new_service()
    withdrawn = team.live(service, "withdrawn")
    team.withdraw(withdrawn)
    team.start_final_run(404, submission_id=withdrawn["id"])
    endpoint = team.live(service)
    team.start_final_run()
    assert "final run" in team.withdraw(endpoint, 409)["detail"]
    campaign.rule("disqualify", endpoint)
    asked = len(service.paths)
    team.start_final_run(409)
    team.mend(endpoint, 409)
    campaign.move("close")
    local.work()
    finals = campaign.finals()
    assert (finals["final"], finals["paused"], finals["waiting_for"], len(service.paths)) == (True, [], {}, asked)
    campaign.rule("restore", endpoint)
    team.mend(endpoint)
    assert team.finished(endpoint)["final_run"] == "ended"


def test_a_disqualification_has_a_reason_and_can_be_undone(server):
    campaign = server.campaign()
    team = campaign.team()
    first, withdrawn, last = (team.scored(campaign.oracle(bet)) for bet in (0.1, 0.2, 0.5))
    other = team.scored(campaign.oracle(0.05), "other")
    campaign.rule("disqualify", last, 422, reason=" ")
    campaign.rule("disqualify", last, reason="It saw the <text>.")
    team.withdraw(withdrawn)
    assert standing(campaign) == [first["id"], other["id"]]
    assert team.withdraw(last)["removed"] == "disqualified"
    assert "It saw the &lt;text&gt;." in team.page(f"/submissions/{last['id']}")
    assert ("disqualified submission", f"{last['id']}: It saw the <text>.") in campaign.audit()
    campaign.rule("disqualify", last, whole_system=True)
    assert standing(campaign) == [other["id"]]
    campaign.rule("restore", first, whole_system=True, reason="On appeal.")
    assert standing(campaign) == [last["id"], other["id"]]
    assert (team.show(last)["removed"], team.show(last)["ruling"]) == (None, "On appeal.")
    assert team.show(withdrawn)["removed"] == "withdrawn"


def test_removing_its_baseline_frees_a_draft_again(server):
    campaign = server.campaign(state="draft")
    preview = f"{campaign.path}/preview"
    campaign.baseline()
    baseline = campaign.baseline()
    campaign.change(409, items=30)
    assert "A baseline has fixed" in server.organizer.page(preview) and "You can still" not in server.organizer.page(
        preview
    )
    server.organizer.delete(f"/submissions/{baseline['id']}", 204)
    assert standing(campaign) == [] and not [
        key for key in server.site.files.keys("campaigns") if key.endswith(".model")
    ]
    assert "You can still" in server.organizer.page(preview)
    assert campaign.change(items=30)["settings"]["items"] == 30


def test_neither_the_reference_nor_a_teams_entry_is_removed_and_a_waiting_baseline_is(local):
    campaign = local.campaign()
    baseline = campaign.baseline()
    local.organizer.put(f"{campaign.path}/reference", json={"submission_id": baseline["id"]})
    for kept in (baseline, campaign.team().scored()):
        local.organizer.delete(f"/submissions/{kept['id']}", 409)
    form = {"data": {"kind": "katz", "name": "waiting"}, "files": {"training": TRAINING.encode()}}
    local.organizer.delete(f"/submissions/{local.organizer.post(f'{campaign.path}/baselines', **form).json()['id']}")
    local.work()
    assert len(standing(campaign)) == 2
