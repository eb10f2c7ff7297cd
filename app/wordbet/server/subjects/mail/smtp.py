"""A letter as a message, and the connection that takes it."""

import re
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from email.charset import QP, Charset
from email.header import Header
from email.message import Message
from email.utils import format_datetime
from ipaddress import ip_address
from urllib.parse import unquote, urlsplit

from wordbet.server.foundation.database import new_id, now
from wordbet.server.subjects.mail.tables import Letter

_TIMEOUT_SECONDS = 30
_SUBMISSION_PORT = 587
# RFC 5322 allows 998 bytes. The rest is room for a header's name.
_LONGEST_LINE = 900
# RFC 2047's limit for a line with an encoded word.
_HEADER_WIDTH = 76
# Not `splitlines`, which also splits at a form feed and the like, where mail does not.
_LINE_BREAK = re.compile(r"\r\n|\r|\n")


@contextmanager
def mail_server(url: str) -> Iterator[smtplib.SMTP]:
    """Connect, and sign in if the URL has a user. A password leaves this machine only under verified TLS."""
    parts = urlsplit(url)
    host = parts.hostname or ""
    smtp: smtplib.SMTP
    if parts.scheme == "smtps":
        smtp = smtplib.SMTP_SSL(host, parts.port or 0, timeout=_TIMEOUT_SECONDS, context=ssl.create_default_context())
    else:
        port = parts.port or (_SUBMISSION_PORT if parts.username else smtplib.SMTP_PORT)
        smtp = smtplib.SMTP(host, port, timeout=_TIMEOUT_SECONDS)
    with smtp:
        if parts.scheme == "smtp":
            _start_tls(smtp, host, has_password=bool(parts.username))
        if parts.username:
            smtp.login(unquote(parts.username), unquote(parts.password or ""))
        yield smtp


def message_of(letter: Letter, *, sender: str, ending: str) -> bytes:
    """Return plain text, with `ending` after the body.

    A retry is the same message, unless it ends in a link. Each try has its own link, which a mail program would
    drop as a duplicate under the old Message-ID.
    """
    identity = f"{letter.id}.{new_id()}" if ending else letter.id
    written_at = now() if ending else letter.created_at
    # The newer EmailMessage would decode a team's name that looks like an encoded word.
    message = Message()
    message["From"] = f"Wordbet <{sender}>"
    message["To"] = letter.recipient
    if letter.reply_to:
        message["Reply-To"] = letter.reply_to
    message["Subject"] = _as_header(letter.subject)
    message["Date"] = format_datetime(written_at)
    message["Message-ID"] = f"<{identity}@{sender.rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    body = f"{letter.body}{ending}\n"
    message.set_payload(body, _charset_for(body))
    # The subject is folded already, and an address must not be.
    return message.as_bytes(policy=message.policy.clone(linesep="\r\n", max_line_length=0))


def _as_header(text: str) -> str:
    line = " ".join(text.split())
    charset = "us-ascii" if _can_go_as_it_is(line) and "=?" not in line else "utf-8"
    return Header(line, charset, maxlinelen=_HEADER_WIDTH, header_name="Subject").encode()


def _charset_for(body: str) -> Charset:
    """Leave a body as it is where SMTP can carry it, so that its links stay whole in any reader."""
    if all(map(_can_go_as_it_is, _LINE_BREAK.split(body))):
        return Charset("us-ascii")
    charset = Charset("utf-8")
    charset.body_encoding = QP
    return charset


def _can_go_as_it_is(line: str) -> bool:
    return line.isascii() and line.isprintable() and len(line) <= _LONGEST_LINE


def _start_tls(smtp: smtplib.SMTP, host: str, *, has_password: bool) -> None:
    smtp.ehlo_or_helo_if_needed()
    context = ssl.create_default_context()
    if not has_password:
        # As between mail servers: a relay's own certificate is still better than no encryption.
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    if smtp.has_extn("starttls") or (has_password and not _is_loopback(host)):
        smtp.starttls(context=context)


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
