"""No letter is lost or sent twice, whatever the mail server does."""

import socket
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest
from pydantic import ValidationError

from tests.server.services import eventually
from wordbet.server.foundation.settings import Settings
from wordbet.server.lifecycle.notices import tell_of_events
from wordbet.server.subjects.mail.sender import send_letters


def announce(campaign, *addresses):
    for address in addresses:
        campaign.team(address, contact=address)
    campaign.organizer.post(f"{campaign.path}/announcements", json={"title": "News"})


def outbox(server):
    return {each["recipient"]: each for each in server.organizer.get("/outbox").json()}


def test_a_mail_server_that_is_down_for_days_loses_nothing(new_server, setup, mailbox, clock):
    server = new_server(setup, smtp_url=mailbox.url)
    campaign = server.campaign()
    mailbox.stop()
    team = campaign.team(contact="lab@example.org")
    team.scored()
    server.visitor.post("/lost-token", json={"email": "lab@example.org"})
    for _ in range(6):
        clock.advance(days=1)
        server.work()
    assert "refused" in outbox(server)["lab@example.org"]["error"]
    assert "wordbet_waiting_letters 2.0" in server.organizer.call("GET", "/metrics").text

    mailbox.start()
    for _ in range(2):
        clock.advance(minutes=6)
        server.work()
    scored, link = mailbox.take()
    assert scored["Subject"] == "[trial] system is scored" and outbox(server) == {}
    server.visitor.post("/new-token", 201, json={"link": link.get_content().split("link=")[1].strip()})


def test_one_address_that_is_refused_holds_up_no_other(new_server, mailbox, clock):
    server = new_server("one-machine", smtp_url=mailbox.url)
    mailbox.refusals = {"a@example.org": "451 Try later", "b@example.org": "550 No such user"}
    announce(server.campaign(), "a@example.org", "b@example.org", "c@example.org")
    server.work()
    assert mailbox.take_subjects() == [("c@example.org", "[trial] News")]
    mailbox.refusals = {}
    clock.advance(minutes=1)
    server.work()
    assert mailbox.take_subjects() == [("a@example.org", "[trial] News")]
    [refused] = outbox(server).values()
    assert (refused["error"], refused["due_at"]) == ("550 No such user", None)
    assert "550 No such user" in server.organizer.page("/organizers")
    server.organizer.post("/outbox/retry")
    server.work()
    assert mailbox.take_subjects() == [("b@example.org", "[trial] News")]


def test_sweeps_and_senders_side_by_side_send_each_letter_once(new_server, setup, mailbox):
    server = new_server(setup, smtp_url=mailbox.url)
    addresses = [f"lab{n:02}@example.org" for n in range(12)]
    announce(server.campaign(), *addresses)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: tell_of_events(server.site, ""), range(4)))
        list(pool.map(lambda _: send_letters(server.site), range(4)))
    server.work()
    assert sorted(address for address, _ in mailbox.take_subjects()) == addresses


def test_a_mail_server_that_never_answers_delays_no_score(new_live_server):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        live = new_live_server("one-machine", smtp_url=f"smtp://127.0.0.1:{silent.getsockname()[1]}", workers=1)
        campaign = live.campaign()
        announce(campaign, "lab@example.org")
        silent.settimeout(120)
        with silent.accept()[0]:
            team = campaign.team()
            submission = team.submit()
            eventually(lambda: team.show(submission)["status"] == "scored")
            assert outbox(live)["lab@example.org"]["tries"] == 0


@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
@pytest.mark.parametrize("is_trusted", [True, False])
@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_a_password_goes_only_to_a_trusted_certificate(
    new_server, new_mailbox, monkeypatch, tmp_path, scheme, is_trusted
):
    authority = pytest.importorskip("trustme").CA()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    if is_trusted:
        authority.cert_pem.write_to_path(tmp_path / "authority.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    logins = []

    def check(mechanism, login, password):
        logins.append((login, password))
        return True

    tls = {"tls_context" if scheme == "smtp" else "ssl_context": context}
    mailbox = new_mailbox(auth_callback=check, auth_require_tls=False, **tls)
    server = new_server("one-machine", smtp_url=f"{scheme}://me%40example.org:p%2Fss@127.0.0.1:{mailbox.port}")
    announce(server.campaign(), "lab@example.org")
    server.work()
    assert logins == [(b"me@example.org", b"p/ss")] * is_trusted
    assert [each.was_encrypted for each in mailbox.take()] == [True] * is_trusted
    assert is_trusted or "certificate" in outbox(server)["lab@example.org"]["error"]


@pytest.mark.parametrize(
    "url", ["mail.example.org", "https://example.org", "smtp://", "smtp://me:p/ss@example.org", "smtp://example..org"]
)
def test_a_wrong_url_is_refused_at_the_start(url):
    with pytest.raises(ValidationError, match="write smtp://host:port"):
        Settings(smtp_url=url)


@pytest.mark.parametrize("account", ["me:caf%C3%A9", "me:café", "zoë:secret"])
def test_an_account_that_could_never_sign_in_is_refused_at_the_start(account):
    with pytest.raises(ValidationError, match="only ASCII"):
        Settings(smtp_url=f"smtps://{account}@example.org")
