"""Handing out the training text, and never the answers with it."""

import pytest

from tests.server.factories import CORPUS, TRAINING
from tests.support import invented_text


@pytest.mark.parametrize("encoding", ["gzip", "identity"])
def test_teams_get_the_training_text_once_it_is_shared(server, encoding):
    campaign = server.campaign(files={"training": TRAINING})
    team = campaign.team()
    path = f"{campaign.path}/training"
    team.get(path, 404)
    campaign.change(share_training=True)
    reply = team.get(path, headers={"Accept-Encoding": encoding})
    assert reply.text.rstrip("\n") == TRAINING.rstrip("\n")
    assert reply.headers.get("content-encoding", "identity") == encoding
    team.get(path, 304, headers={"If-None-Match": reply.headers["etag"]})
    campaign.change(share_training=False)
    team.get(path, 404)


def test_it_comes_as_the_campaign_reads_it(local):
    table = 'author,text\nprivate name,"It rains. Does it, Ada?"\nprivate name,It does not rain at all.\n'
    settings = {"raw": "en", "lowercase": True, "share_training": True, "items": 1}
    campaign = local.campaign(corpus="A first one. A second one.", files={"training": table}, **settings)
    lines = campaign.team().get(f"{campaign.path}/training").text.splitlines()
    assert list(filter(None, lines)) == ["it rains .", "does it , ada ?", "it does not rain at all ."]


def test_a_text_that_holds_the_test_is_not_shared(local):
    campaign = local.campaign(files={"training": TRAINING + CORPUS})
    assert "give the answers away" in campaign.change(422, share_training=True)["detail"]
    campaign.team().get(f"{campaign.path}/training", 404)
    with pytest.raises(AssertionError, match="give the answers away"):
        local.campaign("again", files={"training": CORPUS}, share_training=True)
    partly = local.campaign("partly", files={"training": TRAINING + CORPUS[:2000]}, share_training=True)
    assert "can look up their answers" in " ".join(partly.created["warnings"])


def test_the_text_of_a_baseline_is_not_shared_by_the_way(local):
    campaign = local.campaign(share_training=True)
    assert "no training text to share" in " ".join(campaign.created["warnings"])
    campaign.baseline()
    campaign.change(title="Other")
    campaign.team().get(f"{campaign.path}/training", 404)


@pytest.mark.parametrize(("sentences", "is_warned"), [(100, True), (600, False)])
def test_a_test_text_larger_than_the_training_text_draws_a_warning(local, sentences, is_warned):
    campaign = local.campaign(files={"training": invented_text(sentences, seed=1)})
    assert ("not swapped" in local.organizer.page(f"{campaign.path}/preview")) == is_warned
