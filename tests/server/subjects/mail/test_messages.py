"""Whatever a letter holds, a real mail server gets a message of RFC 5322 that says the same."""

import re
from datetime import UTC, datetime

from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from wordbet.server.subjects.mail.smtp import mail_server, message_of
from wordbet.server.subjects.mail.tables import Letter

AWKWARD = ["\f", "\v", "\x1c", "\x85", "\u2028", "\r", "\n", "\r\n", "\n.\n", "\t", " ", "=", "=?utf-8?q?a?=", "From "]
PIECES = st.one_of(
    st.sampled_from(AWKWARD),
    st.text(max_size=5),
    st.builds(str.__mul__, st.sampled_from(["a", "é", "𝄞", "a ", "a;"]), st.integers(1, 1100)),
)
TEXTS = st.lists(PIECES, max_size=6).map("".join)
ADDRESSES = st.sampled_from(["r&d@corp.example", f'"{"a, b " * 12}"@{"c" * 60}.{"d" * 60}.example'])
HEADERS = ["From", "To", "Reply-To", "Subject", "Date", "Message-ID", "Auto-Submitted"]
MIME_HEADERS = ["MIME-Version", "Content-Type", "Content-Transfer-Encoding"]
MOMENT = datetime(2030, 1, 2, 3, 4, 5, tzinfo=UTC)


@settings(max_examples=150, deadline=None, suppress_health_check=list(HealthCheck))
@given(subject=TEXTS, body=TEXTS, address=ADDRESSES)
@example(subject="News", body="a" * 600 + "\f" + "a" * 600, address="a@b.example")
@example(subject="a" * 1100, body="\0", address="a@b.example")
def test_any_letter_arrives_whole_in_short_lines(mailbox, subject, body, address):
    letter = Letter(id="abc", created_at=MOMENT, recipient=address, reply_to=address, subject=subject, body=body)
    with mail_server(mailbox.url) as smtp:
        smtp.sendmail(address, [address], message_of(letter, sender=address, ending=""))
    [message] = mailbox.take()

    for line in message.as_sent.split(b"\r\n"):
        assert re.fullmatch(rb"[\t -~]{0,998}", line)
    for line in message.as_sent.partition(b"\r\n\r\n")[0].split(b"\r\n"):
        assert line.strip()
        assert b"=?" not in line or len(line) <= 76
    assert sorted(message.keys()) == sorted(HEADERS + MIME_HEADERS)
    assert not message.defects
    assert not [defect for name in HEADERS if name != "Subject" for defect in message[name].defects]
    for name in ("From", "To", "Reply-To"):
        assert [each.addr_spec for each in message[name].addresses] == message.recipients == [address]
    assert message["Date"].datetime == MOMENT
    assert message["Subject"].split() == subject.split()
    assert re.split("\r\n|\r|\n", message.get_content()) == re.split("\r\n|\r|\n", body + "\n")


def test_a_retry_keeps_its_message_id_unless_it_has_a_new_link(new_server, mailbox, clock):
    server = new_server("one-machine", smtp_url=mailbox.url)
    server.campaign().team(contact="lab@example.org").submit()
    server.visitor.post("/lost-token", json={"email": "lab@example.org"})
    mailbox.reply_to_data = "451 Taken, but we say otherwise"
    server.work()
    mailbox.reply_to_data = "250 OK"
    clock.advance(minutes=6)
    server.work()
    letters = mailbox.take()
    scored = [each for each in letters if "is scored" in each["Subject"]]
    links = [each for each in letters if "new token" in each["Subject"]]
    assert len(scored) >= 2 and len({each.as_sent for each in scored}) == 1
    assert len({each["Message-ID"] for each in links}) == len({each.get_content() for each in links}) >= 2
