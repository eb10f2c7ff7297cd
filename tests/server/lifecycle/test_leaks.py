"""No round of a series hands out the answers of another."""

import lzma
import re
import textwrap
from contextlib import nullcontext

import pytest

from tests.server.factories import CORPUS, TRAINING, json_lines
from tests.support import invented_text
from wordbet.server.lifecycle import leaks
from wordbet.server.subjects.campaigns.tables import Campaign

FRESH = invented_text(400, seed=3)
SENTENCES = [line.split() for line in CORPUS.splitlines() if line]
# The sentences of CORPUS, as others might write them.
PROSE = " ".join(f"W{words[0][1:]}, {words[1]}'{words[2]} {' '.join(words[3:])}." for words in SENTENCES)
TOKENISED = "\n".join(f"W{words[0][1:]} , {words[1]} '{words[2]} {' '.join(words[3:])} ." for words in SENTENCES)
CLOZE = json_lines({"id": n, "context": words[:-1], "answer": words[-1]} for n, words in enumerate(SENTENCES)).decode()
WRITINGS = {
    "plain": (CORPUS, {}),
    "capitals": (CORPUS.upper(), {}),
    "lowercased": (TOKENISED, {"lowercase": True}),
    "stripped": (TOKENISED, {"strip_punctuation": True}),
    "raw": (PROSE, {"raw": "en"}),
    "other lines": (textwrap.fill(" ".join(CORPUS.split()), 90), {}),
}
AS_IT_IS = {"lowercase": False, "strip_punctuation": False, "raw": None}


def refusal(series, slug, **arguments):
    """Return why the round is refused, once it is clear that nothing is left of it and that no word is quoted."""
    stored = set(series.server.site.files.keys("campaigns"))
    with pytest.raises(AssertionError, match=r"^\(422") as refused:
        series.round(slug, "draft", **arguments)
    series.organizer.get(f"/campaigns/{slug}", 404)
    assert set(series.server.site.files.keys("campaigns")) == stored
    assert not re.search(r"\b[wW]\d", str(refused.value).splitlines()[0])
    return str(refused.value)


def sharing(text, **settings):
    return {"corpus": FRESH, "files": {"training": text}, "share_training": True} | AS_IT_IS | settings


def examining(text, **settings):
    return {"corpus": text, "files": {"training": TRAINING}, "share_training": False} | AS_IT_IS | settings


def join_unchecked(first, second):
    """Make a campaign a round of the other's series, as 0.2.0 would have stored it."""
    with first.server.site.transaction() as db:
        stored = {each.slug: each for each in db.query(Campaign)}
        stored[second.slug].series_id = stored[first.slug].series_id


def state_after_sweep(campaign):
    campaign.server.work()
    return campaign.organizer.get(campaign.path).json()["state"]


@pytest.mark.parametrize("writing", WRITINGS)
def test_a_test_is_refused_with_a_shared_text_that_holds_it_whichever_came_first(local, writing):
    text, settings = WRITINGS[writing]
    pairs = [(sharing(text, **settings), examining(TOKENISED)), (sharing(TOKENISED), examining(text, **settings))]
    for number, (first, second) in enumerate([*pairs, *map(reversed, pairs)]):
        series = local.series(f"series-{number}")
        series.round(f"first-{number}", **first)
        assert f"first-{number}" in refusal(series, "second", **second)


def test_own_items_are_held_to_the_same_rule(local):
    cloze = {"files": {"corpus": None, "items": CLOZE, "training": TRAINING}, "share_training": False}
    for number, (first, second) in enumerate([(cloze, sharing(PROSE)), (sharing(PROSE), cloze)]):
        series = local.series(f"series-{number}")
        series.round(f"first-{number}", **first)
        assert f"first-{number}" in refusal(series, "second", **second)


@pytest.mark.parametrize("files", [{"corpus": CORPUS}, {"corpus": None, "items": CLOZE}], ids=["text", "own items"])
def test_a_released_test_is_not_used_again(local, files):
    series = local.series()
    series.round("first", "released", files=files)
    assert "the test of first, which is released" in refusal(series, "second", corpus=TOKENISED)


def test_nor_are_practice_answers(local):
    series = local.series()
    first = series.round("first", practice=100)
    items, answers = (first.organizer.get(f"{first.path}/practice/{name}").text for name in ("items", "answers"))
    files = {"corpus": None, "items": items, "answers": answers}
    assert "practice answers of first" in refusal(series, "second", files=files)
    other = local.series("other")
    other.round("cloze", files=files)
    assert "most of the test of cloze" in refusal(other, "second", practice=100)


def test_two_secret_tests_of_one_text_draw_a_warning(local):
    series = local.series()
    series.round("first")
    warnings = " ".join(series.round("second", corpus=TOKENISED).created["warnings"])
    assert "100% of the longer sentences were also tested in first" in warnings


@pytest.mark.parametrize("released", [0, 1])
def test_a_test_is_not_released_while_another_round_goes_on_with_it(local, clock, released):
    series = local.series()
    rounds = [series.round("first"), series.round("second", corpus=TOKENISED)]
    ending, going_on = rounds[released], rounds[1 - released]
    ending.move("close")
    assert f"most of the test of {going_on.slug}" in ending.move("release", 409).json()["detail"]
    ending.change(releases_at=clock.after(seconds=-1))
    local.work()
    assert local.organizer.get(ending.path).json()["state"] == "closed"
    going_on.move("close")
    local.work()
    assert local.organizer.get(ending.path).json()["state"] == "released"
    assert f"{ending.slug}, which is released" in going_on.move("open", 409).json()["detail"]


def test_a_draft_with_a_new_test_no_longer_holds_up_a_release(local):
    series = local.series()
    draft = series.round("draft", "draft")
    closed = series.round("closed", "closed")
    assert "Replace that draft's test" in closed.move("release", 409).json()["detail"]
    local.organizer.post(f"{draft.path}/texts", files={"corpus": FRESH.encode()})
    closed.move("release")


@pytest.mark.parametrize("way_out", ["disqualify", "suspend"])
def test_paused_final_runs_hold_a_release_until_an_organizer_gives_one_up(local, new_service, way_out):
    series = local.series()
    rounds = [series.round(slug, private_share=0.5, windows=4) for slug in ("first", "second")]
    team_in = series.team()
    for each in rounds:
        service = new_service()
        entry = team_in(each).live(service)
        service.break_after(0)
        each.move("close")
        local.work()
        assert (each.finals()["final"], each.finals()["paused"]) == (True, ["lab"])
    for each in rounds:
        detail = each.move("release", 409).json()["detail"]
        assert "paused" in detail
        assert way_out in detail
    first, second = rounds
    if way_out == "disqualify":
        second.rule("disqualify", entry)
    else:
        local.organizer.patch(f"{series.path}/teams/{team_in(second).id}", json={"approved": False})
    first.move("release")


def parts_and_whole(series):
    lines = CORPUS.splitlines(keepends=True)
    parts = [
        series.round("start", "closed", "".join(lines[:170])),
        series.round("end", "closed", "".join(lines[-170:])),
    ]
    return *parts, series.round("whole")


def test_releases_add_up(server):
    start, end, whole = parts_and_whole(server.series())
    start.move("release")
    assert "most of the test of whole" in end.move("release", 409).json()["detail"]
    whole.move("close")
    end.move("release")
    assert "which is released" in whole.move("open", 409).json()["detail"]


def test_a_round_that_is_released_during_the_check_of_another_counts(server, monkeypatch):
    start, end, _ = parts_and_whole(server.series())
    probes_of = leaks.probes_of

    def probe_while_another_round_is_released(*arguments, **options):
        monkeypatch.setattr(leaks, "probes_of", probes_of)
        start.move("release")
        return probes_of(*arguments, **options)

    monkeypatch.setattr(leaks, "probes_of", probe_while_another_round_is_released)
    end.move("release", 409)


def test_a_stored_draft_does_not_open_with_a_test_that_teams_have(local, clock):
    first = local.series().round("first", **sharing(CORPUS))
    second = local.campaign("second", "draft", **examining(CORPUS))
    join_unchecked(first, second)
    assert "the training text that first shares" in second.move("open", 409).json()["detail"]
    assert "first" in second.change(409, opens_at=clock.after(seconds=-1))["detail"]
    assert state_after_sweep(second) == "draft"


def test_a_stored_draft_does_not_open_with_a_text_that_holds_an_open_test(local):
    first = local.series().round("first", **examining(CORPUS))
    second = local.campaign("second", "draft", **sharing(CORPUS))
    join_unchecked(first, second)
    assert "most of the test of first" in second.move("open", 409).json()["detail"]
    second.change(share_training=False)
    second.move("open")


def test_stored_rounds_of_one_text_wait_for_each_other(local, clock):
    first = local.series().round("first", "closed")
    second = local.campaign("second", closes_at=clock.after(seconds=60))
    join_unchecked(first, second)
    first.move("release", 409)
    second.change(closes_at=clock.after(seconds=-30))
    local.work()
    first.move("release")
    assert "first, which is released" in second.change(409, closes_at=clock.after(seconds=600))["detail"]


def test_a_release_that_makes_a_stored_leak_no_worse_is_not_held(local):
    first = local.series().round("first", **sharing(CORPUS))
    second, third = local.campaign("second", "closed"), local.campaign("third")
    join_unchecked(first, second)
    join_unchecked(first, third)
    second.move("release")


def test_a_held_release_gives_its_reason_and_is_not_set_off_unasked(local, clock, monkeypatch):
    series = local.series()
    draft = series.round("draft", "draft")
    closed = series.round("closed", "closed")
    closed.change(releases_at=clock.after(seconds=-1))
    assert "most of the test of draft" in closed.finals()["why_release_is_held"]
    with monkeypatch.context() as patch:
        # The verdict is kept, so nothing is searched again.
        patch.delattr(leaks, "probes_of")
        assert state_after_sweep(closed) == "closed"
        assert "most of the test of draft" in local.organizer.page(f"{closed.path}/control")
    texts = f"{draft.path}/texts"
    local.organizer.post(f"{texts}?ask_first=true", files={"corpus": TOKENISED.encode()})
    asked = local.organizer.post(f"{texts}?ask_first=true", 428, files={"corpus": FRESH.encode()})
    assert "release of closed" in asked.json()["detail"]
    assert state_after_sweep(closed) == "closed"
    local.organizer.post(texts, files={"corpus": FRESH.encode()})
    assert state_after_sweep(closed) == "released"
    assert closed.finals()["why_release_is_held"] is None


def test_a_campaign_outside_a_series_moves_without_a_check(local, monkeypatch):
    campaign = local.campaign(state="draft", **sharing(TRAINING))
    monkeypatch.delattr(leaks, "probes_of")
    for step in ("open", "close", "open", "close", "release"):
        campaign.move(step)
    assert state_after_sweep(campaign) == "released"


def test_the_parts_that_several_rounds_give_away_add_up(local):
    lines = CORPUS.splitlines(keepends=True)
    rounds = [
        sharing("".join(lines[:170])),
        sharing("".join(lines[-170:]), corpus=invented_text(400, seed=4)),
        examining(CORPUS),
    ]
    for name, (first, second, third) in {"test-last": rounds, "test-first": reversed(rounds)}.items():
        series = local.series(name)
        series.round(f"{name}-1", **first)
        series.round(f"{name}-2", **second)
        refusal(series, "third", **third)


def test_sharing_cannot_be_turned_on_later_under_another_normalisation(local):
    series = local.series()
    second = series.round("second", **sharing(TOKENISED, share_training=False, lowercase=True))
    series.round("first", **examining(TOKENISED))
    assert "most of the test of first" in second.change(422, share_training=True)["detail"]
    second.team().get(f"{second.path}/training", 404)


def test_a_text_stays_known_once_labs_could_download_it(server):
    series = server.series()
    first = series.round("first", "draft", **sharing(CORPUS, announced=True))
    for change in ({"announced": False}, {"share_training": False}, {"items": 30}):
        first.change(**change)
        assert "first" in refusal(series, "second", **examining(CORPUS))
    first.organizer.post(f"{first.path}/texts", files={"training": TRAINING.encode()})
    assert "first" in refusal(series, "second", **examining(CORPUS))
    first.organizer.post(f"{first.path}/texts", 422, files={"corpus": CORPUS.encode()})


def test_a_text_that_no_lab_could_download_is_free_again(local):
    series = local.series()
    series.round("first", "draft", **sharing(CORPUS)).change(share_training=False)
    assert "first" not in " ".join(series.round("second", **examining(CORPUS)).created["warnings"])


@pytest.mark.parametrize("is_leak", [True, False])
def test_a_round_that_is_made_during_the_check_of_another_is_checked_too(server, monkeypatch, is_leak):
    series = server.series()
    probes_of = leaks.probes_of

    def probe_while_another_round_is_made(*arguments, **options):
        monkeypatch.setattr(leaks, "probes_of", probes_of)
        series.round("quick", **sharing(CORPUS if is_leak else TRAINING))
        return probes_of(*arguments, **options)

    monkeypatch.setattr(leaks, "probes_of", probe_while_another_round_is_made)
    with pytest.raises(AssertionError, match=r"422.*quick") if is_leak else nullcontext():
        series.round("slow", **examining(CORPUS) | {"share_training": True})
    assert len(server.organizer.get(series.path).json()["rounds"]) == (1 if is_leak else 2)


def test_a_round_that_was_stored_with_a_leak_takes_other_changes_and_a_new_test(local):
    series = local.series()
    first = series.round("first", **sharing(CORPUS))
    second = local.campaign("second", "draft", **examining(CORPUS))
    join_unchecked(first, second)
    for each in (first, second):
        each.change(title="Other", total_quota=3)
    series.round("third", **examining(invented_text(400, seed=4)))
    assert "first" in second.change(422, items=30)["detail"]
    second.organizer.post(f"{second.path}/texts", files={"corpus": invented_text(400, seed=5).encode()})
    second.move("open")


def test_rounds_of_real_novels_pass_and_a_novel_that_was_shared_does_not(local, shared):
    with lzma.open(shared / "data/eng/test.txt.xz", "rt") as file:
        novels = ["\n".join(novel.splitlines()[:1500]) for novel in file.read().split("\n\n\n")]
    assert set(novels[0].splitlines()) & set(novels[2].splitlines()) - {""}
    series = local.series()
    series.round("first", "released", corpus=novels[1], files={"training": novels[0]}, share_training=True)
    assert "first" not in " ".join(series.round("second", corpus=novels[2]).created["warnings"])
    assert "first" in refusal(series, "third", corpus=novels[0].title(), share_training=False)
