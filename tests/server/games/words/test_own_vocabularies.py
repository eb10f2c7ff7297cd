import gzip

import pytest

from tests.server.factories import CORPUS, VOCABULARY, json_lines
from tests.support import wordbet_json

UNSEEN = [f"unseen{number}" for number in range(40)]


def route(campaign, name="system"):
    return f"{campaign.path}/systems/{name}/vocabulary"


def stored_vocabularies(server):
    return [key for key in server.site.files.keys("campaigns") if key.endswith("vocabulary.txt")]


def uniform_bets(campaign, words, all_words):
    """A model that finds `all_words` equally likely, as seen through a vocabulary of `words`."""
    bets = dict.fromkeys(words, 1 / len(all_words)) | {"<unk>": 1 - len(words) / len(all_words)}
    best_first = sorted(bets, key=bets.get, reverse=True)
    return json_lines(
        {"id": item, "words": best_first, "bets": [bets[word] for word in best_first]} for item in campaign.answers
    )


def test_dropping_words_gains_nothing(local, tmp_path):
    common = [word for word in VOCABULARY.words if word != "<unk>"] + UNSEEN
    all_words = {*common, *CORPUS.split()}
    campaign = local.campaign(own_vocabularies=True, top=100, vocabulary="\n".join(common))
    team = campaign.team()
    team.put(route(campaign, "small"), content="\n".join(common[:3]))
    whole = team.scored(uniform_bets(campaign, common, all_words), "whole")["scores"]
    small = team.scored(uniform_bets(campaign, common[:3], all_words), "small")["scores"]
    assert whole["all"]["pp_adjusted"] == pytest.approx(len(all_words))
    assert small["all"]["pp_adjusted"] == pytest.approx(len(all_words))
    assert "|adjusted:" in small["signature"]
    assert "|adjusted:" not in whole["signature"]

    (tmp_path / "bets").write_bytes(uniform_bets(campaign, common[:3], all_words))
    (tmp_path / "own").write_text("\n".join(common[:3]))
    for name in ("answers", "manifest", "vocabulary"):
        (tmp_path / name).write_bytes(local.organizer.get(f"{campaign.path}/{name}").content)
    files = ["--answers", "answers", "--manifest", "manifest", "--campaign-vocabulary", "vocabulary"]
    offline = wordbet_json("score", "bets", "--vocabulary", "own", "--top", 100, *files, cwd=tmp_path)
    assert (offline["all"], offline["signature"]) == (small["all"], small["signature"])


def test_ranks_and_known_scores_neither_order_nor_test_across_vocabularies(local):
    campaign = local.campaign(own_vocabularies=True)
    team = campaign.team()
    team.put(route(campaign, "small"), content="w0\n")
    small = team.scored(json_lines({"id": item, "words": ["w0"], "bets": [0.9]} for item in campaign.answers), "small")
    honest = team.scored(name="honest")
    assert small["scores"]["known"]["pp_sh"] < honest["scores"]["known"]["pp_sh"]
    assert small["scores"]["all"]["mean_log_rank"] < honest["scores"]["all"]["mean_log_rank"]
    for view in ({"subset": "known"}, {"sort": "mean_log_rank"}, {"sort": "pp_sh"}):
        assert [(row["position"], row["system"]) for row in campaign.board(**view)] == [(1, "honest"), (2, "small")]
    comparison = local.organizer.get(f"/submissions/{small['id']}/comparison/{honest['id']}?subset=known").json()
    assert (comparison["comparable"], comparison["better"]) == (False, None)
    assert (comparison["verdict"]["basis"], comparison["verdict"]["subset"]) == ("leaderboard", "all")
    assert "does not compare" in local.visitor.page(f"{campaign.path}/leaderboard")


def test_a_vocabulary_has_limits_on_its_words_and_its_size(local):
    campaign = local.campaign(own_vocabularies=True)
    team = campaign.team()
    team.put(route(campaign), content="x" * 100)
    kept = stored_vocabularies(local)
    assert "the limit is 100" in team.put(route(campaign), 422, content="x" * 101).text
    assert "limit" in team.put(route(campaign), 422, content=gzip.compress(b"x" * 60_000_000)).text
    assert "limit of 1,200 words" in team.put(route(campaign), 422, content=gzip.compress(b"x\n" * 5000)).text
    team.put(route(campaign), 413, content=b"x\n" * 100_000)
    assert stored_vocabularies(local) == kept


def test_unused_vocabularies_are_removed_or_limited(server):
    campaign = server.campaign(own_vocabularies=True, total_quota=1)
    team = campaign.team()
    at_first = len(stored_vocabularies(server))
    for number in range(3):
        team.put(route(campaign), content=f"w{number}\n")
    assert len(stored_vocabularies(server)) == at_first + 1
    for number in range(19):
        team.put(route(campaign, f"spare{number}"), content="w1\n")
    assert "20 vocabularies" in team.put(route(campaign, "one-more"), 429, content="w1\n").text
    team.scored(json_lines({"id": item, "words": ["w2"], "bets": [0.5]} for item in campaign.answers))
    assert "quota" in team.put(route(campaign), 429, content="w3\n").text
    assert len(stored_vocabularies(server)) == at_first + 20
