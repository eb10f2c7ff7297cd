"""All that hosting does for a campaign, in the byte game."""

import csv
import io
import json
import math
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from pytest import approx

from tests.offline.models import evaluated
from tests.server.factories import json_lines, records_of
from tests.server.games.bytes.labs import Bigram, ByteCampaign, Lab, create, documents, rate, scored
from wordbet.lm.kinds import train_on_documents
from wordbet.lm.storage import save_model
from wordbet.server.operations.archives import read_archive, write_archive
from wordbet.text.documents import documents_of

DOCS = Path(__file__).parents[4] / "docs/byte-campaigns.md"


def rows_of(response):
    return list(csv.DictReader(io.StringIO(response.text)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"private_share": 0}, "cannot be 0"),
        ({"items": 10}, "game=bytes has no items"),
        ({"game": "words"}, "game=words has no passages, passage_bytes"),
        ({"game": "chess"}, "game must be words or bytes"),
        ({"files": {"vocabulary": b"a\nb\n"}}, "takes no `vocabulary`"),
        ({"domain_column": "genre"}, "the setting domain_column"),
        ({"corpus": [{"text": f"{n:024}"} for n in range(5)]}, "about 72 bytes are lacking"),
    ],
)
def test_a_campaign_that_cannot_be_made_says_why(local, changes, cause):
    assert cause in create(local, expect=422, **changes).json()["detail"]


def test_files_and_urls_are_told_to_connect_and_each_game_keeps_to_its_own_routes(local):
    campaign = ByteCampaign(local, passages=2)
    lab = scored(campaign)
    team = lab.caller
    tus = {"Tus-Resumable": "1.0.0", "Upload-Length": "5", "Upload-Metadata": "name eA=="}
    refusals = [
        team.submit(b"{}", expect=422),
        team.register("http://127.0.0.1:9", expect=422),
        team.post(f"{campaign.path}/uploads", 422, headers=tus).json(),
        team.get(f"{campaign.path}/items", 404).json(),
    ]
    assert all("wordbet connect" in each["detail"] for each in refusals)
    assert "keeps its game" in campaign.change(409, game="words")["detail"]
    assert "byte-ngram" in campaign.baseline("katz", expect=422)["detail"]
    for query in ("subset=known", "sort=pp_sh", "domain=poetry"):
        campaign.organizer.get(f"{campaign.path}/leaderboard?{query}", 422)
    for route in ("answers", "review", "paper-tables.csv", "charts/zipf.svg", "manifest"):
        refusal = campaign.organizer.get(f"{campaign.path}/{route}", 404)
        assert "wordbet connect" not in refusal.text
    for route in ("items", "curves", "prediction", "windows.csv"):
        campaign.organizer.get(f"{lab.path}/{route}", 404)

    words = local.campaign()
    words.organizer.get(f"{words.path}/passages", 404)
    words.organizer.post(f"{words.path}/baselines", 422, data={"kind": "byte-ngram"})
    assert "word game" in Lab(words.team(), words).enter(expect=422).submission["detail"]


def test_teams_get_practice_and_training_text_at_once_and_the_passages_only_at_the_release(local):
    training = documents(seed=5)
    campaign = ByteCampaign(local, practice=4, share_training=True, files={"training": json_lines(training)})
    lab = scored(campaign)
    team = lab.caller
    assert records_of(team.get(f"{campaign.path}/training")) == training
    practice = records_of(team.get(f"{campaign.path}/practice/passages"))
    texts = [each["text"] for each in documents()]
    sources = [next(text for text in texts if each["text"] in text) for each in practice + campaign.passages]
    assert len(practice) == 4 and len(set(sources)) >= 10

    lab.final()
    campaign.move("close")
    routes = [f"{campaign.path}/passages", f"{lab.path}/passages.csv", f"{lab.path}/tokens.csv"]
    for route in routes:
        team.get(route, 403)
    pages = [team.page(path) for path in (campaign.path, f"{campaign.path}/team", lab.path)]
    assert not any(each["text"][:6] in page for each in campaign.passages for page in pages)
    assert "collude" in " ".join(campaign.organizer.get(f"{campaign.path}/preview").json()["recognised"])

    campaign.move("release")
    assert [list(each) for each in records_of(team.get(routes[0]))] == [["id", "domain", "share", "text"]] * 8
    private = records_of(team.get(routes[0], params={"share": "private"}))
    assert [each["text"] for each in private] == campaign.texts("private")
    bits = [lab.model.bits_of_each(each["text"]) for each in campaign.passages]
    assert [float(row["bits"]) for row in rows_of(team.get(routes[1]))] == approx([sum(each) for each in bits])
    of_first = [float(row["bits"]) for row in rows_of(team.get(routes[2])) if row["passage"] == "1"]
    assert of_first == approx(list(bits[0]), abs=1e-5)


def test_a_training_text_that_holds_the_test_is_not_shared(local):
    corpus = documents(words=60)
    options = {"corpus": corpus, "passage_bytes": 200, "files": {"training": json_lines(corpus)}}
    assert "100% of the test's passages" in create(local, expect=422, share_training=True, **options).text
    assert "also in the training text" in create(local, **options).text


def test_a_trained_baseline_scores_as_evaluate_does_and_survives_a_backup(server, new_server, tmp_path):
    campaign = ByteCampaign(server, state="draft")
    campaign.baseline(options=json.dumps({"order": 3}))
    model = train_on_documents("byte-ngram", documents_of([each["text"] for each in documents(seed=99)]), order=3)
    save_model(model, tmp_path / "model")
    for share in ("public", "private"):
        offline, _ = evaluated(campaign.texts(share), [tmp_path / "model"])
        [row] = campaign.board(share=share)
        assert rate(row) == approx(offline.systems[0]["bits_per_byte"])
        assert row["scores"]["signature"] == offline.signature

    campaign.move("open")
    lab = scored(campaign, model=Bigram(tokenised=True))
    lab.final(turns=5)
    write_archive(server.site, tmp_path / "backup.zip")
    restored = new_server("one-machine")
    read_archive(restored.site, tmp_path / "backup.zip", kind="backup")
    campaign.server = restored
    campaign.organizer.http = lab.caller.http = restored.http
    lab.play()
    expected = [rate(row), lab.model.bits_per_byte(campaign.texts("private"))]
    assert list(map(rate, campaign.board(share="private"))) == approx(expected, abs=1e-6)


class Specialist(Bigram):
    def __init__(self, favoured):
        super().__init__()
        self.table = 0 * self.table
        self.table[:, list(favoured)] = 3


def test_a_domain_has_its_own_order_and_the_exports_have_every_column(local):
    corpus = [{"domain": "ab"[n % 2], "text": "ab"[n % 2] * 20 + f"{n:04}"} for n in range(16)]
    campaign = ByteCampaign(local, corpus=corpus, passages=12)
    scored(campaign, "first", "likes a", model=Specialist(b"a"))
    second = scored(campaign, "second", "likes b", model=Specialist(b"b0"))
    Lab(second.caller, campaign, Specialist(b"z0")).enter("again").play()
    assert [row["system"] for row in campaign.board()] == ["likes b", "likes a", "again"]
    assert [row["indistinct_from"] for row in campaign.board()] == [[], [], []]
    in_a = campaign.board(domain="a")
    # On this domain the last two bet alike.
    assert [(row["position"], row["indistinct_from"]) for row in in_a] == [(1, []), (2, [2]), (2, [2])]
    assert in_a[0]["system"] == "likes a"
    assert rate(in_a[0]) == approx(Specialist(b"a").bits_per_byte(campaign.texts("public", "a")))

    def export(name, **query):
        return campaign.organizer.get(f"{campaign.path}/{name}", params=query)

    rows = rows_of(export("leaderboard.csv"))
    assert [row["seen_before"] for row in rows] == ["false", "false", "true"]
    assert float(rows[1]["domain_a_bits_per_byte"]) == approx(rate(in_a[0]))
    assert float(rows[0]["bits_per_byte_low"]) < float(rows[0]["bits_per_byte"])
    assert rows_of(export("leaderboard.csv", domain="a"))[0]["system"] == "likes a"
    assert export("leaderboard.tex").text.count(r"$^\ddagger$") == 2
    assert "Seen before" in export("charts/leaderboard.svg").text
    assert (
        sum(
            "passages.csv" in name for name in zipfile.ZipFile(io.BytesIO(export("submissions.zip").content)).namelist()
        )
        == 3
    )


def test_an_exclusion_and_a_ruling_change_the_final_order(local):
    campaign = ByteCampaign(local)
    lab = scored(campaign)
    cheat = scored(campaign, "cheat", model=Bigram(1))
    only_public = Lab(lab.caller, campaign).enter("only public")
    only_public.play()
    lab.final()
    cheat.final()
    campaign.move("close")
    assert sorted(row["team"] for row in campaign.board()) == ["cheat", "lab"]
    assert len(campaign.board(share="public")) == 3
    assert only_public.show()["scores"]["share"] == "public"

    campaign.rule("disqualify", cheat.submission)
    campaign.organizer.put(f"{campaign.path}/exclusions/5", json={"reason": "garbled"})
    [row] = campaign.board()
    assert rate(row) == approx(lab.model.bits_per_byte(campaign.texts("private")[1:]), abs=1e-6)


def test_a_series_awaits_a_paused_final_run_and_marks_it_once_it_is_cut_off(local):
    series = local.series()
    team = series.team()
    for seed, slug in enumerate(["one", "two"]):
        campaign = ByteCampaign(local, slug, corpus=documents(seed=seed), series="news")
        lab = Lab(team(campaign), campaign).enter()
        lab.play()
        lab.final(turns=1000 if slug == "one" else 1)
        campaign.move("close")
    local.organizer.post(f"{lab.path}/cancel")
    local.work()
    assert campaign.finals()["final"]
    board = series.board()
    [row] = board["rows"]
    assert (board["status"], row["missed_rounds"], row["awaited_rounds"]) == ("provisional", 0, ["two"])

    campaign.move("release")
    local.work()
    assert series.board()["status"] == "final"
    for path in ("/api/v1/series/news/leaderboard.csv", "/series/news/leaderboard"):
        assert "In two, lab / bigram is marked “Cut off”" in local.visitor.page(path)


def test_a_series_has_one_game_fresh_documents_and_the_plain_mean_of_unseen_rows(local):
    series = local.series()
    corpus = documents(count=16)
    first, second = (ByteCampaign(local, slug, corpus=corpus, series="news") for slug in ("one", "two"))
    assert not {each["text"][:6] for each in first.passages} & {each["text"][:6] for each in second.passages}
    assert "every document" in create(local, "three", corpus, series="news", expect=422).text
    assert "one game" in create(local, "three", series="news", expect=409, game="words").text

    team = series.team()
    for campaign in (first, second):
        Lab(team(campaign), campaign).enter().play()
    Lab(team(first), first).enter("seen").play()
    [row] = series.board()["rows"]
    rates = [Bigram().bits_per_byte(each.texts("public")) for each in (first, second)]
    assert (row["system"], row["bits_per_byte"]) == ("bigram", approx(sum(rates) / 2, abs=1e-6))
    assert row["rounds"]["two"]["bits_per_byte"] == approx(rates[1], abs=1e-6)
    for page in ("", "/leaderboard"):
        series.organizer.page(series.path + page)


def test_two_entries_are_compared_on_the_share_that_both_have_read(local):
    campaign = ByteCampaign(local)
    lab = scored(campaign)
    other = Lab(lab.caller, campaign, Bigram(1)).enter("other")
    other.play()
    lab.final()
    campaign.move("close")
    campaign.move("release")
    found = lab.caller.get(f"{lab.path}/difference/{other.submission['id']}").json()
    first, second = (each.model.bits_per_byte(campaign.texts("public")) for each in (lab, other))
    assert (found["share"], found["bits_per_byte"]) == ("public", approx(first - second, abs=1e-6))
    assert found["bits_per_byte_low"] < first - second < found["bits_per_byte_high"]
    assert found["verdict"]["share"] == "public" and "not the final result" in found["verdict"]["basis_text"]


def test_the_minimal_client_of_the_docs_gets_the_score_of_its_counts(new_live_server, tmp_path):
    live = new_live_server("one-machine")
    campaign = ByteCampaign(live, passages=2)
    [code] = re.findall(r"^# counting.py\n(.*?)^```", DOCS.read_text(), re.S | re.M)
    environment = os.environ | {"WORDBET_SERVER": live.url, "WORDBET_TOKEN": campaign.team().token}
    printed = subprocess.check_output([sys.executable, "-c", code, "bits", "counter"], env=environment, timeout=120)
    [text] = map(str.encode, campaign.texts("public"))
    bits = sum(math.log2((256 + place) / (1 + text[:place].count(byte))) for place, byte in enumerate(text))
    assert json.loads(printed)["all"]["bits_per_byte"] == approx(bits / len(text))


def test_a_team_is_mailed_when_its_final_run_is_due(new_server, mailbox):
    server = new_server("one-machine", smtp_url=mailbox.url)
    campaign = ByteCampaign(server, passages=2)
    Lab(campaign.team(contact="lab@example.org"), campaign).enter().play()
    campaign.move("close")
    server.work()
    due = " ".join(mailbox.messages[-1].get_content().split())
    assert "private passages has started" in due and "wordbet connect MODEL --campaign bits" in due


def test_rows_of_no_bits_and_of_absurdly_many_harm_no_other(local):
    campaign = ByteCampaign(local, corpus=[{"text": "a" * (16 + n)} for n in range(8)])
    labs = [scored(campaign, name, name, model=Specialist(b"a")) for name in ("one", "twin")]
    for name, on_a, on_others in (("perfect", 1000, 0), ("huge", -3e38, 0), ("beyond", -1e200, 0)):
        lab = Lab(labs[0].caller, campaign).enter(name)
        request = lab.fetch()
        while request:
            row = [on_a if byte == ord("a") else on_others for byte in range(256)]
            request = lab.reply(request, json.dumps({"bets": [row] * len(request.json()["lanes"])}), "application/json")
    local.work()
    rows = campaign.board()
    assert [(row["position"], row["indistinct_from"]) for row in rows[1:3]] == [(2, [2]), (2, [2])]
    assert (rate(rows[0]), rate(rows[-1])) == (0, None)
    assert "perfect" in local.visitor.page(f"{campaign.path}/leaderboard")


def test_near_copies_in_both_shares_draw_a_warning(local):
    original = documents(count=1, words=60)[0]["text"]
    corpus = [{"text": f"{copy} {original}"} for copy in "ABCDEFGH"]
    assert "nearly repeat" in create(local, corpus=corpus, passage_bytes=400).text
    assert "nearly repeat" not in create(local, "fresh", documents(words=60), passage_bytes=400).text


def test_a_final_run_keeps_its_row_beside_a_restored_entry_and_late_rows_name_their_share(local):
    campaign = ByteCampaign(local, passages=2, late_entries=True)
    lab = scored(campaign)
    later = Lab(lab.caller, campaign).enter()
    lab.caller.withdraw(later.play())
    campaign.move("close")
    lab.play()
    campaign.rule("restore", later.submission)
    assert [row["submission_id"] for row in campaign.board(share="private")] == [lab.submission["id"]]
    scored(campaign, "late lab")
    assert "only the public share" in campaign.organizer.get(f"{campaign.path}/leaderboard.tex").text
