"""A word campaign that also scores each domain."""

import csv
import io
import math
import re
import zipfile
from collections import Counter

import pytest

import wordbet
from tests.server.factories import CORPUS, TRAINING, VOCABULARY, json_lines, records_of
from wordbet.server.games.words import summaries
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.tables import Submission

# A sentence's first word tells its domain.
BET_IN = {"news": 0.5, "code": 0.125}
SENTENCES = [line for line in CORPUS.splitlines() if line]
RECORDS = [{"text": f"{domain} {line}", "genre": domain} for domain in BET_IN for line in SENTENCES[len(domain) :: 5]]
TEXT = json_lines(RECORDS).decode()
ITEMS = [{"id": 10 * n, "context": [f"w{n}"], "answer": "w1"} for n in range(1, 9)]


def own_campaign(server, items, answers=None, **settings):
    files = {"corpus": None, "items": json_lines(items).decode(), "answers": answers and json_lines(answers).decode()}
    return server.campaign(files=files, **settings)


def download(campaign, route):
    return campaign.organizer.get(f"{campaign.path}/{route}")


def domains_by_first_word(campaign):
    return {item["id"]: [*item["context"], campaign.answers[item["id"]]][0] for item in campaign.items}


def lists_of(campaign, bets):
    words = {item: word if word in VOCABULARY.ids else "<unk>" for item, word in campaign.answers.items()}
    return json_lines({"id": item, "words": [words[item]], "bets": [bet]} for item, bet in bets.items())


def items_table(server, submission):
    return list(csv.DictReader(server.organizer.get(f"/submissions/{submission['id']}/items.csv").text.splitlines()))


def test_a_text_is_scored_by_domain_as_offline_and_its_training_text_needs_no_column(local, tmp_path):
    campaign = local.campaign(corpus=TEXT, files={"training": TRAINING}, domain_column="genre", practice=5)
    domain_of = domains_by_first_word(campaign)
    sizes = Counter(domain_of.values())
    team = campaign.team()
    bets = lists_of(campaign, {item: BET_IN[domain] for item, domain in domain_of.items()})
    submission = team.scored(bets)
    scores = submission["scores"]
    assert {name: each["items"] for name, each in scores["domains"].items()} == sizes
    assert {name: each["pp_sh"] for name, each in scores["domains"].items()} == pytest.approx({"news": 2, "code": 8})
    assert scores["domains"]["news"].keys() == scores["all"].keys()
    for suffix in ("tex", "csv"):
        local.organizer.get(f"{campaign.path}/paper-tables.{suffix}?domain=news", 422)
    for query, has_column in (("", True), ("domain=news", False), ("subset=known", False)):
        assert ("& code &" in local.organizer.get(f"{campaign.path}/leaderboard.tex?{query}").text) == has_column
    # It is counted on the whole share, and must not pass for a domain's.
    assert campaign.board(domain="news")[0]["unknown_share"] is None
    assert "&lt;unk&gt; answers" not in local.organizer.page(f"{campaign.path}/leaderboard?domain=news")
    assert "&lt;unk&gt; answers" in local.organizer.page(f"{campaign.path}/leaderboard")
    rows = items_table(local, submission)
    assert [row["domain"] for row in rows] == list(domain_of.values())
    assert list(rows[0])[-4:] == ["top_guesses", "domain", "campaign", "status"]
    page = local.organizer.page(f"{campaign.path}/preview")
    assert all(f'{name}</td><td class="n">{size}<' in page for name, size in sizes.items())
    assert "Fewer than 30 items lie in 2 domains" in page

    assert all(item.keys() == {"id", "context"} for item in records_of(team.get(f"{campaign.path}/items")))
    assert all(answer["domain"] in BET_IN for answer in records_of(team.get(f"{campaign.path}/practice/answers")))
    campaign.change(409, domain_column=None)

    (tmp_path / "bets").write_bytes(bets)
    files = {route: tmp_path / route for route in ("answers", "vocabulary", "manifest")}
    for route, path in files.items():
        path.write_bytes(download(campaign, route).content)
    assert wordbet.score(tmp_path / "bets", **files)["domains"] == scores["domains"]


def test_without_the_setting_a_column_changes_nothing_but_a_note(local):
    bare = local.campaign("bare", corpus=json_lines({"text": each["text"]} for each in RECORDS).decode(), practice=5)
    campaign = local.campaign(state="draft", corpus=TEXT.replace('"genre"', '"domain"'), practice=5)
    assert "`domain_column` to domain" in download(campaign, "preview").json()["recognised"][-1]
    assert "domain_column" not in download(bare, "preview").text
    routes = ("items", "manifest", "sentences", "answers", "practice/answers")

    def changed_files():
        return [route for route in routes if download(campaign, route).content != download(bare, route).content]

    assert changed_files() == []
    campaign.change(domain_column="domain")
    assert changed_files() == ["answers", "practice/answers"]
    campaign.change(domain_column=None)
    campaign.move("open")
    submission = campaign.team().scored(campaign.oracle(0.5))
    assert submission["scores"].keys() == {"all", "known", "windows", "share", "signature", "warnings"}
    assert "domain" not in items_table(local, submission)[0]


def test_the_usual_name_takes_an_archives_sub_folders(local):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        for domain in BET_IN:
            writer.writestr(f"{domain}/a.txt", "\n".join(each["text"] for each in RECORDS if each["genre"] == domain))
    files = {"corpus": archive.getvalue(), "vocabulary": VOCABULARY.to_text().encode()}
    data = {"slug": "trial", "settings": '{"items": 20, "domain_column": "domain"}'}
    local.organizer.post("/campaigns", 201, data=data, files=files)
    items, answers = (records_of(local.organizer.get(f"/campaigns/trial/{route}")) for route in ("items", "answers"))
    for item, answer in zip(items, answers, strict=True):
        assert answer["domain"] == [*item["context"], answer["answer"]][0]


def test_scores_and_losses_of_a_domain_keep_to_the_share_and_its_exclusions(local):
    items = [item | {"Genre": "a"} for item in ITEMS[:6]] + ITEMS[6:]
    answers = [ITEMS[0] | {"genre": 1999}, *ITEMS[1:]]
    domain_of = dict(enumerate(["1999", "a", "a", "a", "a", "a", "other", "other"], 1))
    campaign = own_campaign(local, items, answers, domain_column="genre", private_share=0.5)
    submission = campaign.team().scored(lists_of(campaign, {item: 2.0**-item for item in domain_of}))
    local.organizer.put(f"{campaign.path}/exclusions/2", json={"reason": "spoiled"})
    campaign.move("close")
    local.work()
    share_of = {int(row["id"]): row["share"] for row in items_table(local, submission)}
    with local.site.transaction() as db:
        stored = db.get(Submission, submission["id"])
        results = stored.results
        stored_campaign = db.get(Campaign, stored.campaign_id)
    for share in ("public", "private"):
        [row] = campaign.board(share=share)
        for domain in set(domain_of.values()):
            # Item n costs n bits.
            bits = [item for item in domain_of if (share_of[item], domain_of[item]) == (share, domain)]
            [losses] = summaries.losses(local.site, stored_campaign, [results], share, domain)
            assert (losses.main / math.log(2)).tolist() == pytest.approx(bits)
            if bits:
                assert row["scores"]["domains"][domain]["pp_sh"] == pytest.approx(2 ** (sum(bits) / len(bits)))
            else:
                assert domain not in row["scores"]["domains"]


def test_own_items_keep_no_domain_without_the_setting(local):
    campaign = own_campaign(local, [item | {"domain": item["id"] % 20} for item in ITEMS])
    assert '2 domains ("0", "10")' in download(campaign, "preview").json()["recognised"][0]
    assert "domain" not in download(campaign, "answers").text


def test_wrong_domains_are_refused_in_the_words_of_the_setting(local):
    def refused(cause):
        return pytest.raises(AssertionError, match=f"422.*{re.escape(cause)}")

    with refused("the setting domain_column may name"):
        local.campaign(corpus=TEXT, domain_column="source")
    with refused("needs a sub-folder for each domain"):
        local.campaign(domain_column="domain")
    with refused("the setting domain_column may name"):
        own_campaign(local, ITEMS, domain_column="genre")
    with refused("is not a name or a number; name another column with the setting domain_column"):
        own_campaign(local, ITEMS, domain_column="context")
    with refused("101 domains"):
        own_campaign(local, [ITEMS[0] | {"id": n} for n in range(101)], domain_column="id")
    with refused("over 100 characters"):
        own_campaign(local, [ITEMS[0] | {"genre": "a" * 101}], domain_column="genre")
    with refused("control character"):
        own_campaign(local, [ITEMS[0] | {"genre": "a\0"}], domain_column="genre")
