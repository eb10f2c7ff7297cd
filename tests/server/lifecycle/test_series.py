"""Rounds, their one registration and their common leaderboard."""

import csv
import json
import math
from xml.etree import ElementTree

import pytest

from tests.server.connected_labs import Lab
from tests.server.factories import CORPUS, TRAINING, VOCABULARY, Team, json_lines
from tests.support import invented_text

FRESH = invented_text(400, seed=3)


def test_one_registration_and_one_token_serve_every_round(server):
    series = server.series()
    early = series.team("early")
    first = series.round("first", terms="Terms.")
    joined = first.join("joined", accept_terms=True, contact="lab@example.org")
    second = series.round("second", corpus=FRESH)
    in_second = Team(second, {"token": joined.token, "id": ""})
    in_second.submit(expect=403)
    first.change_team(joined, approved=True)
    in_second.scored()
    early(first).post(f"{first.path}/team/terms")
    for each in (first, second):
        early(each).scored()
    assert "another campaign" in early(server.campaign()).submit(expect=403)["detail"]
    server.organizer.post(f"{second.path}/teams", 409, json={"name": "EARLY"})

    first.change_team(joined, name="renamed")
    assert {row["team"] for row in second.board()} == {"early", "renamed"}
    server.organizer.delete(f"{first.path}/teams/{joined.id}", 409)
    new_token = joined.post(f"{first.path}/team/token").json()["token"]
    in_second.get(f"{second.path}/items", 401)
    in_second.token = new_token
    in_second.get(f"{second.path}/items")
    first.change_team(joined, approved=False)
    in_second.get(f"{second.path}/items", 403)
    assert ("suspended team", "renamed") in second.audit()


def test_a_new_round_starts_from_the_last_ones_settings_but_for_the_seed_and_the_dates(server, clock):
    series = server.series()
    dates = {"opens_at": clock.after(hours=1), "closes_at": clock.after(hours=2), "releases_at": clock.after(hours=3)}
    own = {"top": 9, "private_share": 0.5, "description": "Text.", "share_training": True, "timezone": "Europe/Paris"}
    series.round("first", "draft", top=5)
    last = series.round("last", "draft", files={"training": TRAINING}, announced=True, **own, **dates).created
    form = {"slug": "new", "series": "news", "settings": json.dumps({"items": 30})}
    new = server.organizer.post("/campaigns", 201, data=form, files={"corpus": FRESH.encode()}).json()
    seed = new["settings"]["seed"]
    assert new["settings"] == last["settings"] | dict.fromkeys(dates) | {"items": 30, "seed": seed, "announced": False}
    assert seed != last["settings"]["seed"] and new["series"] == "news"
    server.organizer.delete("/campaigns/last")
    assert server.organizer.get("/campaigns/new/vocabulary").text == VOCABULARY.to_text()
    assert server.organizer.get("/campaigns/new/training").text.split() == TRAINING.split()
    assert [each["slug"] for each in server.organizer.get(series.path).json()["rounds"]] == ["first", "new"]
    assert server.visitor.get(series.path).json()["rounds"] == []
    server.organizer.delete(series.path, 409)


def test_the_mean_is_geometric_and_systems_that_missed_a_round_come_after(server):
    series = server.series()
    lab = series.team()
    first = series.round("first", late_entries=True)
    for name, bet in {"steady": 1 / 4, "uneven": 1 / 2, "early": 1 / 1.5, "ranks": 1 / 2}.items():
        lab(first).scored(first.oracle(bet), name)
    first.move("close")
    lab(first).scored(first.oracle(0.9), "new")
    second = series.round("second", corpus=FRESH)
    for name, bet in {"steady": 1 / 9, "uneven": 1 / 16, "new": 1 / 3}.items():
        lab(second).scored(second.oracle(bet), name)
    lab(second).scored(second.bets(rank_only=True), "ranks")
    lab(second).withdraw(lab(second).scored(second.oracle(0.9), "early"))
    series.round("draft", "draft").baseline()
    while_open = [(row["system"], row["missed_rounds"]) for row in series.board()["rows"]]
    assert while_open == [("early", 0), ("uneven", 0), ("steady", 0), ("ranks", 0), ("new", 1)]
    assert server.visitor.page(f"{series.path}/leaderboard").count("<small>not yet</small>") == 1
    exported = csv.DictReader(server.visitor.get(f"{series.path}/leaderboard.csv").text.splitlines())
    assert [row["awaited_rounds"] for row in exported] == ["1", "0", "0", "0", "0"]
    second.move("close")

    rows = series.board(server.visitor)["rows"]
    assert series.board()["rows"] == rows
    expected = [("uneven", math.sqrt(32), 0), ("steady", 6, 0), ("ranks", None, 0), ("early", 1.5, 1), ("new", 3, 1)]
    assert [(row["system"], row["pp_sh"], row["missed_rounds"]) for row in rows] == [
        pytest.approx(each) for each in expected
    ]
    assert [row["position"] for row in rows] == [1, 2, 3, 4, 5]
    exported = list(csv.DictReader(server.visitor.get(f"{series.path}/leaderboard.csv").text.splitlines()))
    assert [float(exported[1][name]) for name in ("pp_sh", "pp_sh_first", "pp_sh_second")] == pytest.approx([6, 4, 9])
    assert exported[3]["pp_sh_second"] == ""
    chart = ElementTree.fromstring(server.visitor.get(f"{series.path}/charts/rounds.svg").content)
    assert {"first", "second", *(f"lab / {row['system']}" for row in rows)} <= set(chart.itertext())
    assert "5.66" in server.visitor.page(f"{series.path}/leaderboard")


def test_it_never_shows_what_a_rounds_own_board_hides(local):
    series = local.series()
    lab = series.team()
    for slug, audience, bet in (("public", "public", 1 / 2), ("teams", "teams", 1 / 8), ("hidden", "hidden", 1 / 32)):
        each = series.round(slug, leaderboard=audience)
        lab(each).scored(each.oracle(bet))
        lab(each).scored(each.oracle(bet), f"only-in-{slug}")
    of_one_round = local.appointed("/campaigns/teams", "chair")
    for caller, mean, unseen in [
        (local.visitor, 2, ["teams", "hidden"]),
        (lab(each), 4, ["hidden"]),
        (of_one_round, 4, ["hidden"]),
        (local.organizer, 8, []),
    ]:
        means = {row["system"]: row["pp_sh"] for row in series.board(caller)["rows"]}
        assert means["system"] == pytest.approx(mean)
        shown = [
            caller.get(f"{series.path}/{route}").text
            for route in ("leaderboard", "leaderboard.csv", "charts/rounds.svg")
        ]
        for text in (*shown, caller.page(f"{series.path}/leaderboard")):
            assert [slug for slug in ("teams", "hidden") if f"only-in-{slug}" not in text] == unseen


def test_a_private_share_counts_only_once_its_round_is_final(local):
    series = local.series()
    campaign = series.round("first", private_share=0.5, finals="by_hand")
    series.team()(campaign).scored(campaign.oracle(0.25, noise=0.9, seed=1))
    public, private = (campaign.board(share=share)[0]["scores"]["all"]["pp_sh"] for share in ("public", "private"))
    assert public != pytest.approx(private)
    campaign.move("close")
    assert series.board(local.visitor)["rows"][0]["pp_sh"] == pytest.approx(public)
    campaign.move("finalize")
    assert series.board(local.visitor)["rows"][0]["pp_sh"] == pytest.approx(private)


def test_a_tiny_own_vocabulary_does_not_win_a_series(local):
    series = local.series()
    campaign = series.round("first", own_vocabularies=True)
    team = series.team()(campaign)
    team.put(f"{campaign.path}/systems/tiny/vocabulary", content="w49\n")
    team.scored(json_lines({"id": item, "words": ["<unk>"], "bets": [0.99]} for item in campaign.answers), "tiny")
    team.scored(campaign.oracle(0.25), "honest")
    honest, tiny = series.board()["rows"]
    assert honest["system"] == "honest" and tiny["pp_sh"] < honest["pp_sh"]


def test_a_system_is_one_row_through_its_name_and_keeps_its_fact_sheet(local):
    series = local.series()
    lab = series.team()
    first = series.round("first")
    submission = lab(first).scored(name="Net")
    lab(first).describe("Net", size="7B")
    second = series.round("second")
    assert '"Net"' in lab(second).submit(name="net", expect=409)["detail"]
    assert lab(second).scored(name="Net")["facts"]["size"] == "7B"
    third = series.round("third")
    lab(third).scored(name="Network")
    path = f"/submissions/{submission['id']}/system"
    local.appointed(first.path, "chair").patch(path, 403, json={"name": "Network"})
    local.organizer.patch(path, json={"name": "Network"})
    fourth = series.round("fourth")
    for each in (third, fourth):
        assert lab(each).scored(name="Net")["system"] == "Network"
    assert [(row["system"], row["missed_rounds"]) for row in series.board()["rows"]] == [("Network", 0)]


def test_a_renamed_model_that_connects_again_finds_its_run(local):
    series = local.series()
    campaign = series.round("first")
    lab = Lab(series.team()(campaign), campaign)
    entered = lab.enter("old")
    local.organizer.patch(f"{lab.path}/system", json={"name": "new"})
    assert lab.caller.get(f"{campaign.path}/connections?name=old").json()["submission"]["id"] == entered["id"]


def test_a_round_on_partly_used_text_draws_a_warning_and_a_cloze_round_decides_nothing_for_the_next(local):
    series = local.series()
    series.round("first", "released", windows=3, practice=5)
    cloze = json_lines({"id": n, "context": ["w1"] * n, "answer": "w2"} for n in range(1, 4)).decode()
    series.round("cloze", files={"corpus": None, "items": cloze}, top=7)
    for slug, text in (("fresh", FRESH), ("used", CORPUS[:2000] + "\n" + invented_text(400, seed=4))):
        new = local.organizer.post(
            "/campaigns", data={"slug": slug, "series": "news"}, files={"corpus": text.encode()}
        ).json()
        assert [new["settings"][name] for name in ("items", "windows", "practice", "top")] == [40, 3, 5, 7]
        assert ("the test of first" in " ".join(new["warnings"])) == (slug == "used")
    with pytest.raises(AssertionError, match="--items"):
        series.round("slip", corpus=cloze)


def test_a_lab_joins_a_series_by_its_latest_public_round(local):
    series = local.series()
    request = {"name": "lab", "accept_terms": True}
    series.round("first", "draft", terms="Old.")
    local.visitor.post(f"{series.path}/join-requests", 409, json=request)
    assert local.visitor.get("/series").json() == []
    series.round("second", "draft", terms="New.", announced=True)
    series.round("third", "draft", terms="Secret.")
    page = local.visitor.page(series.path)
    assert "New." in page and "Secret." not in page and "third" not in page + local.visitor.page("/")
    local.visitor.post(f"{series.path}/join-requests", 201, json=request)
    assert [each["terms"] for each in local.organizer.get("/campaigns/second/acceptances").json()] == ["New."]


def test_asking_to_join_shows_no_draft(local):
    series = local.series()
    first = series.round("first")
    draft = series.round("draft", "draft")
    team = first.join()
    team.get(draft.path, 404)
    assert [each["slug"] for each in team.get(series.path).json()["rounds"]] == ["first"]
    first.change_team(team, approved=True)
    team.get(draft.path, 200)


def test_a_round_with_other_terms_needs_them_accepted(local):
    series = local.series()
    first = series.round("first", "draft", terms="Old.", announced=True)
    joined = first.join(accept_terms=True)
    first.change_team(joined, approved=True)
    same, other = series.round("same"), series.round("other", "draft")
    local.organizer.delete(first.path)
    other.change(terms="New.")
    other.move("open")
    joined.get(f"{other.path}/items", 403)
    joined.post(f"{other.path}/team/terms")
    assert [joined.get(f"{each.path}/team").json()["has_accepted_latest_terms"] for each in (same, other)] == [True] * 2
    same.change(terms="Old, without the typing slip.")
    joined.get(f"{same.path}/items", 200)
    records = local.organizer.get(f"{same.path}/acceptances").json()
    assert [(each["campaign"], each["terms"]) for each in records] == [("first", "Old."), ("other", "New.")]


def test_a_rounds_test_text_is_shared_as_training_text_only_after_its_release(local):
    series = local.series()
    first = series.round("first")
    files = {"training": TRAINING + CORPUS}
    with pytest.raises(AssertionError, match="most of the test of first"):
        series.round("second", "draft", corpus=FRESH, files=files, share_training=True)
    second = series.round("second", "draft", corpus=FRESH, files=files)
    second.change(422, share_training=True)
    second.change(422, share_training=True, items=30)
    first.move("close")
    first.move("release")
    second.change(share_training=True)
