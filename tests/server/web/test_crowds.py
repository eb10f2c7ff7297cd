"""A crowd of readers that waits for scores keeps no upload waiting."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.server.factories import Caller
from tests.server.services import eventually
from tests.server.web.expected_permissions import AUDIENCES
from wordbet.server.app.web_server import listening_on
from wordbet.server.games.words.game import WordGame
from wordbet.server.subjects.leaderboard import paired_tests

# More than the web framework has threads.
CROWD = 45


@pytest.fixture
def computed(monkeypatch):
    """The names of the threads that compute scores. Each waits while `allowed` is clear."""

    class Computed(list):
        allowed = threading.Event()

    names = Computed()
    names.allowed.set()
    compute = WordGame.summarise

    def compute_when_allowed(site, campaign, batch, share):
        names.extend(threading.current_thread().name for _ in batch)
        names.allowed.wait()
        return compute(site, campaign, batch, share)

    monkeypatch.setattr(WordGame, "summarise", staticmethod(compute_when_allowed))
    return names


def test_an_upload_is_accepted_while_a_crowd_waits_for_scores(server, computed):
    campaign = server.campaign()
    team = campaign.team()
    for name in "abc":
        team.scored(campaign.oracle(0.5), name)
    server.organizer.put(f"{campaign.path}/exclusions/1", json={"reason": "odd"})
    computed.clear()
    computed.allowed.clear()
    arrived = []

    async def counting(scope, receive, send):
        if scope["type"] == "http":
            arrived.append(scope["path"])
            await server.app(scope, receive, send)

    with (
        listening_on(counting, "127.0.0.1", 0, interface="asgi3") as listener,
        httpx.Client(base_url=listener.url, timeout=60) as http,
        ThreadPoolExecutor(CROWD) as pool,
    ):
        try:
            readers = [pool.submit(Caller(http).get, f"{campaign.path}/leaderboard") for _ in range(CROWD)]
            eventually(lambda: len(arrived) == CROWD and computed)
            Caller(http, team.token).post(f"{campaign.path}/submissions?name=d", 202, content=campaign.bets())
            assert not any(reader.done() for reader in readers)
        finally:
            computed.allowed.set()
        boards = [reader.result().json()["rows"] for reader in readers]
    assert {row["scores"]["all"]["items"] for rows in boards for row in rows} == {39}
    assert len(computed) == 3


def test_no_route_computes_scores_in_a_requests_thread(local, computed):
    campaign = local.campaign()
    team = campaign.team()
    submission = team.scored(predicted_perplexity=20)
    team.scored(campaign.bets(order=1), "other")
    values = {"slug": "trial", "submission_id": submission["id"], "other_id": submission["id"], "name:path": "system"}
    values |= {"chart": "bets", "chart_format": "svg"}
    computed.clear()
    for method, template in AUDIENCES:
        path = re.sub(r"\{(.+?)\}", lambda match: values.get(match[1], "nothing"), template)
        if method != "GET" or ("trial" not in path and submission["id"] not in path):
            continue
        with local.site.engine.begin() as connection:
            connection.exec_driver_sql("DELETE FROM summaries")
        caller = team if AUDIENCES[method, template] == "teams" else local.organizer
        headers = {"Authorization": f"Bearer {caller.token}"}
        assert local.http.get(path, headers=headers, params={"other": submission["id"]}).status_code < 500
        assert all(name.startswith("background") for name in computed), template
    assert len(computed) > 15


def test_a_large_board_shows_before_its_paired_tests_are_done(local, monkeypatch):
    campaign = local.campaign()
    team = campaign.team()
    for seed, name in enumerate("abc"):
        team.scored(campaign.oracle(0.5, noise=0.5, seed=seed), name)
    allowed = threading.Event()
    test_pairs = paired_tests.indistinct_pairs
    ended = []

    def test_when_allowed(*arguments, **options):
        ended.append(allowed.wait(20))
        return test_pairs(*arguments, **options)

    monkeypatch.setattr(paired_tests, "indistinct_pairs", test_when_allowed)
    monkeypatch.setattr(paired_tests, "MOST_QUICK_SYSTEMS", 2)
    path = f"{campaign.path}/leaderboard"
    try:
        assert local.visitor.page(path).count("<small>pending</small>") == 3
        assert "pending" in local.visitor.page(f"{path}?subset=known")
        local.organizer.put(f"{campaign.path}/exclusions/1", json={"reason": "Fresh scores must not wait either."})
        early = local.visitor.get(path, params={"wait_for_tests": False}).json()
        assert (early["tested"], [row["indistinct_from"] for row in early["rows"]]) == (False, [[], [], []])
        assert not ended
    finally:
        allowed.set()
    eventually(lambda: "pending" not in local.visitor.page(path))

    team.scored(campaign.oracle(0.01), "far behind")
    awaited = local.visitor.get(path).json()
    assert awaited["tested"]
    assert [bool(row["indistinct_from"]) for row in awaited["rows"]] == [True, True, True, False]
