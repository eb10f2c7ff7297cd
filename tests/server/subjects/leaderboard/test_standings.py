import csv
import io
import json

import numpy as np
import pytest
from scipy import stats

from tests.server.factories import json_lines


def table(response, **options):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig")), **options))


def systems(campaign, **query):
    return [(row["position"], row["system"]) for row in campaign.board(**query)]


def test_the_unrounded_score_decides(server):
    campaign = server.campaign()
    team = campaign.team()
    team.scored(campaign.oracle(1 / 150.004), "first")
    team.scored(campaign.oracle(1 / 150.001), "second")
    assert systems(campaign) == [(1, "second"), (2, "first")]
    assert server.visitor.page(f"{campaign.path}/leaderboard").count('main">150.00<') == 2


def test_an_exact_tie_shares_a_position_with_the_earlier_first(server):
    campaign = server.campaign()
    team, lines = campaign.team(), campaign.bets().splitlines(keepends=True)
    team.scored(campaign.oracle(0.001), "worse")
    team.scored(b"".join(lines), "z earlier")
    team.scored(b"".join(reversed(lines)), "a later")
    assert systems(campaign) == [(1, "z earlier"), (1, "a later"), (3, "worse")]
    assert systems(campaign, order="desc") == [(3, "worse"), (1, "z earlier"), (1, "a later")]


def test_absent_and_infinite_scores_come_last_in_either_direction(server):
    campaign = server.campaign()
    team = campaign.team()
    infinite = team.scored(
        json_lines({"id": item, "words": ["w30"], "bets": [1]} for item in campaign.answers), "infinite"
    )
    team.scored(campaign.bets(rank_only=True), "ranks")
    team.scored(campaign.oracle(0.1), "good")
    team.scored(campaign.oracle(0.01), "poor")
    assert (
        infinite["scores"]["all"]["pp_sh"] is None
        and infinite["scores"]["all"]["zero_bets"]
        and infinite["scores"]["warnings"]
    )
    assert systems(campaign, sort="pp_sh", order="asc") == [(1, "good"), (2, "poor"), (3, "ranks"), (4, "infinite")]
    assert systems(campaign, sort="pp_sh", order="desc") == [(2, "poor"), (1, "good"), (3, "ranks"), (4, "infinite")]
    assert "∞" in server.visitor.page(f"{campaign.path}/leaderboard")
    server.organizer.get(f"{campaign.path}/leaderboard?sort=c_log", 422)
    for chart in ("items", "list-length", "bets"):
        assert b"<svg" in server.organizer.get(f"/submissions/{infinite['id']}/charts/{chart}.svg").content


def test_a_row_is_the_latest_scored_submission_unless_one_is_pinned(server):
    campaign = server.campaign()
    team, pin = campaign.team(), f"{campaign.path}/systems/system/pin"
    earlier, later = team.scored(campaign.oracle(0.5)), team.scored(campaign.oracle(0.1))
    foreign = campaign.team("other").submit()
    for pinned, shown in [(None, later), (earlier["id"], earlier), (None, later)]:
        team.put(pin, json={"submission_id": pinned})
        assert [row["submission_id"] for row in campaign.board()] == [shown["id"]]
    team.put(pin, 404, json={"submission_id": foreign["id"]})
    campaign.move("close")
    team.put(pin, 409, json={"submission_id": earlier["id"]})


def test_marks_show_the_systems_that_cannot_be_told_apart(server):
    campaign = server.campaign()
    team = campaign.team()
    for seed, bet in enumerate([0.41, 0.4, 0.05]):
        team.scored(campaign.oracle(bet, noise=0.5, seed=seed), f"system {seed}")
    assert [row["indistinct_from"] for row in campaign.board()] == [[2], [1], []]


def test_marks_are_corrected_for_the_number_of_pairs(server):
    campaign = server.campaign()
    team = campaign.team()

    def scored_logs(name, *arguments):
        submission = team.scored(campaign.oracle(*arguments), name)
        rows = table(server.organizer.get(f"/submissions/{submission['id']}/items.csv"))
        return np.log([float(row["bet"]) for row in rows])

    steady = scored_logs("steady", 0.4)
    noisy = scored_logs("noisy", 0.382, 0.5)
    assert 0.05 / 2 < stats.ttest_rel(steady, noisy).pvalue < 0.05
    assert [row["indistinct_from"] for row in campaign.board()] == [[], []]
    scored_logs("as noisy", 0.382, 0.5, 1)
    assert campaign.board()[0]["indistinct_from"] != []


@pytest.mark.parametrize("rank_only", [False, True])
def test_a_comparison_is_scipys_paired_test(server, rank_only):
    campaign = server.campaign()
    team = campaign.team()
    pair = [team.scored(campaign.bets(1, rank_only), "unigram")["id"], team.scored(campaign.bets(2), "bigram")["id"]]
    rows = [table(server.organizer.get(f"/submissions/{each}/items.csv")) for each in pair]
    values = [np.log([float(row["rank" if rank_only else "bet"]) for row in own]) for own in rows]
    comparison = server.organizer.get(f"/submissions/{pair[0]}/comparison/{pair[1]}").json()
    assert comparison["p_value"] == pytest.approx(stats.ttest_rel(*values).pvalue)
    assert (comparison["measure"], comparison["better"]) == ("log2_rank" if rank_only else "ln_bet", "second")
    assert comparison["second_ahead"][0][0]["id"] == 1 + np.argmax((values[1] - values[0]) * (-1 if rank_only else 1))
    said = "bigram does better" if rank_only else "bigram is better than unigram"
    assert said in server.organizer.page(f"/submissions/{pair[0]}/comparison?other={pair[1]}")


def test_private_items_affect_nothing_that_a_team_sees_before_closing(server):
    campaign = server.campaign(private_share=0.25)
    team = campaign.team()
    plain = team.scored(campaign.oracle(0.5), "plain")
    shares = {
        int(row["id"]): row["share"] for row in table(server.organizer.get(f"/submissions/{plain['id']}/items.csv"))
    }
    lists = [json.loads(line) for line in campaign.oracle(0.5).splitlines()]
    varied = team.scored(
        json_lines(each | {"bets": [1.0]} if shares[each["id"]] == "private" else each for each in lists), "varied"
    )
    assert varied["scores"] == plain["scores"] and plain["scores"]["all"]["items"] == 30
    assert systems(campaign) == [(1, "plain"), (1, "varied")]
    for path in (f"{campaign.path}/leaderboard", f"{campaign.path}/leaderboard.csv", f"/submissions/{plain['id']}"):
        team.get(f"{path}?share=private", 403)
    campaign.move("close")
    final = team.show(varied)["scores"]
    assert (final["all"]["items"], final["all"]["pp_sh"]) == (10, 1) and final["signature"] != varied["scores"][
        "signature"
    ]
    assert systems(campaign) == [(1, "varied"), (2, "plain")]


@pytest.mark.parametrize(
    ("audience", "statuses"), [("public", (200, 200)), ("teams", (401, 200)), ("hidden", (401, 403))]
)
def test_who_sees_the_leaderboard(server, audience, statuses):
    campaign = server.campaign(leaderboard=audience)
    for caller, status in zip((server.visitor, campaign.team(), server.organizer), (*statuses, 200), strict=True):
        caller.get(f"{campaign.path}/leaderboard", status)


def test_pp_is_is_reported_after_release(server):
    campaign = server.campaign()
    team, route = campaign.team(), f"{campaign.path}/systems/system/pp-is"
    team.scored()
    team.put(route, 409, json={"pp_is": 12.5})
    campaign.move("close")
    campaign.move("release")
    team.put(route, json={"pp_is": 12.5})
    assert campaign.board()[0]["pp_is"] == 12.5 and "self-reported" in team.page(f"{campaign.path}/leaderboard")


def test_hostile_names_stay_text_in_every_export(server):
    campaign = server.campaign()
    names = ["=1+1", "<b>x</b>", 'a,"b"', r"$\input{x}_% é"]
    for name in names:
        submission = campaign.team(name).scored(name=name)
    route = f"{campaign.path}/leaderboard"
    for reply, separator in [
        (server.visitor.get(f"{route}.csv"), ","),
        (server.visitor.get(f"{route}.csv?dialect=excel-fr"), ";"),
    ]:
        assert [row["team"] for row in table(reply, delimiter=separator)] == ["'=1+1", *names[1:]]
    latex = server.visitor.get(f"{route}.tex").text
    assert r"\textless{}b\textgreater{}x" in latex and r"\$\textbackslash{}input\{x\}\_\% é" in latex
    for page in (route, f"{campaign.path}/control", f"{campaign.path}/audit", f"/submissions/{submission['id']}"):
        html = server.organizer.page(page)
        assert "<b>x" not in html and "&lt;b&gt;x" in html
    assert server.visitor.get(f"{campaign.path}/charts/leaderboard.pdf").content.startswith(b"%PDF")


def test_the_csv_has_every_digit_and_french_excel_has_its_own_form(server):
    campaign = server.campaign()
    score = campaign.team().scored()["scores"]["known"]["pp_sh"]
    standard = server.visitor.get(f"{campaign.path}/leaderboard.csv")
    french = server.visitor.get(f"{campaign.path}/leaderboard.csv?dialect=excel-fr")
    assert standard.text.startswith("position,team,system,submission_id,submitted_at,")
    assert float(table(standard)[0]["known_pp_sh"]) == score
    assert french.content.startswith(b"\xef\xbb\xbfposition;team")
    assert table(french, delimiter=";")[0]["known_pp_sh"] == repr(score).replace(".", ",")


def test_the_curves_end_at_pp_sh(server):
    submission = server.campaign().team().scored()
    curves = server.organizer.get(f"/submissions/{submission['id']}/curves").json()
    score = pytest.approx(submission["scores"]["all"]["pp_sh"])
    assert curves["by_items"][-1] == [40, score] and curves["by_list_length"][-1] == [20, score]
    assert len(curves["log2_bet_counts"]) == 100 and sum(curves["log2_bet_counts"]) == 40
    assert curves["correlations"][0]["spearman"] < -0.8


def test_every_score_is_correlated_with_an_outside_figure(server):
    campaign = server.campaign()
    team, route = campaign.team(), f"{campaign.path}/outside-figures"
    for bet in (0.5, 0.25, 0.1, 0.05):
        team.scored(campaign.oracle(bet), f"système {bet}")
    sheet = "Résultats\r\nSystem;WER\r\nsystème 0.5;10,5\r\nsystème 0.25;14\r\nsystème 0.1;12\r\nsystème 0.05;30\r\n"
    reply = server.organizer.put(route, content=sheet.encode("cp1252")).json()
    found, x, y = {row["name"]: row for row in reply["correlations"]}, [2, 4, 10, 20], [10.5, 14, 12, 30]
    expected = [test(x, y).statistic for test in (stats.pearsonr, stats.spearmanr, stats.kendalltau)]
    assert [found["pp_sh"][name] for name in ("pearson", "spearman", "kendall")] == pytest.approx(expected)
    assert "Correlations with WER" in server.organizer.page(f"{campaign.path}/analysis")
    assert (
        "not on the leaderboard" in server.organizer.put(route, 422, content=b"system,wer\nother,1\n").json()["detail"]
    )
    assert "Line 2" in server.organizer.put(route, 422, content=b"system,wer\nother,low\n").json()["detail"]
