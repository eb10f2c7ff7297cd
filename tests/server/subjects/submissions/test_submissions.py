import base64
import gzip
import hashlib
import json
import math
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import select

from tests.server.factories import VOCABULARY, json_lines
from tests.support import wordbet_json
from wordbet.server.subjects.submissions.tables import Submission


def test_the_server_and_the_offline_command_agree_to_the_last_digit(server, tmp_path):
    campaign = server.campaign()
    scores = campaign.team().scored(gzip.compress(campaign.bets()))["scores"]
    (tmp_path / "bets").write_bytes(campaign.bets())
    for name in ("answers", "vocabulary", "manifest"):
        (tmp_path / name).write_bytes(server.organizer.get(f"{campaign.path}/{name}").content)
    flags = ["--answers", "answers", "--vocabulary", "vocabulary", "--manifest", "manifest", "--top", 20]
    assert scores == wordbet_json("score", "bets", *flags, cwd=tmp_path) | {"windows": None, "share": "public"}


def test_a_bad_file_fails_with_its_cause_and_leaves_earlier_results(server):
    campaign = server.campaign()
    team = campaign.team()
    good = team.scored()
    for content, cause in [
        (campaign.bets().replace(b'"id": 3,', b'"id": 2,'), "line 3"),
        (gzip.compress(campaign.bets())[:-40], "cut short"),
        (b"\0\xff" * 50, "submission"),
        (b"", "submission"),
    ]:
        failed = team.finished(team.submit(content))
        assert failed["status"] == "failed" and failed["scores"] is None and cause in failed["error"].lower()
    assert [(row["submission_id"], row["scores"]) for row in campaign.board()] == [(good["id"], good["scores"])]


def test_the_scale_and_folding_reach_the_scorer(server):
    campaign = server.campaign(unknown_words="fold")
    lists = json_lines(
        {"id": item, "words": ["outside", "strange"], "bets": [math.log(0.01)] * 2} for item in campaign.answers
    )
    team = campaign.team()
    assert "scale" in team.finished(team.submit(lists))["error"]
    assert team.scored(lists, scale="ln")["scores"]["all"]["pp_sh"] == pytest.approx(50)


def test_a_team_cannot_tell_that_anothers_submission_exists(server):
    campaign = server.campaign()
    owner, other = campaign.team("owner"), campaign.team("other")
    submission = owner.scored()
    assert owner.get(f"/submissions/{submission['id']}/file").content == campaign.bets()
    missing = other.get("/submissions/nothing", 404).json()
    for suffix in ("", "/file", "/items"):
        assert other.get(f"/submissions/{submission['id']}{suffix}", 404).json() == missing
    assert other.get(f"{campaign.path}/submissions").json() == []


def test_quotas_hold_under_simultaneous_uploads(server):
    campaign = server.campaign(total_quota=3)
    team, bets = campaign.team(), campaign.bets()
    headers = {"Authorization": f"Bearer {team.token}"}
    with ThreadPoolExecutor(12) as pool:
        url = f"/api/v1{campaign.path}/submissions?name=system"
        statuses = list(pool.map(lambda _: server.http.post(url, content=bets, headers=headers).status_code, range(12)))
    assert sorted(statuses) == [202] * 3 + [429] * 9
    assert sum("-submission." in key for key in server.site.files.keys("campaigns")) == 3


def test_the_daily_quota_starts_again_each_day(server):
    team = server.campaign(daily_quota=1, timezone="Asia/Tokyo").team()
    team.submit()
    assert "00:00 Asia/Tokyo" in team.submit(expect=429)["detail"]
    with server.site.transaction() as db:
        db.scalar(select(Submission)).created_at -= timedelta(days=1)
    team.submit()
    assert team.usage() == {"total": 2, "today": 1, "failures_today": 0}


def test_cancelling_in_the_queue_and_rescoring_use_no_quota(server):
    team = server.campaign(total_quota=1).team()
    cancelled = team.submit()
    team.post(f"/submissions/{cancelled['id']}/cancel")
    scored = team.scored()
    assert team.show(cancelled)["status"] == "cancelled"
    team.post(f"/submissions/{scored['id']}/cancel", 409)
    for submission in (scored, cancelled):
        assert server.organizer.post(f"/submissions/{submission['id']}/rescore", 202).json()["status"] == "queued"
        assert team.campaign.board()[0]["scores"] == scored["scores"]
        assert team.finished(submission)["scores"] == scored["scores"]
    assert team.usage()["total"] == 1


def test_failures_use_no_quota_but_have_their_own_limit(server):
    team = server.campaign(total_quota=1, daily_failures=2).team()
    for _ in range(2):
        assert team.finished(team.submit(b"nonsense"))["status"] == "failed"
    assert team.usage() == {"total": 0, "today": 0, "failures_today": 2}
    assert "failed or cancelled" in team.submit(expect=429)["detail"]


def test_a_pause_refuses_submissions(server):
    campaign = server.campaign(paused=True)
    team = campaign.team()
    assert "paused" in team.submit(expect=409)["detail"]
    campaign.change(paused=False)
    team.submit()


def test_a_retry_is_harmless_even_after_the_quota_and_the_deadline(server):
    campaign = server.campaign(total_quota=1)
    team, key = campaign.team(), {"Idempotency-Key": "first try"}
    first = team.submit(headers=key)
    campaign.move("close")
    assert team.submit(headers=key)["id"] == first["id"]
    assert "different request" in team.submit(campaign.bets(3), expect=422, headers=key)["detail"]
    assert team.usage()["total"] == 1


def test_the_deadline_is_held_against_the_last_byte_and_not_against_storing(server, monkeypatch):
    campaign = server.campaign()
    team = campaign.team()
    put = server.site.files.put

    def close_then_put(key, source):
        campaign.move("close")
        put(key, source)

    with monkeypatch.context() as patch:
        patch.setattr(server.site.files, "put", close_then_put)
        submission = team.submit()
    assert team.finished(submission)["status"] == "scored"
    team.submit(expect=409)


def test_a_checksum_is_verified(server):
    campaign = server.campaign()
    team, digest = campaign.team(), hashlib.sha256(campaign.bets())
    header = {"Content-Digest": f"sha-256=:{base64.b64encode(digest.digest()).decode()}:"}
    for option in ({"sha256": digest.hexdigest()}, {"headers": header}):
        team.submit(**option)
        assert "damaged" in team.submit(campaign.bets()[:-1], expect=422, **option)["detail"]
    assert team.usage()["total"] == 2


def test_a_submission_keeps_the_vocabulary_that_it_was_made_with(server):
    campaign = server.campaign(own_vocabularies=True)
    team, route = campaign.team(), f"{campaign.path}/systems/rare%2Fwords/vocabulary"
    team.put(route, content=b"zyzzyva\n")
    gamed = team.submit(
        json_lines({"id": item, "words": ["<unk>"], "bets": [0.999]} for item in campaign.answers), "rare/words"
    )
    team.put(route, content=VOCABULARY.to_text())
    assert "limit is 50" in team.put(route, 422, content=VOCABULARY.to_text() + "extra\n").json()["detail"]
    honest = team.scored(name="honest")
    scores = team.show(gamed)["scores"]["all"]
    assert scores["pp_sh"] == pytest.approx(1 / 0.999) and scores["pp_adjusted"] == pytest.approx(60 / 0.999)
    assert [row["submission_id"] for row in campaign.board()] == [honest["id"], gamed["id"]]
    assert len(campaign.board(subset="known")) == 2 and "rare/words" in server.visitor.page(
        f"{campaign.path}/leaderboard?subset=known"
    )


def test_a_common_vocabulary_cannot_be_replaced(server):
    campaign = server.campaign()
    campaign.team().put(f"{campaign.path}/systems/system/vocabulary", 409, content=b"word\n")


def test_an_upload_says_which_columns_were_left_out(server):
    campaign = server.campaign()
    team = campaign.team()
    records = [json.loads(line) | {"gpt2": "w1"} for line in campaign.bets().splitlines()]
    submission = team.scored(json_lines(records))
    assert submission["source"]["warnings"] == ['Read the submission\'s guesses from "words", and left out "gpt2".']
    assert (
        "It has a warning"
        in server.http.get(f"/campaigns/{campaign.slug}/team", headers={"Authorization": f"Bearer {team.token}"}).text
    )
    assert "warnings" not in team.scored(name="plain")["source"]
