"""What an organizer is told of a final run that an export holds."""

from tests.server.games.bytes.labs import ByteCampaign, scored
from wordbet.cli.organizing import campaign as commands


def test_a_held_run_that_is_cancelled_still_asks_for_a_rescore(local, monkeypatch, capsys):
    campaign = ByteCampaign(local)
    lab = scored(campaign)
    campaign.move("close")
    lab.play(turns=3)
    campaign.organizer.get(f"{campaign.path}/archive")
    campaign.organizer.post(f"{lab.path}/cancel")
    finals = campaign.finals()
    assert (finals["paused"], finals["held"]) == (["lab"], ["lab"])

    monkeypatch.setattr(commands, "_call", lambda *_: finals)
    commands.finals(campaign.slug)
    assert "rescore it" in capsys.readouterr().out

    campaign.rescore(lab.submission)
    assert campaign.finals()["held"] == []
    assert lab.play()["final_run"] == "ended"
