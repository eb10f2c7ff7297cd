"""Joining and the terms from the command line, over a network that loses replies while organizers change things."""

import hashlib

import httpx
import pytest
from typer.testing import CliRunner

from tests.server.factories import Caller
from wordbet.cli.your_team.membership import commands
from wordbet.client import http

JOIN = ["join", "lab", "--campaign", "trial", "--contact", "lab at example.org", "--accept-terms"]
TERMS = ["terms", "--campaign", "trial"]


class Network(httpx.BaseTransport):
    """It takes a command's requests to a server in this process."""

    def __init__(self, server):
        self.server = server
        self.before_post = lambda: None
        self.replies_to_lose = 0
        self.loss = httpx.ReadError("The connection was reset.")

    def handle_request(self, request):
        is_post = request.method == "POST"
        if is_post:
            self.before_post()
        path = request.url.raw_path.decode()
        reply = self.server.http.request(request.method, path, content=request.read(), headers=dict(request.headers))
        if is_post and self.replies_to_lose:
            self.replies_to_lose -= 1
            raise self.loss
        return httpx.Response(reply.status_code, headers=dict(reply.headers), content=reply.content)


@pytest.fixture
def network(local, monkeypatch):
    network = Network(local)

    def open_http(server, headers):
        return httpx.Client(base_url=f"{server}/api/v1", headers=headers, transport=network)

    monkeypatch.setattr(http, "open_http", open_http)
    return network


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state"


def files_in(folder):
    return [each for each in folder.rglob("*") if each.is_file()]


def lose_a_join(network, loss):
    network.replies_to_lose = 1
    network.loss = loss
    result = run(*JOIN)
    assert result.exit_code and not result.stdout


def run(*arguments):
    return CliRunner().invoke(commands, arguments)


def accepted(campaign):
    return [each["terms"] for each in campaign.organizer.get(f"{campaign.path}/acceptances").json()]


def test_join_gets_its_token_though_a_reply_is_lost(local, network):
    campaign = local.campaign()
    network.replies_to_lose = 1
    result = run(*JOIN)
    assert result.exception is None and "no e-mail address that" in result.stderr
    [team] = local.organizer.get(f"{campaign.path}/teams").json()
    local.organizer.patch(f"{campaign.path}/teams/{team['id']}", json={"approved": True})
    Caller(local.http, result.stdout.strip()).get(f"{campaign.path}/items")


@pytest.mark.parametrize("is_interrupted", [True, False])
def test_join_gets_its_token_when_it_is_run_again(local, network, state, monkeypatch, is_interrupted):
    campaign = local.campaign()
    monkeypatch.setattr(http.Backoff, "lasts", lambda self, seconds: False)
    lose_a_join(network, KeyboardInterrupt() if is_interrupted else httpx.ReadError("The server is away."))
    [kept] = files_in(state)
    assert kept.stat().st_mode & 0o777 == 0o600

    stranger = run("join", "lab", "--campaign", "trial", "--contact", "other@example.org")
    assert "is taken" in str(stranger.exception) and "ask the organizers for a token" in str(stranger.exception)
    assert files_in(state) == [kept]

    token = run(*JOIN).stdout.strip()
    [team] = local.organizer.get(f"{campaign.path}/teams").json()
    local.organizer.patch(f"{campaign.path}/teams/{team['id']}", json={"approved": True})
    Caller(local.http, token).get(f"{campaign.path}/items")
    assert files_in(state) == []


@pytest.mark.parametrize("status", [429, 500])
def test_the_key_outlasts_an_error_that_is_no_refusal(local, network, status):
    local.campaign()
    lose_a_join(network, http.ServerError("Not now.", status))
    assert run(*JOIN).exit_code == 0


def test_a_damaged_key_is_replaced(local, network, state):
    local.campaign()
    lose_a_join(network, KeyboardInterrupt())
    [kept] = files_in(state)
    kept.write_bytes(b"\xff\n")
    assert "is taken" in str(run(*JOIN).exception)


def test_join_works_where_no_key_can_be_kept(local, network, state):
    local.campaign()
    state.write_text("A file is in the folder's place.")
    network.replies_to_lose = 1
    result = run(*JOIN)
    assert result.exit_code == 0 and result.stdout.startswith("wb_")


def test_an_organizer_who_gives_a_taken_name_is_not_sent_to_the_organizers(local):
    campaign = local.campaign()
    campaign.team("lab")
    refusal = local.organizer.post(f"{campaign.path}/teams", 409, json={"name": "lab"}).text
    assert "is taken" in refusal and "ask the organizers" not in refusal


@pytest.mark.parametrize("mistyped", ["abc", "", "g" * 64, "a" * 65])
def test_a_mistyped_hash_is_not_taken_for_changed_terms(local, network, mistyped):
    campaign = local.campaign(terms="Mild.")
    for result in (run(*JOIN, "--terms-sha256", mistyped), run(*TERMS, "--sha256", mistyped)):
        assert "64 hexadecimal digits" in str(result.exception)
    assert accepted(campaign) == []


def test_a_hash_may_be_in_capitals(local, network):
    campaign = local.campaign(terms="Mild.")
    run(*JOIN, "--terms-sha256", hashlib.sha256(b"Mild.").hexdigest().upper())
    assert accepted(campaign) == ["Mild."]


@pytest.mark.parametrize("is_joining", [True, False])
def test_terms_that_change_under_a_command_are_not_accepted(local, network, is_joining):
    campaign = local.campaign(terms="Mild.")
    token = campaign.team("added").token
    network.before_post = lambda: campaign.change(terms="Harsh.")
    result = run(*JOIN) if is_joining else run(*TERMS, "--accept", "--token", token)
    assert "terms have changed" in str(result.exception) and accepted(campaign) == []


def test_terms_that_change_between_reading_and_accepting_are_not_accepted(local, network):
    campaign = local.campaign(terms="Mild.")
    accept = [*TERMS, "--accept", "--token", campaign.team("added").token]
    read = run(*TERMS).stderr.split()[-1]
    assert read == hashlib.sha256(b"Mild.").hexdigest()
    assert f"--accept-terms --terms-sha256 {read}" in local.visitor.page(campaign.path)
    campaign.change(terms="Harsh.")
    for result in (run(*accept, "--sha256", read), run(*JOIN, "--terms-sha256", read)):
        assert "terms have changed" in str(result.exception)
    assert accepted(campaign) == []
    assert "Harsh." in run(*accept).stderr
    run(*JOIN, "--terms-sha256", hashlib.sha256(b"Harsh.").hexdigest())
    assert accepted(campaign) == ["Harsh.", "Harsh."]
