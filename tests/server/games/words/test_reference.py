"""An outside model's bets as the reference of `pp_text`."""

import hashlib
import json
import math

import pytest

from tests.server.factories import VOCABULARY, json_lines
from tests.server.subjects.baselines.test_baselines import add, finished
from tests.support import run_wordbet, wordbet_json

MODEL = """
def bets(context):
    return {"w0": 0.2 if len(context) % 2 else 0.5}
"""


def bet(position, word):
    """What that model bets, on paper."""
    on_w0 = 0.2 if position % 2 else 0.5
    return on_w0 if word == "w0" else (1 - on_w0) / (len(VOCABULARY) - 1)


def lists(campaign):
    return json_lines({"id": i["id"], "words": ["w0"], "bets": [bet(len(i["context"]), "w0")]} for i in campaign.items)


def reference(campaign):
    sentences = campaign.organizer.get(f"{campaign.path}/sentences")
    logs = [math.log(bet(*pair)) for line in sentences.text.splitlines() for pair in enumerate(line.split())]
    return {
        "name": "<b>outside</b>",
        "sentences_sha256": hashlib.sha256(sentences.content).hexdigest(),
        "log_bets": logs,
    }


def upload(campaign, body, expect=200):
    return campaign.organizer.put(f"{campaign.path}/reference/bets", expect, content=json.dumps(body)).json()


def assert_exact(campaign):
    """With itself as the reference, a system's estimate is its perplexity on the whole text."""
    logs = reference(campaign)["log_bets"]
    scores = campaign.board()[0]["scores"]["all"]
    found = [scores[name] for name in ("pp_text_low", "pp_text", "pp_text_high")]
    assert found == pytest.approx([math.exp(-sum(logs) / len(logs))] * 3, rel=1e-5)


def test_uploaded_bets_become_the_reference(server):
    campaign = server.campaign()
    before = campaign.team().scored(lists(campaign))["scores"]
    body = reference(campaign)
    assert upload(campaign, body) == {"name": "<b>outside</b>", "words": len(body["log_bets"])}
    assert_exact(campaign)
    assert campaign.board()[0]["scores"]["signature"] != before["signature"]
    assert ("uploaded reference", "<b>outside</b>") in campaign.audit()
    page = campaign.organizer.page(f"{campaign.path}/analysis")
    assert "&lt;b&gt;outside" in page and "Replace the uploaded reference?" in page
    campaign.organizer.put(f"{campaign.path}/reference", json={"submission_id": None})
    server.work()
    assert campaign.board()[0]["scores"] == before


def test_a_waiting_job_does_not_undo_an_upload(server):
    campaign = server.campaign()
    campaign.team().scored(lists(campaign))
    campaign.organizer.put(f"{campaign.path}/reference", json={"submission_id": None})
    upload(campaign, reference(campaign))
    server.work()
    assert_exact(campaign)


def test_a_baseline_can_replace_an_upload(new_server):
    campaign = new_server("one-machine").campaign()
    baseline = finished(campaign, add(campaign, kind="katz"))
    upload(campaign, reference(campaign))
    campaign.organizer.put(f"{campaign.path}/reference", json={"submission_id": baseline["id"]})
    campaign.server.work()
    assert campaign.organizer.get(f"{campaign.path}/manifest").json()["reference"]["name"] == "katz"


def test_drawing_again_drops_the_reference(new_server):
    campaign = new_server("one-machine").campaign(state="draft")
    upload(campaign, reference(campaign))
    campaign.change(items=30)
    assert "Replace the uploaded" not in campaign.organizer.page(f"{campaign.path}/analysis")


def test_wrong_bets_change_nothing(new_server):
    campaign = new_server("one-machine").campaign()
    good = reference(campaign)
    logs = good["log_bets"]
    for change, status, cause in [
        ({"sentences_sha256": "0" * 64}, 409, "another text"),
        ({"log_bets": logs[1:]}, 422, f"the test text has {len(logs):,} words"),
        ({"log_bets": [0.5] * len(logs)}, 422, "log_bets.0"),
        ({"log_bets": [*logs[1:], -math.inf]}, 422, f"log_bets.{len(logs) - 1}"),
        ({"name": "two\nlines"}, 422, "name"),
        ({"name": "x" * 2_000_000}, 413, ""),
    ]:
        detail = upload(campaign, good | change, status)["detail"]
        assert cause in detail and len(detail) < 300
    assert campaign.organizer.get(f"{campaign.path}/manifest").json()["reference"] is None


def test_the_command_runs_any_model_on_the_organizers_machine(new_live_server, tmp_path):
    live = new_live_server("one-machine")
    campaign = live.campaign(state="open", lowercase=True)
    team = campaign.team()
    team.scored(lists(campaign))
    (tmp_path / "outside.py").write_text(MODEL)
    command = "campaign", "reference", "trial", "python:outside:bets", "--server", live.url, "--token"
    assert wordbet_json(*command, live.token, cwd=tmp_path)["name"] == "python:outside:bets"
    assert_exact(campaign)

    run_wordbet("download", "--campaign", "trial", "--server", live.url, "--token", team.token, cwd=tmp_path)
    style = json.loads((tmp_path / "text-style.json").read_text())
    assert (style["language"], style["lowercase"], style["strip_punctuation"]) == (None, True, False)
    assert style["vocabulary"] == hashlib.sha256((tmp_path / "vocabulary.txt").read_bytes()).hexdigest()

    files = "--items", "items.jsonl", "--vocabulary", "vocabulary.txt", "--out", "bets.jsonl"
    assert "give --top 20" in run_wordbet("predict", "python:outside:bets", *files, cwd=tmp_path).stderr


def test_bets_that_the_server_refuses_are_kept(new_live_server, tmp_path):
    live = new_live_server("one-machine")
    campaign = live.campaign(state="draft")
    expected = reference(campaign)["log_bets"]
    headers = {"Authorization": f"Bearer {live.token}"}
    deleting = f"import httpx\nhttpx.delete('{live.url}/api/v1{campaign.path}', headers={headers})"
    (tmp_path / "outside.py").write_text(deleting + MODEL)
    command = "campaign", "reference", "trial", "python:outside:bets", "--server", live.url, "--token", live.token
    result = run_wordbet(*command, cwd=tmp_path, check=False)
    [kept] = tmp_path.glob("reference-*.json")
    assert result.returncode == 1 and kept.name in result.stderr
    assert json.loads(kept.read_text())["log_bets"] == pytest.approx(expected, abs=1e-6)
