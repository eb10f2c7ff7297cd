import pytest

from tests.server.factories import TRAINING, model
from tests.support import corpus_of
from wordbet.lm.perplexity import perplexity


def add(campaign, expect=202, training=TRAINING, **fields):
    files = {"training": training.encode()} if training else None
    return campaign.organizer.post(f"{campaign.path}/baselines", expect, data=fields, files=files).json()


def finished(campaign, submission):
    campaign.server.work()
    return campaign.organizer.get(f"/submissions/{submission['id']}").json()


def test_a_baseline_trains_as_a_job_and_is_marked(server):
    campaign = server.campaign(state="draft", windows=5)
    baseline = finished(campaign, add(campaign, kind="kneser-ney", options='{"order": 2}'))
    assert baseline["scores"]["windows"]["windows"] == 5
    campaign.change(409, items=10)
    campaign.move("open")
    assert campaign.team().scored()["scores"]["all"]["pp_sh"] == pytest.approx(baseline["scores"]["all"]["pp_sh"])
    again = finished(campaign, add(campaign, training=None, kind="katz", windows="false"))
    assert again["status"] == "scored" and again["scores"]["windows"] is None
    assert sorted(row["kind"] for row in campaign.board()) == ["baseline", "baseline", "upload"]


def test_every_offered_kind_reaches_the_leaderboard(new_server):
    campaign = new_server("one-machine").campaign(windows=1)
    kinds = campaign.organizer.get("/baseline-kinds").json()
    for kind in kinds:
        assert finished(campaign, add(campaign, kind=kind))["error"] is None, kind
    assert {row["system"] for row in campaign.board()} == set(kinds) >= {"system-a", "word-domain", "exponential"}


def test_bad_requests_name_their_cause(server):
    campaign = server.campaign()
    assert "no model kind" in add(campaign, 422, kind="hf:gpt2")["detail"]
    assert "order" in add(campaign, 422, kind="katz", options='{"order": 99}')["detail"]
    assert "names a file" in add(campaign, 422, kind="mdi", options='{"prior": "some.model"}')["detail"]
    assert "training" in add(campaign, 422, training=None, kind="katz")["detail"]
    assert "too small" in finished(campaign, add(campaign, training="w1 w2", kind="katz"))["error"]


def test_a_reference_that_equals_the_system_makes_pp_text_exact(server):
    campaign = server.campaign(top=50)
    baseline = finished(campaign, add(campaign, kind="kneser-ney", options='{"order": 2}'))
    server.organizer.put(f"{campaign.path}/reference", json={"submission_id": baseline["id"]})
    scores = finished(campaign, baseline)["scores"]
    text = corpus_of(server.organizer.get(f"{campaign.path}/sentences").text)
    truth = perplexity(model(2), text, words_only=True).perplexity
    assert [scores["all"][name] for name in ("pp_text_low", "pp_text", "pp_text_high")] == pytest.approx([truth] * 3)
    assert scores["signature"] != baseline["scores"]["signature"]
    server.organizer.put(f"{campaign.path}/reference", json={"submission_id": None})
    assert finished(campaign, baseline)["scores"] == baseline["scores"]
