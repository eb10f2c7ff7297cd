import gzip
import json
from datetime import UTC, datetime

import pytest

from tests.server.factories import CORPUS, TRAINING, VOCABULARY, records_of
from wordbet.server.subjects.campaigns.settings import CampaignSettings, parse_settings


def create(server, expect, slug="trial", settings='{"items": 10}', **files):
    files = {name: text.encode() for name, text in files.items()}
    return server.organizer.post("/campaigns", expect, data={"slug": slug, "settings": settings}, files=files).json()


def test_the_defaults_are_the_papers():
    settings = CampaignSettings()
    assert (settings.items, settings.top, settings.vocabulary_size, settings.total_quota) == (10_000, 5_000, 20_000, 20)
    assert not any([settings.windows, settings.practice, settings.private_share, settings.closes_at])


def test_bad_input_names_its_cause_and_creates_nothing(server):
    words = VOCABULARY.to_text()
    for cause, reply in {
        "never taken from the test text": create(server, 422, corpus=CORPUS),
        "`corpus`": create(server, 422, vocabulary=words),
        "no words": create(server, 422, corpus="\n", vocabulary=words),
        "9,999 items were asked for": create(server, 422, settings='{"items": 9999}', corpus=CORPUS, vocabulary=words),
        "itms": create(server, 422, settings='{"itms": 1}', corpus=CORPUS, vocabulary=words),
        "not JSON": create(server, 422, settings="{", corpus=CORPUS, vocabulary=words),
        "slug": create(server, 422, slug="a/b", corpus=CORPUS, vocabulary=words),
    }.items():
        assert cause in reply["detail"]
    assert server.organizer.get("/campaigns").json() == []


def test_a_training_text_gives_the_vocabulary_and_is_checked_for_test_sentences(server):
    settings = json.dumps({"items": 10, "vocabulary_size": 50})
    assert create(server, 201, settings=settings, corpus=CORPUS, training=TRAINING)["warnings"] == []
    assert server.organizer.get("/campaigns/trial/vocabulary").text == VOCABULARY.to_text()
    assert (
        "also in the training text"
        in create(server, 201, "leaky", settings, corpus=CORPUS, training=CORPUS)["warnings"][0]
    )
    assert "already" in create(server, 409, settings=settings, corpus=CORPUS, training=TRAINING)["detail"]


def test_downloads_have_an_etag_and_compression(server):
    campaign = server.campaign()
    team, path = campaign.team(), f"{campaign.path}/items"
    plain = team.get(path, headers={"Accept-Encoding": "identity"})
    packed = team.get(path, headers={"Accept-Encoding": "gzip"})
    assert packed.headers["content-encoding"] == "gzip" and "content-encoding" not in plain.headers
    assert packed.content == plain.content and int(packed.headers["content-length"]) < 1.1 * len(
        gzip.compress(plain.content)
    )
    assert set(records_of(plain)[0]) == {"id", "context"}
    team.get(path, 304, headers={"If-None-Match": plain.headers["etag"]})


def test_states_go_one_way_and_repeating_a_step_is_harmless(server):
    campaign = server.campaign(state="draft", private_share=0.5)
    for step, status in [("close", 409), ("open", 200), ("open", 200), ("release", 409), ("close", 200)]:
        campaign.move(step, status)
    assert campaign.move("release").json()["state"] == "released"
    for step, status in [("release", 200), ("close", 409), ("open", 409)]:
        campaign.move(step, status)
    assert [action for action, _ in reversed(campaign.audit())] == [
        "created campaign",
        "opened campaign",
        "closed campaign",
        "made results final",
        "released campaign",
    ]


def test_a_deadline_with_no_time_is_the_end_of_that_day_in_the_campaigns_zone():
    settings = parse_settings({"timezone": "Europe/Paris", "opens_at": "2031-01-15", "closes_at": "2031-01-15"})
    assert settings.opens_at == datetime(2031, 1, 14, 23, tzinfo=UTC)
    assert settings.closes_at == datetime(2031, 1, 15, 22, 59, 59, 999_999, tzinfo=UTC)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"timezone": "Europe/Paris", "closes_at": "2031-03-30T02:30"}, "does not exist"),
        ({"closes_at": "01/02/2031"}, "write a date"),
        ({"timezone": "Paris"}, "time zone"),
        ({"opens_at": "2031-02-01", "closes_at": "2031-01-01"}, "order"),
        ({"items": 3, "private_share": 0.1}, "without items"),
    ],
)
def test_wrong_settings_are_refused(settings, cause):
    with pytest.raises(Exception, match=cause):
        parse_settings(settings)


def test_a_draft_is_drawn_again_but_an_open_campaign_is_fixed(server):
    campaign = server.campaign(state="draft")
    campaign.change(items=12)
    assert len(records_of(server.organizer.get(f"{campaign.path}/items"))) == 12
    campaign.move("open")
    assert "items, top" in campaign.change(409, items=13, top=3)["detail"]
    campaign.team().submit()
    server.organizer.delete(campaign.path, 409)


@pytest.mark.parametrize("state", ["draft", "closed"])
def test_deleting_a_campaign_that_no_team_has_entered_removes_its_files(server, state):
    campaign = server.campaign(state=state)
    campaign.team()
    server.organizer.delete(campaign.path)
    assert server.organizer.get("/campaigns").json() == [] and server.site.files.keys("campaigns") == []


def test_the_seed_is_secret_until_release(server):
    campaign = server.campaign(seed=123456789)
    team = campaign.team()
    assert team.get(campaign.path).json()["settings"]["seed"] is None
    campaign.move("close")
    campaign.move("release")
    assert team.get(campaign.path).json()["settings"]["seed"] == 123456789


def test_practice_items_come_with_answers_from_other_sentences(server):
    corpus = "".join(f"s{n} w1 s{n} w2 s{n}\n" for n in range(60))
    campaign = server.campaign(corpus=corpus, items=30, practice=30)
    team = campaign.team()
    practice = zip(
        *(records_of(team.get(f"{campaign.path}/practice/{name}")) for name in ("items", "answers")), strict=True
    )
    practice_sentences = {[*item["context"], answer["answer"]][0] for item, answer in practice}
    test_sentences = {[*item["context"], campaign.answers[item["id"]]][0] for item in campaign.items}
    assert len(practice_sentences | test_sentences) == 60


def test_the_preview_gains_its_corpus_report(server):
    campaign = server.campaign(state="draft")
    assert server.organizer.get(f"{campaign.path}/preview").json()["corpus_report"] is None
    server.work()
    preview = server.organizer.get(f"{campaign.path}/preview").json()
    assert preview["corpus_report"]["tokens"] == preview["words"]
    assert preview["items"][0]["answer"] == campaign.answers[1] and 0 < preview["unknown_rate"] < 0.2
    assert server.organizer.get(f"{campaign.path}/charts/zipf.pdf").content.startswith(b"%PDF")
