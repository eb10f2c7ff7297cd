"""Texts, vocabularies and submissions in the shapes of other tools, through the server."""

import hashlib
import json

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import feather

from tests.server.factories import CORPUS, TRAINING, VOCABULARY, json_lines
from wordbet.client.api import Client
from wordbet.server.games.words import baselines

DOCUMENTS = [text.strip() for text in CORPUS.split("\n\n\n") if text.strip()]


def test_a_text_in_records_and_a_vocabulary_in_a_table_give_the_same_campaign(local):
    plain = local.campaign("plain")
    corpus = json_lines({"title": "A title", "story": text} for text in DOCUMENTS).decode()
    vocabulary = ",word,count\n" + "".join(f"{number},{word},9\n" for number, word in enumerate(VOCABULARY.words))
    other = local.campaign("other", corpus=corpus, vocabulary=vocabulary, text_column="story")
    assert (other.items, other.answers) == (plain.items, plain.answers)
    assert other.team().scored()["scores"] == plain.team().scored()["scores"]
    assert "JSON Lines" in local.organizer.page(f"{other.path}/preview")


def test_a_refusal_or_a_warning_reaches_the_organizer(local):
    def create(corpus=CORPUS, vocabulary="w1\n", **settings):
        data = {"slug": "new", "settings": json.dumps({"items": 5} | settings)}
        files = {"corpus": corpus.encode(), "vocabulary": vocabulary.encode()}
        return local.organizer.post("/campaigns", 422, data=data, files=files).json()["detail"]

    assert "must come segmented" in create(raw="th")
    assert "XML" in create('<?xml version="1.0"?><p/>')
    assert "text_column" in create('{"a": "x y", "b": "y z"}\n')
    campaign = local.campaign(vocabulary="[PAD]\n" + VOCABULARY.to_text())
    assert "[PAD]" in " ".join(local.organizer.get(f"{campaign.path}/preview").json()["warnings"])


def test_stored_sentences_are_never_taken_for_another_shape(local):
    """0.1.0 read ids as words, as `all` still does."""
    lines = filter(None, CORPUS.replace("w", "").translate(str.maketrans("0123456789", "abcdefghij")).split("\n"))
    corpus = "".join(f"utt-{number} {line}\n" for number, line in enumerate(lines))
    campaign = local.campaign(corpus=corpus, vocabulary="a\nb\nc\n", text_column="all")
    sentences = local.organizer.get(f"{campaign.path}/sentences")
    words = len(sentences.text.split())
    assert words == len(corpus.split())
    digest = hashlib.sha256(sentences.content).hexdigest()
    body = {"name": "flat", "sentences_sha256": digest, "log_bets": [-2.0] * words}
    assert local.organizer.put(f"{campaign.path}/reference/bets", json=body).is_success


def test_a_rescored_baseline_keeps_its_model_however_its_text_would_now_be_read(local, monkeypatch):
    campaign = local.campaign()
    fields = {"data": {"kind": "katz"}, "files": {"training": TRAINING.encode()}}
    baseline = local.organizer.post(f"{campaign.path}/baselines", **fields).json()
    local.work()
    [before] = campaign.board()
    finished_at = local.organizer.get(f"/submissions/{baseline['id']}").json()["finished_at"]
    monkeypatch.setattr(baselines, "read_training_text", None)
    campaign.rescore(baseline)
    local.work()
    rescored = local.organizer.get(f"/submissions/{baseline['id']}").json()
    assert (rescored["error"], rescored["scores"]) == (None, before["scores"])
    assert rescored["finished_at"] != finished_at


def test_the_practice_sets_lists_are_named(local):
    campaign = local.campaign(practice=5)
    team = campaign.team()
    failed = team.finished(team.submit(json_lines({"id": item, "words": []} for item in range(1, 6))))
    assert "practice set's lists" in failed["error"]


def test_folders_are_uploaded_whole_and_a_worker_reads_feather(new_live_server, tmp_path):
    live = new_live_server("one-machine")
    plain = live.campaign("plain")
    expected = plain.team().scored()["scores"]
    for name in ("novels", "shards"):
        (tmp_path / name).mkdir()
    for number, text in enumerate(DOCUMENTS):
        (tmp_path / "novels" / f"{number}.txt").write_text(text)
    VOCABULARY.write(tmp_path / "words")
    table = pa.Table.from_pylist(list(map(json.loads, plain.bets().splitlines())))
    pq.write_table(table[:15], tmp_path / "shards/a")
    feather.write_feather(table[15:], tmp_path / "shards/b")
    with Client(live.url, live.token) as organizer:
        settings = {"items": 40, "top": 20, "seed": 7}
        organizer.create_campaign("other", tmp_path / "novels", vocabulary=tmp_path / "words", settings=settings)
        organizer.request("POST", "/campaigns/other/open")
        with Client(live.url, organizer.add_team("other", "lab")["token"]) as lab:
            assert lab.wait(lab.submit("other", tmp_path / "shards", name="mine")["id"])["scores"] == expected
