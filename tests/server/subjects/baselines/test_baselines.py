import csv
import re

import pytest

from tests.lm.zipfian_texts import zipfian_text
from tests.server.factories import CORPUS, TRAINING, json_lines, model
from tests.server.games.bytes.labs import ByteCampaign, documents
from tests.support import corpus_of, perplexity
from wordbet.server.games.words import baselines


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


FULL_VOCABULARY = "The vocabulary holds every word of the training text, or nearly."


def campaign_with_a_full_vocabulary(server, slug="full", **settings):
    files = {"training": zipfian_text(1), "vocabulary": None}
    return server.campaign(slug, corpus=zipfian_text(2), files=files, items=200, **settings)


def test_the_preview_warns_of_a_vocabulary_that_holds_every_training_word(local):
    full = campaign_with_a_full_vocabulary(local)
    assert FULL_VOCABULARY in full.organizer.page("/campaigns/full/preview")
    capped = campaign_with_a_full_vocabulary(local, "capped", vocabulary_size=100)
    assert FULL_VOCABULARY not in capped.organizer.page("/campaigns/capped/preview")


def test_a_new_baseline_estimates_its_bet_on_unknown_words_and_a_stored_one_keeps_its_scores(local, monkeypatch):
    campaign = campaign_with_a_full_vocabulary(local)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(baselines, "with_expected_unknown_words", lambda text, vocabulary: text)
        stored = finished(campaign, add(campaign, training=None, kind="katz", name="stored"))
    assert finished(campaign, campaign.rescore(stored))["scores"] == stored["scores"]

    new = finished(campaign, add(campaign, training=None, kind="katz", name="new", options='{"order": 1}'))
    unknown_rate = campaign.organizer.get(f"{campaign.path}/preview").json()["unknown_rate"]
    rows = csv.DictReader(campaign.organizer.get(f"/submissions/{new['id']}/items.csv").text.splitlines())
    known = set(zipfian_text(1).split())
    [bet] = {round(float(row["bet"]), 6) for row in rows if row["answer"] not in known}
    assert bet == pytest.approx(unknown_rate, rel=0.2)


def test_a_vocabulary_that_has_every_word_of_the_test_gets_no_estimate(local, monkeypatch):
    words = "\n".join(sorted(set(f"{zipfian_text(1)} {zipfian_text(2)}".split())))
    campaign = local.campaign(corpus=zipfian_text(2), vocabulary=words, files={"training": zipfian_text(1)})
    assert FULL_VOCABULARY not in campaign.organizer.page(f"{campaign.path}/preview")
    new = finished(campaign, add(campaign, training=None, kind="katz", name="new"))
    monkeypatch.setattr(baselines, "with_expected_unknown_words", lambda text, vocabulary: text)
    assert finished(campaign, add(campaign, training=None, kind="katz", name="plain"))["scores"] == new["scores"]


def word_test(server):
    campaign = server.campaign()
    return campaign, "katz", CORPUS.splitlines(keepends=True)


def byte_test(server):
    corpus = documents(words=60)
    campaign = ByteCampaign(server, corpus=corpus, passages=20, passage_bytes=200)
    return campaign, "byte-ngram", [json_lines([each]).decode() for each in corpus]


@pytest.mark.parametrize("make_test", [word_test, byte_test])
def test_a_baseline_that_would_learn_the_test_fails_and_the_honest_row_stays(server, make_test):
    campaign, kind, lines = make_test(server)
    honest = finished(campaign, campaign.baseline(kind))
    board = campaign.board()

    mistaken = finished(campaign, add(campaign, training="".join(lines), kind=kind))
    assert mistaken["status"] == "failed"
    assert re.fullmatch(
        r"This baseline's training text holds 100% of the test's (longer sentences|passages), so it would learn the "
        r"answers\. Check that it is not the test text, or take them out of it\.",
        mistaken["error"],
    )
    assert finished(campaign, campaign.rescore(mistaken))["status"] == "failed"
    assert campaign.board() == board and board[0]["submission_id"] == honest["id"]
    assert "warnings" not in honest["source"]

    [removal] = re.findall(
        r'data-api="DELETE (/api/v1/submissions/\S+?)"', server.organizer.page(f"/submissions/{mistaken['id']}")
    )
    server.organizer.call("DELETE", removal)
    server.organizer.get(f"/submissions/{mistaken['id']}", 404)
    assert campaign.board() == board


@pytest.mark.parametrize("make_test", [word_test, byte_test])
def test_a_baseline_that_has_seen_some_of_the_test_carries_a_warning(local, make_test):
    campaign, kind, lines = make_test(local)
    baseline = finished(campaign, add(campaign, training="".join(lines[: len(lines) // 4]), kind=kind))
    [warning] = baseline["source"]["warnings"]
    assert 10 < int(re.search(r"holds (\d+)% of the test's", warning)[1]) < 40
    assert finished(campaign, campaign.rescore(baseline))["source"]["warnings"] == [warning]


def test_the_preview_calls_the_texts_as_the_form_does(local):
    def as_records(text):
        return json_lines([{"text": text}]).decode()

    campaign = local.campaign(state="draft", corpus=as_records(CORPUS), files={"training": as_records(TRAINING)})
    # This draws the items again, from the stored files.
    campaign.change(items=30)
    notes = campaign.organizer.get(f"{campaign.path}/preview").json()["recognised"]
    assert [note.split(" as ")[0] for note in notes] == ["Read the test text", "Read the training text"]
