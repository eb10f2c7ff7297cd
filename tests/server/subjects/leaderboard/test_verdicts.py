"""A comparison says what the leaderboard says, in both games."""

import json
import math
import re
from html import unescape
from itertools import combinations

import numpy as np
import pytest

from tests.server.factories import json_lines
from tests.server.games.bytes.labs import Bigram, ByteCampaign, Lab


class Words:
    route = "comparison"

    def __init__(self, server, **settings):
        self.campaign = server.campaign(**settings)

    def enter(self, team, name, quality=0, seed=0):
        return team.scored(self.campaign.oracle(0.1 * math.exp(0.11 * quality), noise=0.5, seed=seed), name)

    def enter_infinite(self, team, name):
        """It puts every answer first, but bets nothing on one of them."""
        first, *others = map(json.loads, self.campaign.oracle(0.5).splitlines())
        return team.scored(json_lines([first | {"bets": [0]}, *others]), name)


class Bytes:
    route = "difference"

    def __init__(self, server):
        self.campaign = ByteCampaign(server, passages=10, private_share=0.2, passage_bytes=16)

    def enter(self, team, name, quality=0, seed=0):
        model = Bigram(seed)
        model.table = model.table.copy()
        model.table[:, :128] += 0.22 * quality - 3
        return self.play(team, name, model)

    def enter_infinite(self, team, name):
        model = Bigram()
        model.table = np.where(np.arange(256) == ord(" "), -np.inf, model.table)
        return self.play(team, name, model)

    def play(self, team, name, model):
        return Lab(team, self.campaign, model, lanes=8).enter(name).play()


@pytest.fixture(params=[Words, Bytes])
def game(request, local):
    return request.param(local)


def reply_on(game, first, second, caller=None, **query):
    caller = caller or game.campaign.organizer
    return caller.get(f"/submissions/{first['id']}/{game.route}/{second['id']}", params=query).json()


def page_on(game, first, second, caller=None):
    caller = caller or game.campaign.organizer
    return caller.page(f"/submissions/{first['id']}/comparison?other={second['id']}")


def text_of(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def lead_of(page):
    return text_of(re.search(r'<p id="verdict".*?</p>', page, re.S)[0])


def pairs_of_a_board(game, count):
    """Yield each pair of rows, the better first, and whether the leaderboard marks them as level."""
    for number in range(count):
        game.enter(game.campaign.team(f"lab {number}"), f"s{number}", quality=number, seed=number)
    rows = [row | {"id": row["submission_id"]} for row in game.campaign.board()]
    for upper, lower in combinations(rows, 2):
        yield upper, lower, lower["position"] in upper["indistinct_from"]


def test_no_comparison_disagrees_with_the_leaderboard(game):
    kinds = set()
    for upper, lower, is_level in pairs_of_a_board(game, 6):
        reply = reply_on(game, lower, upper)
        verdict = reply["verdict"]
        assert (verdict["basis"], verdict["level"]) == ("leaderboard", is_level)
        assert verdict["ahead"] == (None if is_level else "second")
        assert (verdict["first"]["position"], verdict["second"]["position"]) == (lower["position"], upper["position"])
        page = page_on(game, lower, upper)
        said = f"{lower['system']} and {upper['system']} are level" if is_level else f"{upper['system']} is better"
        assert lead_of(page).startswith(said)
        assert ("is better than" in page or ">ahead<" in page) != is_level
        kinds.add((is_level, reply["p_value"] < 0.05))
    # The second kind is told apart by its own test, and not once that is corrected.
    assert kinds == {(True, False), (True, True), (False, True)}


def test_the_verdict_is_of_the_share_and_the_subset_that_are_shown(local):
    game = Words(local, private_share=0.5)
    team = game.campaign.team()
    pair = [game.enter(team, name) for name in ("one", "two")]
    rows = game.campaign.organizer.get(f"/submissions/{pair[0]['id']}/items.csv").text.splitlines()
    private = {int(row.split(",")[0]) for row in rows if ",private" in row}
    lists = map(json.loads, game.campaign.oracle(0.1, noise=0.5).splitlines())
    pair[1] = team.scored(
        json_lines(each | {"bets": [0.9]} if each["id"] in private else each for each in lists), "two"
    )
    assert reply_on(game, *pair, share="public")["verdict"]["level"]
    verdict = reply_on(game, *pair, share="private", subset="known")["verdict"]
    assert verdict["ahead"] == "second" and "known words of the private share" in verdict["basis_text"]


def test_a_resubmission_is_told_apart_and_is_said_to_be_off_the_leaderboard(game):
    team = game.campaign.team()
    earlier, later, latest = (game.enter(team, "gpt", quality) for quality in (0, 9, 1))
    page = page_on(game, later, earlier)
    assert "lab / gpt (later) against lab / gpt (earlier)" in text_of(page)
    assert lead_of(page).startswith("gpt (later) is better than gpt (earlier)")
    assert "gpt (earlier) is not on the leaderboard: another submission stands" in lead_of(page)
    assert "for this pair alone" in lead_of(page) and "Where gpt (earlier)" in text_of(page)
    assert reply_on(game, later, latest)["verdict"]["basis"] == "pair"
    options = re.findall("<option[^>]*>(.*?)</option>", game.campaign.organizer.page(f"/submissions/{latest['id']}"))
    assert len(set(options)) == 2

    namesake = game.enter(game.campaign.team("other"), "gpt", 9)
    assert lead_of(page_on(game, latest, namesake)).startswith("other / gpt is better than lab / gpt")
    game.campaign.rule("disqualify", namesake)
    assert "other / gpt is not on the leaderboard: it was disqualified" in lead_of(page_on(game, latest, namesake))
    assert lead_of(page_on(game, latest, latest)).startswith("This is one submission")


def test_an_infinite_score_is_said_first(game):
    team = game.campaign.team()
    infinite = game.enter_infinite(team, "rash")
    finite = team.scored(game.campaign.bets(), "calm") if isinstance(game, Words) else game.enter(team, "calm")
    for pair, ahead in [((infinite, finite), "second"), ((finite, infinite), "first")]:
        page = page_on(game, *pair)
        assert lead_of(page).startswith("rash has an infinite score") and "calm stands ahead" in lead_of(page)
        assert "is better than" not in page
        assert reply_on(game, *pair)["verdict"]["ahead"] == ahead
    tests = "By their ranks alone, rash does better" if isinstance(game, Words) else "cannot be tested"
    assert tests in lead_of(page)


def test_an_infinite_byte_row_stays_out_of_the_paired_tests(local):
    game = Bytes(local)
    team = game.campaign.team()
    pair = [game.enter(team, "one"), game.enter(team, "twin")]
    infinite = [game.enter_infinite(team, name) for name in ("rash", "as rash")]
    rows = game.campaign.board()
    assert [(row["position"], row["indistinct_from"]) for row in rows] == [(1, [1]), (1, [1]), (3, []), (3, [])]
    reply = reply_on(game, *infinite)
    assert (reply["bits_per_byte"], reply["verdict"]["level"], reply["verdict"]["ahead"]) == (None, None, None)
    assert reply_on(game, *pair)["verdict"]["level"]


def test_a_rank_only_system_is_said_to_be_tested_on_ranks(local):
    game = Words(local)
    team = game.campaign.team()
    pair = [team.scored(game.campaign.bets(rank_only=rank_only), name) for name, rank_only in [("a", 0), ("b", 1)]]
    lead = lead_of(page_on(game, *pair))
    assert lead.startswith("b gave ranks but no bets") and "By their ranks alone, the two are level" in lead
    verdict = reply_on(game, *pair)["verdict"]
    assert (verdict["level"], verdict["ahead"]) == (True, "first")


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_probabilities_and_their_logarithms_are_level_but_a_small_lead_is_not(local, precision):
    game = Words(local)
    team = game.campaign.team()
    lists = list(map(json.loads, game.campaign.oracle(0.003).splitlines()))
    plain = team.scored(json_lines(lists), "plain")
    logarithms = json_lines(each | {"bets": np.log10(each["bets"]).astype(precision).tolist()} for each in lists)
    logs = team.scored(logarithms, "logs", scale="log10")
    better = team.scored(game.campaign.oracle(0.003 * (1 + 2e-6)), "better")
    assert [row["indistinct_from"] != [] for row in game.campaign.board()] == [False, True, True]
    reply = reply_on(game, plain, logs)
    assert reply["mean_difference"] != 0 and reply["verdict"]["level"]
    assert (reply["better"], reply["first_ahead"], reply["second_ahead"]) == (None, [], [])
    assert "2.0e-06" in page_on(game, better, plain)


def test_logits_that_differ_by_a_constant_are_level(local):
    game = Bytes(local)
    team = game.campaign.team()
    models = [Bigram(), Bigram()]
    # One row for every context, so that its rounding does not average out.
    row = np.where(np.arange(256) < 128, 0.7, 0.1)
    for model, shift in zip(models, (0, -5.3), strict=True):
        model.table = np.tile(row + shift, (257, 1))
    pair = [game.play(team, name, model) for name, model in zip(("logits", "logs"), models, strict=True)]
    reply = reply_on(game, *pair)
    assert reply["bits_per_byte"] != 0 and reply["verdict"]["level"]
    assert "saves" not in page_on(game, *pair)


def test_a_hidden_leaderboard_gives_its_verdict_but_no_position(local):
    game = Words(local, leaderboard="hidden")
    team = game.campaign.team()
    pair = [game.enter(team, "one"), game.enter(team, "two", 9)]
    game.campaign.move("close")
    game.campaign.move("release")
    verdict = reply_on(game, *pair, caller=team)["verdict"]
    assert (verdict["ahead"], verdict["first"]["position"], verdict["second"]["position"]) == ("second", None, None)
    assert "position" not in page_on(game, *pair, caller=team)


def test_labs_learn_of_an_exclusion_at_once_and_of_its_id_and_reason_after_the_release(game):
    campaign = game.campaign
    team = campaign.team()
    own_page = f"/submissions/{game.enter(team, 'gpt')['id']}"
    path = f"{campaign.path}/exclusions"
    assert path not in team.page(own_page) and "none is excluded" in team.page(path)

    campaign.organizer.put(f"{path}/7", json={"reason": "<b>zebra</b> is misspelled"})
    assert "leave out 1 of the" in team.page(own_page) and path in team.page(own_page)
    for reader in (team, campaign.server.visitor):
        page = reader.page(path)
        assert "left 1 of the" in page and "last changed on" in page
        assert "zebra" not in page and ">7<" not in page
    assert "zebra" in campaign.organizer.page(path)

    campaign.change(leaderboard="hidden")
    assert "left 1 of the" in team.page(path)
    campaign.server.visitor.page(path, 303)
    team.post(f"{own_page}/withdraw")
    campaign.move("close")
    campaign.move("release")
    assert ">7<" in team.page(path) and "&lt;b&gt;zebra" in team.page(path)


def test_exclusions_are_counted_in_their_own_share(local):
    campaign = ByteCampaign(local, private_share=0.5)
    for passage in (1, 7, 8):
        campaign.organizer.put(f"{campaign.path}/exclusions/{passage}", json={"reason": "garbled"})
    page = text_of(local.visitor.page(f"{campaign.path}/exclusions"))
    assert "From the public share 1 From the private share 2" in page


def test_the_analysis_shows_labels_and_the_api_keeps_names(local):
    campaign = local.campaign()
    team = campaign.team()
    for name, bet in [("a", 0.5), ("b", 0.01), ("c", 0.0001)]:
        team.scored(campaign.oracle(bet), name)
    campaign.organizer.put(f"{campaign.path}/outside-figures", content=b"system,wer\na,1\nb,2\nc,3\n")
    names = [each["name"] for each in campaign.organizer.get(f"{campaign.path}/correlations").json()["correlations"]]
    page = campaign.organizer.page(f"{campaign.path}/analysis")
    assert "known_low_bets_10" in names and "<td>Known words: Bets ≤ 2^-10</td>" in page
    assert not [name for name in names if f"<td>{name}</td>" in page]
