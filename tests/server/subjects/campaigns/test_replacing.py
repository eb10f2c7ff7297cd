"""Replacing a draft's texts, and what a baseline's text and fate mean for a draft."""

import json

import pytest

from tests.server.factories import CORPUS, TRAINING, VOCABULARY, json_lines, records_of
from tests.support import invented_text
from wordbet.server.games.words.game import WordGame
from wordbet.server.subjects.campaigns.tables import Campaign

UNREADABLE = b"A picture\n\x00\x01\x02"
OTHER = "".join(f"w1 w2 other{n}\n" for n in range(50))
CLOZE = json_lines([{"id": 1, "context": "w1 w2", "answer": "w3"}]).decode()


def replace(campaign, expect=200, settings=None, **texts):
    files = {role: text if isinstance(text, bytes) else text.encode() for role, text in texts.items()}
    data = {"settings": json.dumps(settings or {})}
    return campaign.organizer.post(f"{campaign.path}/texts", expect, data=data, files=files).json()


def add_baseline(campaign, training=None, expect=202, name="katz"):
    form = {"data": {"kind": "katz", "name": name}, "files": {"training": training} if training else None}
    return campaign.organizer.post(f"{campaign.path}/baselines", expect, **form).json()


def status_of(campaign, submission):
    campaign.server.work()
    return campaign.organizer.get(f"/submissions/{submission['id']}").json()["status"]


def download(campaign, name):
    return campaign.organizer.get(f"{campaign.path}/{name}")


@pytest.mark.parametrize("text", [UNREADABLE, b"w1 w2"], ids=["unreadable", "too small"])
def test_a_failed_baseline_leaves_no_text_and_fixes_nothing(server, text):
    campaign = server.campaign(state="draft")
    failed = add_baseline(campaign, text)
    assert status_of(campaign, failed) == "failed"
    assert "no training text yet" in add_baseline(campaign, expect=422)["detail"]
    assert campaign.change(items=30)["settings"]["items"] == 30
    campaign.rescore(failed, 404)
    assert status_of(campaign, add_baseline(campaign, TRAINING.encode())) == "scored"
    assert status_of(campaign, add_baseline(campaign, name="with the kept text")) == "scored"


@pytest.mark.parametrize("is_trained", [False, True])
def test_nor_does_a_cancelled_one(local, is_trained):
    campaign = local.campaign(state="draft", windows=2)
    local.work()
    baseline = add_baseline(campaign, TRAINING.encode())
    if is_trained:
        local.step()
    campaign.change(409, top=5)
    local.organizer.post(f"/submissions/{baseline['id']}/cancel")
    local.work()
    add_baseline(campaign, expect=422)
    campaign.change(top=5)
    assert not [key for key in local.site.files.keys("campaigns") if key.endswith(".model")]


def test_a_second_baseline_need_not_wait_for_the_first_ones_text(server):
    campaign = server.campaign(state="draft", windows=2)
    add_baseline(campaign, TRAINING.encode())
    assert status_of(campaign, add_baseline(campaign, name="second")) == "scored"
    campaign.change(share_training=True)
    assert download(campaign, "training").text.split() == TRAINING.split()


def test_a_draft_that_was_stored_with_an_unreadable_training_text_gets_a_new_one(local):
    campaign = local.campaign(state="draft")
    assert status_of(campaign, add_baseline(campaign, UNREADABLE)) == "failed"
    [key] = [key for key in local.site.files.keys("campaigns") if key.endswith("-training")]
    with local.site.transaction() as db:
        stored = db.query(Campaign).one()
        stored.files = stored.files | {"training": key}
    assert "zero byte" in campaign.change(422, items=30)["detail"]
    replace(campaign, training=TRAINING)
    campaign.change(items=30)
    assert status_of(campaign, add_baseline(campaign)) == "scored"


def test_each_text_is_replaced_and_the_others_stay(server):
    campaign = server.campaign(state="draft", files={"training": TRAINING}, share_training=True)
    replace(campaign, corpus=OTHER)
    assert download(campaign, "sentences").text == OTHER
    assert download(campaign, "vocabulary").text == VOCABULARY.to_text()
    replace(campaign, vocabulary="w1\nw2\n")
    assert set(download(campaign, "vocabulary").text.split()) == {"w1", "w2", "<unk>"}
    assert download(campaign, "training").text.split() == TRAINING.split()
    replace(campaign, training="w2 w1\n")
    campaign.change(items=10)
    assert (download(campaign, "training").text, download(campaign, "sentences").text) == ("w2 w1\n", OTHER)
    assert ("replaced texts", "vocabulary") in campaign.audit()


def test_a_vocabulary_that_was_made_from_the_training_text_follows_it(local):
    campaign = local.campaign(state="draft", files={"vocabulary": None, "training": TRAINING})
    replace(campaign, training="w7 w8\n")
    assert set(download(campaign, "vocabulary").text.split()) == {"w7", "w8", "<unk>"}


def test_own_items_and_a_test_text_take_each_others_place(local):
    campaign = local.campaign(state="draft", practice=5)
    reply = replace(campaign, items=CLOZE)
    assert (reply["has_text"], reply["settings"]["items"]) == (False, 1)
    local.work()
    assert not [action for action, _ in campaign.audit() if "failed" in action]
    local.organizer.get(f"{campaign.path}/practice/items", 404)
    replace(campaign, answers=json_lines([{"id": 1, "answer": "w4"}]))
    assert download(campaign, "answers").json()["answer"] == "w4"
    replace(campaign, items=CLOZE)
    assert download(campaign, "answers").json()["answer"] == "w3"
    assert replace(campaign, corpus=CORPUS, settings={"items": 25})["has_text"]
    assert len(records_of(download(campaign, "items"))) == 25


def test_a_refusal_names_its_cause_and_loses_nothing(server):
    campaign = server.campaign(state="draft", files={"training": TRAINING}, share_training=True)
    failed = add_baseline(campaign, UNREADABLE)
    server.work()

    def everything():
        shown = [download(campaign, name).text for name in ("preview", "answers", "training", "vocabulary", "audit")]
        return shown, server.organizer.get(campaign.path).json(), set(server.site.files.keys("campaigns"))

    before = everything()
    for cause, form in [
        ("at least one", {}),
        ("zero byte", {"corpus": OTHER, "training": UNREADABLE}),
        ("40 items were asked for", {"corpus": "w1 w2\n", "settings": {"title": "New"}}),
        ("not both", {"corpus": OTHER, "items": CLOZE}),
        ("not both", {"answers": CLOZE}),
        ("itms", {"corpus": OTHER, "settings": {"itms": 3}}),
        ("give the answers away", {"corpus": TRAINING}),
        ("give the answers away", {"training": CORPUS}),
    ]:
        assert cause in replace(campaign, 422, **form)["detail"]
    assert everything() == before and status_of(campaign, failed) == "failed"


def test_a_scored_baseline_must_be_removed_first_and_an_open_campaign_keeps_its_texts(local):
    campaign = local.campaign(state="draft")
    baseline = campaign.baseline()
    assert "Remove" in replace(campaign, 409, corpus=OTHER)["detail"]
    assert len(campaign.board()) == 1
    local.organizer.delete(f"/submissions/{baseline['id']}")
    replace(campaign, corpus=OTHER)
    campaign.move("open")
    assert "opened" in replace(campaign, 409, corpus=CORPUS)["detail"]


@pytest.mark.parametrize("meanwhile", ["opens", "gets a baseline", "gets another text", "shares"])
def test_what_happens_while_the_new_text_is_read_wins(local, monkeypatch, meanwhile):
    campaign = local.campaign(state="draft", files={"training": TRAINING})
    interruption = {
        "opens": lambda: campaign.move("open"),
        "gets a baseline": lambda: add_baseline(campaign),
        "gets another text": lambda: replace(campaign, training=invented_text(seed=5)),
        "shares": lambda: campaign.change(share_training=True),
    }[meanwhile]
    draw = WordGame.draw

    def draw_with_interruption(*arguments):
        monkeypatch.setattr(WordGame, "draw", draw)
        interruption()
        return draw(*arguments)

    monkeypatch.setattr(WordGame, "draw", draw_with_interruption)
    replace(campaign, 409, corpus=OTHER)
    assert "other" not in download(campaign, "sentences").text


def test_a_rounds_texts_are_for_the_organizers_of_its_series(local):
    series = local.series()
    campaign = series.round("first", "draft")
    chair, editor = local.appointed(campaign.path, "chair"), local.appointed(series.path, "editor")
    for caller, status in ((chair, 403), (editor, 200)):
        caller.post(f"{campaign.path}/texts", status, files={"corpus": OTHER.encode()})
        assert ("Replace the texts" in caller.page(f"{campaign.path}/settings")) == (status == 200)


def test_a_text_after_own_items_is_told_what_they_left(local):
    campaign = local.campaign(state="draft", windows=4, practice=5)
    items = b"".join(b'{"id": %d, "context": ["w1"], "answer": "w2"}\n' % number for number in range(3))
    local.organizer.post(f"{campaign.path}/texts", files={"items": items})
    reply = local.organizer.post(f"{campaign.path}/texts", files={"corpus": CORPUS.encode()}).json()
    assert "items=3, history=0, windows=0, practice=0" in " ".join(reply["warnings"])


def test_an_unreadable_stored_text_is_named_by_its_role(local):
    campaign = local.campaign(state="draft", files={"training": TRAINING + "\nd\u00e9j\u00e0 vu\n"})
    detail = campaign.change(422, encoding="ascii")["detail"]
    assert detail.startswith("Cannot read the training text")
    assert "--set encoding=" in detail
