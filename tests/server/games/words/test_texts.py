"""What the reader says of a campaign's texts reaches its organizer, and no team."""

from tests.server.factories import CORPUS, TRAINING


def test_the_preview_has_the_readers_notes_and_warnings(local):
    transcript = "".join(f"*MOT:\t{line}\n" for line in CORPUS.splitlines() if line)
    campaign = local.campaign(corpus=transcript, files={"training": TRAINING}, text_column="2")
    assert not any("MOT" in word for item in campaign.items for word in item["context"])
    preview = campaign.organizer.get(f"{campaign.path}/preview").json()
    assert "Read the test text as a transcript. Left out" in preview["recognised"][0]
    assert any('The training text has no column "2"' in warning for warning in preview["warnings"])
    team = campaign.team()
    team.get(f"{campaign.path}/preview", 403)
    assert "transcript" not in team.get(campaign.path).text
