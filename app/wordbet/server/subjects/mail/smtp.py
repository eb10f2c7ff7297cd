"""A letter as a message, and the connection that takes it."""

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

from wordbet.server.subjects.mail.tables import Letter

_TIMEOUT_SECONDS = 30
_SUBMISSION_PORT = 587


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
    """Return plain text, with `ending` after the body. A retry has the same Message-ID."""
    # The newer EmailMessage would decode a team's name that looks like an encoded word.
    message = Message()
    message["From"] = f"Wordbet <{sender}>"
    message["To"] = letter.recipient
    if letter.reply_to:
        message["Reply-To"] = letter.reply_to
    message["Subject"] = _as_header(letter.subject)
    message["Date"] = format_datetime(letter.created_at)
    message["Message-ID"] = f"<{letter.id}@{sender.rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    body = f"{letter.body}{ending}\n"
    message.set_payload(body, _charset_for(body))
    return message.as_bytes(policy=message.policy.clone(linesep="\r\n"))


def _as_header(text: str) -> str:
    line = " ".join(text.split())
    is_plain = line.isascii() and line.isprintable() and "=?" not in line
    return Header(line, "us-ascii" if is_plain else "utf-8", header_name="Subject").encode()


def _charset_for(body: str) -> Charset:
    """Leave a body as it is where SMTP can carry it, so that its links stay whole in any reader."""
    if body.isascii() and max(map(len, body.splitlines())) < 900:
        return Charset("us-ascii")
    charset = Charset("utf-8")
    charset.body_encoding = QP
    return charset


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
