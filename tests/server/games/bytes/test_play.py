"""The referee over HTTP: what it scores, what it refuses, and what it never asks twice."""

import json
import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from sqlalchemy import func, select

from tests.server.connected_labs import Timeline
from tests.server.games.bytes.labs import Bigram, ByteCampaign, Lab, rate, scored
from tests.support import run_wordbet
from wordbet.server.operations.archives import read_archive
from wordbet.server.subjects.live.tables import Play, PlayedTurn


def private_rate(campaign, lab):
    return rate(campaign.organizer.get(lab.path, params={"share": "private"}).json())


@pytest.mark.parametrize("tokenised", [False, True])
def test_both_shares_cost_what_the_model_bet(server, tokenised):
    campaign = ByteCampaign(server)
    model = Bigram(tokenised=tokenised)
    lab = scored(campaign, model=model)
    public = lab.show()["scores"]
    assert public["all"]["bits_per_byte"] == approx(model.bits_per_byte(campaign.texts("public")), abs=1e-6)
    assert public["all"]["tokens"] == sum(len(model.tokens_of(text)) for text in campaign.texts("public"))
    for domain in ("code", "prose"):
        expected = model.bits_per_byte(campaign.texts("public", domain))
        assert public["domains"][domain]["bits_per_byte"] == approx(expected, abs=1e-6)

    ended = lab.final()
    assert (ended["final_run"], ended["scores"]) == ("ended", public)
    lab.caller.get(lab.path, 403, params={"share": "private"})
    campaign.move("close")
    assert rate(lab.show()) == approx(model.bits_per_byte(campaign.texts("private")), abs=1e-6)
    with server.site.transaction() as db:
        assert db.scalar(select(func.count(PlayedTurn.id))) == db.scalar(select(func.count(Play.tokenised))) == 0


def test_json_bets_are_normalised_and_may_hold_zeros_and_a_bet_beyond_the_alphabet(local):
    campaign = ByteCampaign(local, passages=2)
    lab = Lab(campaign.team(), campaign).enter()
    # No text has the last two bytes. So each byte gets 1 of 254, and as much again is thrown away.
    # The logits lie far below 0, so a null that was read as 0 would take nearly all.
    row = [-50] * 254 + [None, -math.inf, -50 + math.log(254)]
    request = lab.fetch()
    while request:
        request = lab.reply(request, json.dumps({"bets": [row]}), "application/json")
    assert rate(lab.play()) == approx(math.log2(508))


BAD_REPLIES = {
    "wrong size": lambda bets: (bets[:, :-1].tobytes(), "application/octet-stream"),
    "hold NaN": lambda bets: (json.dumps({"bets": (bets * np.nan).tolist()}), "application/json"),
    "plus infinity": lambda bets: ((bets + np.inf).tobytes(), "application/octet-stream"),
    "no bet at all": lambda bets: ((bets - np.inf).tobytes(), "application/octet-stream"),
    "not JSON": lambda bets: (bets.tobytes(), "text/plain"),
    "not a number": lambda bets: (json.dumps({"bets": [["1"] * 256] * 3}), "application/json"),
    "no lists of equal length": lambda bets: (json.dumps({"bets": [[1], []]}), "application/json"),
}


def test_a_bad_reply_ends_a_public_run_and_pauses_a_final_one_and_reveals_nothing(server):
    campaign = ByteCampaign(server)
    team = campaign.team()
    for cause, spoil in BAD_REPLIES.items():
        lab = Lab(team, campaign).enter()
        request = lab.fetch()
        assert lab.reply(request, *spoil(lab.bets(request))) is None
        assert lab.reply(request) is None
        failed = lab.show()
        assert (failed["status"], failed["uses_quota"]) == ("failed", True)
        assert cause in failed["error"]

    lab = Lab(team, campaign).enter()
    assert not lab.play()["source"]["seen_before"]
    lab.final(turns=5)
    request = lab.fetch()
    assert lab.reply(request, b"1234") is None
    assert lab.show()["final_run"] == "paused" and "wrong size" in lab.show()["error"]
    assert lab.show()["error"].startswith("The final run is paused.")
    reported = [action for action, subject in campaign.audit() if subject == lab.submission["id"]]
    assert "paused final run" in reported and "failed submission" not in reported
    lab.reconnect()
    assert lab.fetch().json() == request.json()
    lab.play()
    assert private_rate(campaign, lab) == approx(lab.model.bits_per_byte(campaign.texts("private")), abs=1e-6)


def oracle_bets(request, following):
    """Bet everything on what the server has named since."""
    turn = request.json()
    bets = np.zeros((len(turn["lanes"]), turn["choices"]), "<f4")
    named = following.json()
    side = 19
    for place, lane in enumerate(named["lanes"] if not named["from_start"] else []):
        truth = named["rows"][place] if named["rows"] else named["tokens"][place][0] % side
        bets[turn["lanes"].index(lane), truth] = 100
    return bets.tobytes()


def test_a_lab_that_remembers_everything_never_bets_on_a_private_token_that_it_was_shown(server, new_server, tmp_path):
    campaign = ByteCampaign(server, passages=12, passage_bytes=40, late_entries=True)
    model = Bigram(tokenised=True)
    lab = scored(campaign, model=model, lanes=4)
    team = lab.caller
    lab.final(turns=0)

    # It repeats each call with what it has learned, and gets the same answer.
    request = lab.fetch()
    for _ in range(4):
        following = lab.reply(request)
        assert lab.reply(request, oracle_bets(request, following)).json() == following.json()
        request = following

    # Of many replies at once, one counts.
    with ThreadPoolExecutor(4) as threads:
        content = lab.bets(request).tobytes()
        answers = list(threads.map(lambda _: lab.send(request, content), range(4)))
    assert len({each.headers["Wordbet-Request"] for each in answers}) == 1

    # It comes back with other lanes, between a row and its token, and with a reply that it has kept back.
    for lanes in (1, 6, 2):
        stale = lab.fetch()
        lab.lanes = lanes
        lab.reconnect()
        assert lab.reply(stale, bytes(4 * len(stale.json()["lanes"]) * 19)).json()["from_start"]
        assert len(lab.fetch().json()["lanes"]) <= lanes
        lab.play(turns=3)

    # Another tokenizer reaches neither this entry, nor a second final run.
    team.put(f"{campaign.path}/systems/bigram/tokenizer", 409, content=b"{}")
    assert "keeps the tokenizer" in lab.reconnect(409, tokenizer=None)["detail"]
    other = Lab(team, campaign, memory=lab.memory).enter("other")
    assert other.play()["source"]["seen_before"]
    team.start_final_run(409, submission_id=other.submission["id"])

    # Beside its paused final run, a late entry reads only the public share.
    lab.reply(lab.fetch(), b"")
    campaign.move("close")
    late = Lab(team, campaign, memory=lab.memory).enter("late")
    assert late.fetch().json()["share"] == "public"
    assert late.play()["scores"]["share"] == "public"
    team.start_final_run(409, submission_id=late.submission["id"])
    lab.reconnect()
    lab.play(turns=3)

    # The campaign moves. The old server stays up, but shows nothing more.
    request = lab.fetch()
    (tmp_path / "moved.zip").write_bytes(campaign.organizer.get(f"{campaign.path}/archive").content)
    assert "exported" in lab.send(request, lab.bets(request).tobytes(), expect=409).text
    lab.reconnect(409)
    team.start_final_run(409)
    team.post(f"{lab.path}/exchange", 409)

    moved = new_server("one-machine")
    read_archive(moved.site, tmp_path / "moved.zip", kind="campaign")
    campaign.server = moved
    team.http = moved.http
    lab.reconnect()
    assert lab.play()["final_run"] == "ended"
    assert rate(lab.show()) == approx(model.bits_per_byte(campaign.texts("private")), abs=1e-6)
    assert sorted(lab.memory.private) == list(range(6))


def test_an_export_by_the_command_holds_a_final_run_too(local, tmp_path):
    lab = scored(ByteCampaign(local))
    lab.final(turns=3)
    environment = os.environ | {"WORDBET_DATA_DIR": str(local.site.settings.data_dir)}
    told = run_wordbet("admin", "export", "bits", "--out", tmp_path / "moved.zip", env=environment).stderr
    assert f"held here: lab ({lab.submission['id']})." in told
    lab.caller.post(f"{lab.path}/exchange", 409)


def test_the_results_wait_for_an_exported_run_on_both_servers(local, new_server, tmp_path, clock, monkeypatch):
    moved = new_server("one-machine")
    timelines = [Timeline(each, clock, monkeypatch) for each in (local, moved)]
    campaign = ByteCampaign(local)
    lab = scored(campaign)
    campaign.move("close")
    lab.play(turns=3)
    (tmp_path / "moved.zip").write_bytes(campaign.organizer.get(f"{campaign.path}/archive").content)
    for timeline in timelines * 2:
        timeline.passes(minutes=10)
    read_archive(moved.site, tmp_path / "moved.zip", kind="campaign")
    for server in (local, moved):
        server.work()
        assert list(server.organizer.get(f"{campaign.path}/finals").json()["waiting_for"]) == ["lab"]
    assert lab.show()["held"] and "Go on" in campaign.organizer.page(f"{campaign.path}/control")

    # It was only a copy.
    campaign.rescore(lab.submission)
    assert lab.play()["final_run"] == "ended"


def test_a_release_keeps_the_bits_of_an_unfinished_run_and_charges_8_for_each_other_byte(server, clock, monkeypatch):
    timeline = Timeline(server, clock, monkeypatch)
    campaign = ByteCampaign(server)
    model = Bigram(tokenised=True)
    lab = scored(campaign, model=model, lanes=2)
    absent = scored(campaign, "absent")
    lab.final(turns=7)
    assert lab.show()["stage"] == "Playing"
    campaign.move("close")
    server.work()
    timeline.passes(minutes=11)
    server.work()
    assert "Waiting for `wordbet connect`" in lab.show()["stage"]
    timeline.passes(minutes=2)
    server.work()
    server.work()
    board = campaign.organizer.get(f"{campaign.path}/leaderboard").json()
    assert (board["final"], board["rows"], len(board["awaited"])) == (True, [], 2)

    lab.reconnect()
    request = lab.fetch()
    campaign.move("release")
    assert lab.reply(request) is None
    server.work()

    texts = campaign.texts("private")
    size = len("".join(texts).encode())
    bits = 8.0 * size
    for text in texts[:2]:
        tokens = model.tokens_of(text)
        # Each letter of this tokenizer's tokens stands for a byte.
        spelled = sum(len(model.tokenizer.id_to_token(token)) for token in tokens[:3])
        rows = model.bets(tokens[2], None).astype(float)
        on_row = (np.logaddexp.reduce(rows) - rows[tokens[3] // 19]) / math.log(2)
        bits += model.bits_of_each(text)[:3].sum() + on_row - 8 * spelled
    assert rate(lab.show()) == approx(bits / size, abs=1e-6)
    assert rate(absent.show()) == 8
    assert "gains most" in campaign.organizer.page(f"{lab.path}/comparison?other={absent.submission['id']}")
    assert "8.0000" in absent.caller.page(absent.path)
    assert [row["cut_off"] for row in campaign.board()] == [True, True]
    assert [row["cut_off"] for row in campaign.board(share="public")] == [False, False]
    verdict = campaign.organizer.get(f"{lab.path}/difference/{absent.submission['id']}").json()["verdict"]
    assert "is marked “Cut off”" in verdict["text"].partition(". ")[0]
    assert ">Cut off<" in absent.caller.page(f"{campaign.path}/team")
    # Beside both names, and once where it is explained.
    for route in ("leaderboard.tex", "charts/leaderboard.svg"):
        assert campaign.organizer.get(f"{campaign.path}/{route}").text.count("Cut off") == 3
    assert campaign.organizer.page(f"{campaign.path}/leaderboard").count(">Cut off<") == 3


def test_an_entry_is_seen_before_once_any_other_of_its_team_has_been_shown_a_token(local):
    campaign = ByteCampaign(local, passages=4, late_entries=True)
    fresh = scored(campaign, "honest")
    team = campaign.team("scouting")
    first, scout = Lab(team, campaign).enter("first"), Lab(team, campaign).enter("scout")
    first.play(turns=2)
    scout.play(turns=1)
    first.play()
    team.post(f"{scout.path}/cancel")
    Lab(fresh.caller, campaign).enter("second").play()
    seen = {row["system"]: row["seen_before"] for row in campaign.board()}
    assert seen == {"bigram": False, "first": True, "second": True}

    for lab in (fresh, first):
        lab.final()
    campaign.move("close")
    assert [row["seen_before"] for row in campaign.board()] == [False, False]
    campaign.move("release")
    assert scored(campaign, "after the release").show()["source"]["seen_before"]


def test_a_rescore_goes_on_where_a_failed_run_stopped(local):
    campaign = ByteCampaign(local, passages=4)
    lab = Lab(campaign.team(), campaign).enter()
    lab.play(turns=4)
    lab.reply(lab.fetch(), b"")
    campaign.rescore(lab.submission)
    assert [len(tokens) for tokens in lab.fetch().json()["tokens"]] == [4, 4]
    scores = lab.play()["scores"]
    campaign.rescore(lab.submission)
    assert lab.fetch() is None
    assert lab.show()["scores"] == scores


def test_a_connected_baseline_reads_both_shares_at_once(local):
    campaign = ByteCampaign(local, passages=4, state="draft")
    lab = Lab(campaign.organizer, campaign, Bigram(tokenised=True)).enter()
    assert lab.play()["kind"] == "baseline"
    assert private_rate(campaign, lab) == approx(lab.model.bits_per_byte(campaign.texts("private")), abs=1e-6)
