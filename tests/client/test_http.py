"""The command line behind proxies, redirects, rate limits and an institution's own certificates."""

import json
import os
import ssl
import subprocess
import sys
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support import run_wordbet
from wordbet.base.errors import WordbetError
from wordbet.client import http
from wordbet.client.api import Client
from wordbet.client.http import ServerError, proxy_for

OURS = {"Wordbet-Version": "9", "Content-Type": "application/json"}
OF_FIRST_RELEASE = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
PROXY = "http://proxy.invalid:3128"


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy") or name.startswith("SSL_CERT")]:
        monkeypatch.delenv(name)


@pytest.fixture
def answering():
    """A server on loopback that gives these replies in turn, and then the last one again."""
    with ExitStack() as stack:

        def start(*replies, tls=None):
            left = list(replies)

            class Handler(BaseHTTPRequestHandler):
                def do_GET(self):
                    status, headers, body = left.pop(0) if len(left) > 1 else left[0]
                    self.send_response_only(status)
                    for name, value in ({"Content-Length": len(body)} | headers).items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(body)

            server = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
            if tls:
                server.socket = tls.wrap_socket(server.socket, server_side=True)
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            stack.callback(server.shutdown)
            return f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"

        yield start


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(http.time, "sleep", taken.append)
    return taken


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((200, {}, b""), "not as a Wordbet server"),
        ((200, {"Content-Type": "text/html"}, b"<h1>Campus sign-in</h1>"), "not as a Wordbet server"),
        ((200, {"Content-Type": "application/json"}, b"{}"), "not as a Wordbet server"),
        ((200, OURS | {"Content-Length": 100}, b"the first half"), "Cannot reach"),
        ((502, {"Content-Type": "application/problem+json"}, b"[]"), "502"),
    ],
)
def test_only_a_whole_reply_of_wordbets_replaces_a_file(answering, tmp_path, reply, cause):
    (tmp_path / "items").write_text("good")
    with Client(answering(reply), patience=0) as client, pytest.raises(ServerError, match=cause):
        client.download("trial", "items", tmp_path / "items")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"items": "good"}


def test_a_pipe_gets_nothing_of_a_try_that_broke(answering, pauses, tmp_path):
    url = answering((200, OURS | {"Content-Length": 100}, b"half"), (200, OURS, b"whole"))
    os.mkfifo(tmp_path / "pipe")
    reading = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    with Client(url) as client, os.fdopen(reading, "rb") as pipe:
        client.download("trial", "items", tmp_path / "pipe")
        assert pipe.read() == b"whole"


def test_a_server_of_the_first_release_is_known_too(answering, tmp_path):
    with Client(answering((200, OF_FIRST_RELEASE, b"items"))) as client:
        assert client.download("trial", "items", tmp_path / "items").read_text() == "items"


def test_a_429_is_waited_out_as_told(answering, pauses):
    done = (200, OURS, b'{"busy": false}')
    with Client(answering((429, OURS | {"Retry-After": "42"}, b""), (429, {}, b""), done)) as client:
        assert client.wait("id") == {"busy": False}
    assert pauses == [42, 0.5]


@pytest.mark.parametrize("told", [{}, {"Retry-After": "50000"}, {"Retry-After": "Fri, 31 Dec 2100 23:59:59 GMT"}])
def test_a_spent_quota_is_not(answering, pauses, told):
    with Client(answering((429, OURS | told, b""))) as client, pytest.raises(ServerError):
        client.submission("id")
    assert pauses == []


def test_a_redirect_names_its_target(answering):
    moved = (308, {"Location": "https://wordbet.example.org/api/v1/campaigns/trial/leaderboard?subset=all"}, b"")
    with Client(answering(moved)) as client, pytest.raises(ServerError, match=r"to https://wordbet\.example\.org\. If"):
        client.leaderboard("trial")


@pytest.mark.parametrize(
    ("server", "no_proxy", "is_direct"),
    [
        ("http://127.0.0.1:8000", "", True),
        ("http://localhost:8000", "", True),
        ("http://[::1]:8000", "", True),
        ("http://[fd00::7]", "::1,fd00::/8", True),
        ("http://[fe00::7]", "::1,fd00::/8", False),
        ("http://[fd00::7]:81", "[fd00::7]:81", True),
        ("http://10.1.2.3", "10.0.0.0/8", True),
        ("https://a.example.org", "other.org, .EXAMPLE.org", True),
        ("https://a.example.org", "*.example.org:443", True),
        ("https://a.example.org", "example.org:8443", False),
        ("https://notexample.org", "example.org", False),
        ("https://example.org", "*", True),
    ],
)
def test_which_servers_are_reached_directly(monkeypatch, server, no_proxy, is_direct):
    monkeypatch.setenv("ALL_PROXY", PROXY)
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert proxy_for(server) == (None if is_direct else PROXY)


def test_a_proxy_is_used_and_socks_only_where_no_other_is_named(answering, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "socks5://127.0.0.1:9")
    monkeypatch.setenv("NO_PROXY", "::1,fd00::/8")
    with pytest.raises(WordbetError, match="socksio"):
        Client("http://wordbet.invalid")
    url = answering((200, OURS, b"[]"))
    with Client(url) as direct:
        assert direct.request("GET", "/campaigns") == []
    monkeypatch.setenv("HTTP_PROXY", url.removeprefix("http://"))
    with Client("http://wordbet.invalid") as proxied:
        assert proxied.request("GET", "/campaigns") == []


def test_an_authority_of_the_systems_store_is_trusted(answering, monkeypatch, tmp_path):
    authority = pytest.importorskip("trustme").CA()
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    url = answering((200, OURS, b"[]"), tls=tls)
    with Client(url) as client, pytest.raises(ServerError, match="certificate"):
        client.request("GET", "/campaigns")
    # In the place of the system's own store, which a test must not change.
    store = lambda context: context.load_verify_locations(cadata=authority.cert_pem.bytes().decode())  # noqa: E731
    monkeypatch.setattr(ssl.SSLContext, "set_default_verify_paths", store)
    with Client(url) as client:
        assert client.request("GET", "/campaigns") == []


def test_any_name_prints_in_cp1252(answering):
    campaigns = [{"slug": "a", "state": "open", "settings": {"title": "Łódź 👩"}}]
    command = [
        sys.executable,
        "-m",
        "wordbet",
        "campaign",
        "list",
        "--server",
        answering((200, OURS, json.dumps(campaigns).encode())),
    ]

    def output(*command):
        return subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).decode("cp1252")

    assert r"\u0141ód\u017a" in output(*command)
    assert json.loads(output(*command, "--json")) == campaigns
    assert "--entropy-weight" in output(*command[:3], "score", "--help")


@pytest.mark.parametrize("command", [[], ["score"], ["campaign", "add-baseline"], ["train", "exponential"]])
def test_help_shows_flags_and_defaults_plainly(command):
    shown = run_wordbet(*command, "--help", env=os.environ | {"COLUMNS": "200"}).stdout
    assert "--help" in shown and "<bool>" not in shown and "[default: (" not in shown
