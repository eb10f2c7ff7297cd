"""A name shows all that it holds."""

from xml.etree import ElementTree

import pytest

from tests.server.factories import TRAINING


@pytest.mark.parametrize(
    "name", ["lab\uffff", "Base\u200blines", "Baselines\u200d", "\u202elab", "\u3164", "lab\ufeff"]
)
def test_an_invisible_character_is_refused_in_every_new_name(local, name):
    campaign = local.campaign(own_vocabularies=True)
    team = campaign.team()
    organizer = local.organizer
    baseline = {"data": {"kind": "katz", "name": name}, "files": {"training": TRAINING.encode()}}
    refusals = [
        organizer.post(f"{campaign.path}/teams", 422, json={"name": name}).json(),
        local.visitor.post(f"{campaign.path}/join-requests", 422, json={"name": name}).json(),
        organizer.post("/organizers", 422, json={"name": name, "password": "a long password"}).json(),
        organizer.post(f"{campaign.path}/baselines", 422, **baseline).json(),
        team.submit(name=name, expect=422),
        team.register("http://127.0.0.1:9", name, 422),
        team.put(f"{campaign.path}/systems/{name}/vocabulary", 422, content="w1\n").json(),
    ]
    for refusal in refusals:
        assert "invisible character U+" in refusal["detail"]


def test_the_joiners_of_other_scripts_and_of_emoji_are_accepted(local):
    campaign = local.campaign()
    for name in ("دانش\u200cگاه", "👩\u200d🔬 lab", "❤\ufe0f"):
        campaign.team(name).scored(campaign.oracle(0.5), name)
    chart = local.visitor.get(f"{campaign.path}/charts/leaderboard.svg").content
    assert ElementTree.fromstring(chart).tag.endswith("svg")
