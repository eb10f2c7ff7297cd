"""What an organizer takes into an overview paper, and what a team can learn after release."""

import csv
import html
import io
import json
import re
import zipfile
from xml.etree import ElementTree

import pytest

from tests.server.factories import VOCABULARY, json_lines
from wordbet.evaluation import lettering

# Item n has the answer w(n). The first lists it third, the second first, and the third not at all.
ITEMS = [{"id": n, "context": [], "answer": answer} for n, answer in enumerate(["w1", "w2", "w3", "rare"], 1)]
LISTS = [
    {"id": 1, "words": ["w7", "w8", "w1"], "bets": [0.5, 0.25, 0.125]},
    {"id": 2, "words": ["w2"], "bets": [0.5]},
    {"id": 3, "words": ["w9"], "bets": [1 - (len(VOCABULARY) - 1) / 256]},
    {"id": 4, "words": ["w1", "w2", "w3", "w4", "w5", "<unk>"], "bets": [0.1] * 5 + [1 / 16]},
]


@pytest.fixture
def small(local):
    campaign = local.campaign(files={"corpus": None, "items": json_lines(ITEMS).decode()})
    campaign.team("=A&B").scored(json_lines(LISTS))
    return campaign


def test_the_papers_two_tables_as_worked_out_on_paper(small):
    reply = small.organizer.get(f"{small.path}/paper-tables.csv")
    header, *lines = csv.reader(reply.text.splitlines())
    rows = [line for line in lines if line[0] != "standings"]
    assert header[:4] == ["table", "score", "'=A&B / system", "campaign"]
    labels = ["reference words", "PP_Sh", "words in list", "mean rank", "words at rank 1", "words at ranks 1 to 5"]
    assert [row[1] for row in rows] == [*labels, "PP_is", *labels]
    assert [row[0] for row in rows] == ["with unknown words"] * 7 + ["without unknown words"] * 6
    # The bets are 2^-3, 2^-1, 2^-8 and 2^-4.
    assert [float(row[2]) for row in rows if row[2]] == pytest.approx([4, 16, 3, 10 / 3, 1, 2, 3, 16, 2, 2, 1, 2])
    latex = small.organizer.get(f"{small.path}/paper-tables.tex").text
    assert re.findall(r"mean rank & (\S+)", latex) == ["3.3", "2.0"] and latex.count(r"Team & =A\&B") == 2


def test_mean_rank_and_unknown_answers_are_shown_and_each_column_explains_itself(small):
    [row] = small.board()
    assert row["unknown_share"] == 0.25 == small.board(subset="known")[0]["unknown_share"]
    page = small.server.visitor.page(f"{small.path}/leaderboard")
    headings = [re.sub("<.*?>", "", each) for each in re.findall(r"<th [^>]*>(.*?)</th>", page.split("<tbody>")[0])]
    explained = dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", page))
    assert {"Mean rank", html.escape("<unk> answers")} < set(headings) - {"System"} == explained.keys()
    assert all(sentence.endswith(".") for sentence in explained.values())
    assert ">3.3<" in page and ">25.0%<" in page
    assert r"& 3.3 & 25.0\% \\" in small.organizer.get(f"{small.path}/leaderboard.tex").text


def test_an_export_says_so_until_the_results_are_final(small):
    def marked():
        routes = ("leaderboard.tex", "paper-tables.tex", "charts/leaderboard.svg")
        texts = [small.organizer.get(f"{small.path}/{route}").text for route in routes]
        return [bool(re.search("^[^%].*Provisional", text, re.M)) for text in texts]

    assert marked() == [True] * 3
    small.move("close")
    assert marked() == [False] * 3


def test_latex_says_when_it_needs_another_engine(small):
    small.team("Łódź").scored(json_lines(LISTS))
    assert "LuaLaTeX" not in small.organizer.get(f"{small.path}/leaderboard.tex").text
    small.team("北京").scored(json_lines(LISTS))
    assert "LuaLaTeX" in small.organizer.get(f"{small.path}/leaderboard.tex").text


def test_the_censored_share_stands_beside_the_window_rank(local):
    campaign = local.campaign(windows=6, max_rank=30)
    ranks = campaign.window_ranks(campaign.baseline())
    share = sum(censored for _, censored in ranks.values()) / 6
    assert 0 < share < 1
    assert f'<td class="n">{share:.1%}</td>\n</tr>' in local.visitor.page(f"{campaign.path}/leaderboard")
    latex = local.visitor.get(f"{campaign.path}/leaderboard.tex").text
    assert "Window rank & Censored" in latex and f"& {100 * share:.1f}\\% &" in latex


def test_all_standing_submissions_come_in_one_zip(server):
    campaign = server.campaign(own_vocabularies=True, late_entries=True, windows=2)
    team = campaign.team("../lab")
    team.scored(campaign.oracle(0.1))
    team.scored(campaign.oracle(0.5))
    team.withdraw(team.scored(campaign.oracle(0.2), "withdrawn"))
    team.describe("system", size="7B")
    campaign.baseline()
    campaign.move("close")
    team.put(f"{campaign.path}/systems/own/vocabulary", content="w1\n")
    own = json_lines({"id": item, "words": ["w1"], "bets": [0.1]} for item in campaign.answers)
    team.scored(own, "own")

    with zipfile.ZipFile(io.BytesIO(server.organizer.get(f"{campaign.path}/submissions.zip").content)) as archive:
        files = {re.sub(r"-[a-z]{12}/", "/", name): archive.read(name) for name in archive.namelist()}
    assert set(files) == {
        "README.txt",
        "leaderboard.csv",
        *(f"001-_lab-system/{name}" for name in ("row.json", "items.csv", "upload.jsonl")),
        *(f"002-Baselines-katz/{name}" for name in ("row.json", "items.csv", "windows.csv")),
        *(f"late-_lab-own/{name}" for name in ("row.json", "items.csv", "upload.jsonl", "vocabulary.txt")),
    }
    assert files["001-_lab-system/upload.jsonl"] == campaign.oracle(0.5) and files["late-_lab-own/upload.jsonl"] == own
    assert json.loads(files["001-_lab-system/row.json"])["facts"]["size"] == "7B"


def test_after_release_a_team_compares_with_a_baseline_and_with_no_rival(local):
    campaign = local.campaign()
    team = campaign.team()
    own = team.scored(campaign.oracle(0.9))["id"]
    rival = campaign.team("rival").scored()["id"]
    baseline = campaign.baseline()["id"]
    team.get(f"/submissions/{own}/comparison/{baseline}", 403)
    campaign.move("close")
    campaign.move("release")
    assert team.get(f"{campaign.path}/baselines").json() == [{"name": "katz", "submission_id": baseline}]
    assert team.get(f"/submissions/{own}/comparison/{baseline}").json()["better"] == "first"
    offered = team.page(f"/submissions/{own}")
    assert baseline in offered and rival not in offered
    assert f"/submissions/{baseline}" not in team.page(f"/submissions/{own}/comparison?other={baseline}")
    team.get(f"/submissions/{own}/comparison/{rival}", 404)
    team.get(f"/submissions/{baseline}/file", 404)
    team.get(f"/submissions/{own}/comparison/{local.campaign('other').baseline()['id']}", 404)


@pytest.mark.parametrize("chart", ["/campaigns/first/charts/leaderboard", "/series/news/charts/rounds"])
def test_a_chart_has_every_name_whole(local, chart):
    campaign = local.series().round("first")
    names = [f"{'long ' * 9}{middle}{' name' * 9}" for middle in "AB"] + ["北京大学语言模型" * 4, "_hidden $x$"]
    team = campaign.team("_lab")
    for name in names:
        team.scored(campaign.oracle(0.5, noise=0.5), name)
    drawn = "".join("".join(ElementTree.fromstring(local.visitor.get(f"{chart}.svg").content).itertext()).split())
    assert [name for name in names if f"_lab/{''.join(name.split())}" not in drawn] == []
    # Matplotlib draws its boxes with this font.
    assert b"LastResort" not in local.visitor.get(f"{chart}.pdf").content


def test_a_pdf_takes_a_font_that_has_the_letter_or_else_writes_its_code():
    assert lettering.without_missing_letters("Łódź \U0002fa1d\U000e1234").endswith("[U+E1234]")
    if lettering.fonts_for(["北"]) == ["DejaVu Sans"]:
        pytest.skip("needs a Chinese font, such as fonts-wqy-microhei")
    assert lettering.without_missing_letters("Łódź 北京") == "Łódź 北京"
