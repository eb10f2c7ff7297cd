"""A campaign from an organizer's own items and answers."""

import json

import pytest

from tests.saving import every_saving, saved
from tests.server.factories import CORPUS, TRAINING, json_lines, records_of
from wordbet.formats.sample.own_items import read_own_items
from wordbet.text.vocabulary import Vocabulary

ITEMS = [{"id": n, "context": [f"w{n}", "w0"]} for n in range(1, 11)]
ANSWERS = [{"id": n, "answer": f"w{n + 1}" if n > 2 else "rare"} for n in range(1, 11)]


def campaign_of(server, items=ITEMS, answers=ANSWERS, slug="trial", training=None, **settings):
    files = {"corpus": None, "items": json_lines(items).decode(), "answers": answers and json_lines(answers).decode()}
    return server.campaign(slug, files=files | {"training": training}, **settings)


def test_it_is_scored_like_any_other_but_for_what_needs_the_text(server, new_service):
    campaign = campaign_of(server, private_share=0.5, windows=10, practice=5)
    assert campaign.items == ITEMS and not campaign.created["has_text"]
    assert [campaign.created["settings"][name] for name in ("items", "windows", "practice")] == [10, 0, 0]
    team = campaign.team()
    submission = team.scored(campaign.oracle(0.25), predicted_perplexity=5)
    assert submission["scores"]["all"]["pp_sh"] == pytest.approx(4)
    assert not {"pp_text", "pp_adjusted"} & submission["scores"]["all"].keys()
    team.live(new_service())
    baseline = campaign.baseline()
    server.organizer.put(f"{campaign.path}/reference", 409, json={"submission_id": baseline["id"]})
    server.organizer.put(f"{campaign.path}/reference/bets", 409, json={})
    campaign.move("close")
    campaign.move("release")
    for route in ("sentences", "manifest", "windows"):
        assert "no test text" in team.get(f"{campaign.path}/{route}", 404).json()["detail"]
    for page in ("", "/leaderboard", "/control", "/preview", "/review", "/analysis", "/settings"):
        assert "PP text<" not in server.organizer.page(campaign.path + page)
    team.page(f"/submissions/{submission['id']}")
    for route in ("preview", "leaderboard.csv", "leaderboard.tex", "submissions.zip", "archive"):
        server.organizer.get(f"{campaign.path}/{route}")


def test_one_file_with_any_ids_gives_nothing_away(local):
    records = [
        {"id": 70, "context": "The Cat, sat", "answer": "Down", "hint": "down"},
        {"id": 0, "context": "", "answer": "Once", "history": [["Long", "ago"]]},
    ]
    campaign = campaign_of(local, records, None, raw="en", lowercase=True)
    assert records_of(campaign.team().get(f"{campaign.path}/items")) == [
        {"id": 1, "context": [], "history": [["long", "ago"]]},
        {"id": 2, "context": ["the", "cat", ",", "sat"]},
    ]
    assert records_of(local.organizer.get(f"{campaign.path}/answers")) == [
        {"id": 1, "answer": "once", "source_id": 0},
        {"id": 2, "answer": "down", "source_id": 70},
    ]
    assert campaign.created["settings"]["history"] == 1 and "numbered anew" in " ".join(campaign.created["warnings"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"answers": ANSWERS[:-1]}, "1 items have no answer; the first is item 10"),
        ({"items": ITEMS[1:]}, "1 answers have no item"),
        ({"answers": [*ANSWERS[1:], {"id": 1, "answer": "New York"}]}, "item 1 has several words"),
        ({"answers": [*ANSWERS[1:], {"id": 1, "answer": "!"}], "strip_punctuation": True}, "item 1 is punctuation"),
        ({"answers": None}, "answer"),
        ({"own_vocabularies": True}, "needs a test text"),
    ],
)
def test_wrong_items_are_refused_with_the_cause(local, changes, cause):
    with pytest.raises(AssertionError, match=rf"422.*{cause}"):
        campaign_of(local, **changes)


def test_a_draft_can_be_normalised_again_but_not_resized(local):
    campaign = campaign_of(local, [{"id": 1, "context": "A B", "answer": "C"}], None, state="draft")
    assert "own items" in campaign.change(409, items=5)["detail"]
    campaign.change(lowercase=True)
    assert local.organizer.get(f"{campaign.path}/answers").json() == {"id": 1, "answer": "c"}
    campaign.change(409, own_vocabularies=True)


def test_items_that_give_each_other_away_draw_a_warning_and_those_in_the_training_text_are_not_shared(local):
    words = next(line for line in TRAINING.splitlines() if len(line.split()) >= 12).split()
    records = [{"id": cut, "context": words[:cut], "answer": words[cut]} for cut in range(1, 12)]
    # Of the cuts after 3 to 10 words.
    assert "8 answers can be read in other items" in " ".join(campaign_of(local, records, None).created["warnings"])
    with pytest.raises(AssertionError, match="give the answers away"):
        campaign_of(local, records, None, "shared", TRAINING, share_training=True)


def test_short_items_from_the_training_text_are_not_shared_either(local):
    sentences = [words for words in map(str.split, TRAINING.splitlines()) if len(words) > 5][:40]
    records = [{"id": n, "context": words[:4], "answer": words[4]} for n, words in enumerate(sentences)]
    with pytest.raises(AssertionError, match="give the answers away"):
        campaign_of(local, records, None, training=TRAINING, share_training=True)


def test_the_signature_cannot_confirm_a_guess_of_the_answers(local):
    campaigns = [campaign_of(local, slug=f"seed{seed}", seed=seed) for seed in (1, 2)]
    assert len({each.team().scored()["scores"]["signature"] for each in campaigns}) == 2


@every_saving
def test_however_the_file_was_saved(tmp_path, save):
    records = [{"id": 1, "context": "c'est l'été", "answer": "déjà"}, {"id": 2, "context": ["à"], "answer": "<unk>"}]
    path = saved(tmp_path, save("".join(json.dumps(each, ensure_ascii=False) + "\n" for each in records)))
    own = read_own_items(path, path, Vocabulary([]), None)
    assert (own.contexts, own.answers) == ([["c'est", "l'été"], ["à"]], ["déjà", "<unk>"])


CLOZE = [
    {"id": "s0a", "context": "w1 w2", "answer": "zebra"},
    {"id": "s0b", "context": "w2 w1", "answer": "aardvark"},
    {"id": "s1a", "context": "w3", "answer": "w1"},
]


def published_words(server, campaign):
    return server.organizer.get(f"{campaign.path}/vocabulary").text.split()


def test_added_answers_have_no_telling_place_and_can_be_taken_out_again(local):
    campaign = campaign_of(local, CLOZE, None, state="draft")
    original = published_words(local, campaign)
    assert any("2 of 3 answers" in each and "`add_answers`" in each for each in campaign.created["warnings"])
    campaign.change(add_answers=True)
    expected = ["aardvark", *sorted(set(original) - {"<unk>"}), "zebra", "<unk>"]
    assert published_words(local, campaign) == expected
    preview = local.organizer.get(f"{campaign.path}/preview").json()
    assert (preview["unknown_rate"], preview["vocabulary_size"]) == (0, len(expected))
    assert "has gained 2 words" in " ".join(preview["warnings"])
    campaign.change(add_answers=False)
    assert published_words(local, campaign) == original


def test_new_texts_drop_the_answers_of_the_old_items(local):
    campaign = campaign_of(local, CLOZE, None, state="draft", add_answers=True)
    local.organizer.post(f"{campaign.path}/texts", files={"items": json_lines(CLOZE[:1])})
    assert {"zebra", "aardvark"} & set(published_words(local, campaign)) == {"zebra"}
    reply = local.organizer.post(f"{campaign.path}/texts", files={"corpus": CORPUS.encode()}).json()
    assert "zebra" not in published_words(local, campaign) and "no word was added" in " ".join(reply["warnings"])


def test_with_added_answers_a_wrong_rare_guess_earns_nothing(local):
    campaign = campaign_of(local, CLOZE, None, training=TRAINING, add_answers=True, unknown_words="fold")
    team = campaign.team()
    assert team.get(campaign.path).json()["warnings"] == []
    guesses = json_lines({"id": item, "words": ["yak"], "bets": [0.5]} for item in (1, 2, 3))
    unlisted = len(published_words(local, campaign)) - 1
    assert team.scored(guesses)["scores"]["all"]["pp_sh"] == pytest.approx(2 * unlisted)
    # A baseline has never seen the added words, and must still bet on them.
    baseline = local.organizer.get(f"/submissions/{campaign.baseline()['id']}").json()
    assert 1 < baseline["scores"]["all"]["pp_sh"] < 1e6
    campaign.change(409, add_answers=False)


def test_the_next_round_adds_only_its_own_answers(local):
    series = local.series()
    campaign_of(local, CLOZE[:1], None, slug="first", state="draft", series=series.slug, add_answers=True)
    form = {"slug": "second", "series": series.slug}
    local.organizer.post("/campaigns", 201, data=form, files={"items": json_lines(CLOZE[1:])})
    words = local.organizer.get("/campaigns/second/vocabulary").text.split()
    assert {"zebra", "aardvark"} & set(words) == {"aardvark"}
