"""Joining and the terms from the command line, over a network that loses replies while organizers change things."""

import hashlib

import httpx
import pytest
from typer.testing import CliRunner

from tests.server.factories import Caller
from wordbet.cli.membership import commands
from wordbet.client import connection

JOIN = ["join", "lab", "--campaign", "trial", "--contact", "lab at example.org", "--accept-terms"]
TERMS = ["terms", "--campaign", "trial"]


class Network(httpx.BaseTransport):
    """It takes a command's requests to a server in this process."""

    def __init__(self, server):
        self.server = server
        self.before_post = lambda: None
        self.replies_to_lose = 0

    def handle_request(self, request):
        is_post = request.method == "POST"
        if is_post:
            self.before_post()
        path = request.url.raw_path.decode()
        reply = self.server.http.request(request.method, path, content=request.read(), headers=dict(request.headers))
        if is_post and self.replies_to_lose:
            self.replies_to_lose -= 1
            raise httpx.ReadError("The connection was reset.")
        return httpx.Response(reply.status_code, headers=dict(reply.headers), content=reply.content)


@pytest.fixture
def network(local, monkeypatch):
    network = Network(local)

    def open_http(server, headers):
        return httpx.Client(base_url=f"{server}/api/v1", headers=headers, transport=network)

    monkeypatch.setattr(connection, "open_http", open_http)
    return network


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
