"""Slow, flaky and dead services, all of them mocks on loopback."""

import datetime
import socket
import ssl
import time
from email.utils import formatdate

import numpy as np
import pytest

from tests.service_support import INFO, WORDS, Exchange, mock_service
from wordbet.base.errors import WordbetError
from wordbet.base.progress import listening
from wordbet.betservice.addresses import AddressPolicy, ServiceError
from wordbet.betservice.client import ServiceClient
from wordbet.betservice.transport import Patience, Transport

BRIEF = Patience(seconds=5, attempts=3, first_wait=0.001)
LISTS = {"lists": [{"id": 1, "words": ["a"], "bets": [0.5]}]}


def ask(url, patience=BRIEF, **options):
    with ServiceClient(url, WORDS, patience=patience, **options) as client:
        return client.lists(np.array([1]), [["b"]], 2)


def in_turn(*steps):
    remaining = iter(steps)
    return lambda exchange: next(remaining)(exchange)


def succeed(exchange):
    exchange.reply(LISTS)


def drip(start):
    def respond(exchange):
        exchange.wfile.write(start)
        while True:
            exchange.wfile.write(b"x")
            time.sleep(0.02)

    return respond


def test_passing_faults_are_retried():
    def cut_short(exchange):
        exchange.reply(b"{", Content_Length=50)

    steps = lambda e: e.reply({}, 503), lambda e: None, cut_short, lambda e: e.wfile.write(b"junk\r\n"), succeed
    with mock_service(in_turn(*steps)) as service:
        assert ask(service.url, Patience(attempts=5, first_wait=0.001)).bets.tolist() == [0.5]


@pytest.mark.parametrize("status", [520, 522, 524])
def test_a_proxys_own_statuses_are_retried(status):
    with mock_service(in_turn(lambda e: e.reply({}, status), succeed)) as service:
        assert ask(service.url).bets.tolist() == [0.5]


def test_retries_are_bounded():
    with mock_service(lambda e: e.reply({}, 500)) as service, pytest.raises(ServiceError, match=r"3 time.*HTTP 500"):
        ask(service.url)
    assert [exchange.path for exchange in service.requests] == ["/info"] + ["/lists"] * 3


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(monkeypatch, as_date):
    waits = []
    monkeypatch.setattr(Transport, "_sleep", lambda self, seconds: waits.append(seconds))
    header = formatdate(time.time() + 100, usegmt=True) if as_date else "100"
    with mock_service(in_turn(lambda e: e.reply({}, 429, Retry_After=header), succeed)) as service:
        ask(service.url)
    assert waits == [pytest.approx(100, abs=20)]


def test_an_unreasonable_wait_fails_at_once():
    limited = mock_service(lambda e: e.reply({}, 429, Retry_After="9" * 400))
    with limited as service, pytest.raises(ServiceError, match="asked to wait"):
        ask(service.url)


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Drip: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_a_dripping_reply_ends(start):
    with mock_service(drip(start)) as service, pytest.raises(ServiceError, match="timed out"):
        ask(service.url, Patience(seconds=0.5, attempts=1))


@pytest.mark.parametrize("header", [b"", b"Content-Length: 99999999999\r\n", b"Transfer-Encoding: chunked\r\n"])
def test_an_endless_reply_ends(header):
    def flood(exchange):
        exchange.wfile.write(b"HTTP/1.1 200 OK\r\n" + header + b"\r\nfffffffffff\r\n")
        while True:
            exchange.wfile.write(b" " * 2**20)

    with mock_service(flood) as service, pytest.raises(ServiceError, match="too large"):
        ask(service.url, Patience(attempts=1))


@pytest.mark.parametrize("respond", [drip(b"HTTP/1.1 200 OK\r\n\r\n"), lambda e: e.reply({}, 429, Retry_After="100")])
def test_the_listener_can_cancel_during_a_wait(respond):
    with mock_service(respond) as service:

        def cancel(what, done, total):
            if len(service.requests) > 1:
                raise CancelledError

        with listening(cancel), pytest.raises(CancelledError):
            ask(service.url, Patience())
    assert len(service.requests) == 2


class CancelledError(Exception):
    pass


def test_a_dead_service():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # Ours, and not listening.
        with pytest.raises(ServiceError, match="connection failed"):
            ask(f"http://127.0.0.1:{closed.getsockname()[1]}")


def test_a_connection_closed_while_idle_costs_no_attempt(monkeypatch):
    monkeypatch.setattr(Exchange, "protocol_version", "HTTP/1.1")
    monkeypatch.setattr(Exchange, "handle", Exchange.handle_one_request)
    with mock_service(succeed) as service:
        assert len(ask(service.url, Patience(attempts=1))) == 1


def test_no_redirect_is_followed():
    with mock_service(succeed) as target, mock_service(lambda e: e.reply({}, 307, Location=target.url)) as service:  # noqa: SIM117
        with pytest.raises(ServiceError, match="redirect"):
            ask(service.url)
    assert not target.requests


def test_the_checked_address_is_used_and_every_connection_is_checked():
    with mock_service(succeed) as service:
        url = f"http://lab.example:{service.server_port}/model/"
        ask(url, policy=AddressPolicy(["127.0.0.1"], lambda host: ["127.0.0.1"]))
        assert [exchange.path for exchange in service.requests] == ["/model/info", "/model/lists"]
        assert service.requests[0].headers["Host"] == f"lab.example:{service.server_port}"
        answers = iter([["127.0.0.1"], ["127.0.0.1", "127.0.0.2"]])
        with pytest.raises(ServiceError, match="WORDBET_ENDPOINT_ALLOW"):
            ask(url, policy=AddressPolicy(["127.0.0.1"], lambda host: next(answers)))
        with pytest.raises(ServiceError, match="WORDBET_ENDPOINT_ALLOW"):
            ask(service.url, policy=AddressPolicy())
        assert len(service.requests) == 3


def test_tls_is_verified_against_the_name(tmp_path, monkeypatch):
    x509 = pytest.importorskip("cryptography.x509")
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=lab.example")
    now, day, pem = datetime.datetime.now(datetime.UTC), datetime.timedelta(1), serialization.Encoding.PEM
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName("lab.example")]), False)
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (tmp_path / "lab.pem").write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "lab.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "lab.pem"))
    policy = AddressPolicy(["127.0.0.1"], lambda host: ["127.0.0.1"])
    with mock_service(succeed, tls=tls) as service:
        assert len(ask(f"https://lab.example:{service.server_port}", policy=policy)) == 1
        with pytest.raises(ServiceError, match="certificate"):
            ask(f"https://other.example:{service.server_port}", policy=policy)


@pytest.mark.parametrize(
    ("status", "body", "reason"),
    [
        (401, {}, "refused the secret"),
        (404, {}, "Check its URL"),
        (200, b"<html>s3cr3t-token", "not a JSON object"),
        (200, b'{"encodings":' + b"[" * 900 + b"]" * 900 + b"}", "nested too deeply"),
        (200, {**INFO, "largest_batch": "s3cr3t-token"}, "`largest_batch`"),
        (200, {**INFO, "protocol": 2}, "version 1"),
        (200, {**INFO, "vocabulary": "s3cr3t-token"}, "another vocabulary"),
    ],
)
def test_a_wrong_handshake_fails_at_the_first_request(status, body, reason):
    with mock_service(lambda e: e.reply(body, status), info=None) as service:  # noqa: SIM117
        with pytest.raises(ServiceError, match=reason) as refusal:
            ServiceClient(service.url, WORDS, secret="s3cr3t-token").handshake()
    assert "s3cr3t" not in str(refusal.value)
    assert [exchange.headers["Authorization"] for exchange in service.requests] == ["Bearer s3cr3t-token"]


def test_a_secret_that_fits_no_header_is_refused_unquoted():
    with pytest.raises(WordbetError, match="printable ASCII") as refusal:
        ServiceClient("http://lab.example", WORDS, secret="s3cr3t\r\nX: y")
    assert "s3cr3t" not in str(refusal.value)
