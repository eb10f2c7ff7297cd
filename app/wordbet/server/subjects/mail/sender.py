"""The job that empties the outbox. There is one at a time, and it holds no worker while the mail server is away."""

import logging
import smtplib
from datetime import timedelta

from sqlalchemy import delete, select, update

from wordbet.base.progress import report
from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.kinds import LONG, Commit, JobKind
from wordbet.server.jobs.queue import enqueue
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.jobs.turns import GivingWay
from wordbet.server.subjects.accounts.tokens import issue_token
from wordbet.server.subjects.mail import outbox
from wordbet.server.subjects.mail.smtp import mail_server, message_of
from wordbet.server.subjects.mail.tables import Letter
from wordbet.text.errors import printable

_log = logging.getLogger(__name__)
# Mail servers limit a connection. The next job takes the rest.
_LETTERS_PER_JOB = 50
_FIRST_PAUSE_BEATS = 2
_LONGEST_PAUSE_BEATS = 300
_FIRST_LASTING_CODE = 500


class _SiteHooks:
    """The job belongs to nobody. If it fails, its letters stay, and the sweep queues another."""

    def lock_owner(self, db: Transaction, job: Job) -> None:
        pass

    def begin(self, db: Transaction, site: Site, job: Job) -> Site:
        return site

    def fail(self, db: Transaction, job: Job, reason: str) -> None:
        _log.error("mail job failed", extra={"fields": {"id": job.id}})


def send_letters(site: Site) -> Commit:
    """Send the letters that are due. Each is forgotten as soon as it is taken, so none is sent again."""
    try:
        if site.settings.smtp_url is None:
            raise OSError("This worker has no WORDBET_SMTP_URL.")
        with mail_server(site.settings.smtp_url) as smtp:
            _send_some(site, smtp)
    except OSError as error:  # That includes every error of smtplib and ssl.
        _log.warning("mail not sent; it will be tried again", exc_info=error)
        with site.transaction() as db:
            tries = outbox.note_outage(db, error=_describe(error))
        raise GivingWay(_pause(site, tries)) from None
    return lambda db: None


SEND_MAIL = JobKind("mail", LONG, send_letters, _SiteHooks())


def queue_sending(site: Site) -> None:
    """Queue the job if a letter is due, unless it is there already."""
    with site.transaction() as db:
        is_queued = db.scalar(select(Job.id).where(Job.kind == SEND_MAIL.name, Job.status.in_(UNFINISHED)).limit(1))
        if not is_queued and outbox.has_due_letters(db):
            enqueue(db, SEND_MAIL, lane=SEND_MAIL.name)


def retry_now(db: Transaction) -> None:
    """Cut the job's pause short, and give refused letters another try."""
    outbox.make_all_due(db)
    db.execute(update(Job).where(Job.kind == SEND_MAIL.name, Job.status == "queued").values(not_before=None))
    db.may_free_jobs = True


def forget_old_mail(db: Transaction) -> None:
    outbox.forget_refused_letters(db)
    db.execute(delete(Job).where(Job.kind == SEND_MAIL.name, Job.status.not_in(UNFINISHED)))


def _send_some(site: Site, smtp: smtplib.SMTP) -> None:
    for done in range(_LETTERS_PER_JOB):
        report("Sending mail", done, _LETTERS_PER_JOB)
        with site.transaction() as db:
            letter = outbox.take_due_letter(db)
            if letter is None:
                return
            secret = _link_secret(db, letter)
        _send(site, smtp, letter, secret)


def _link_secret(db: Transaction, letter: Letter) -> str:
    if not letter.ends_in_link:
        return ""
    return issue_token(db, kind="recovery", team_id=letter.team_id, registration_id=letter.registration_id)


def _send(site: Site, smtp: smtplib.SMTP, letter: Letter, secret: str) -> None:
    sender = site.settings.sender
    try:
        smtp.sendmail(sender, [letter.recipient], message_of(letter, sender=sender, ending=secret))
    except OSError as error:
        code = _code_about_letter(error)
        is_refused = code is not None and code >= _FIRST_LASTING_CODE
        due_at = None if is_refused else now() + timedelta(seconds=_pause(site, letter.tries))
        with site.transaction() as db:
            outbox.put_back(db, letter_id=letter.id, error=_describe(error), due_at=due_at)
        if code is None:
            raise
    else:
        with site.transaction() as db:
            outbox.forget_letter(db, letter_id=letter.id)


def _code_about_letter(error: OSError) -> int | None:
    """Return the server's verdict on this one letter, or None if the fault would stop any other too."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        [(code, _)] = error.recipients.values()
        return code
    return error.smtp_code if isinstance(error, smtplib.SMTPDataError) else None


def _describe(error: OSError) -> str:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        [(code, text)] = error.recipients.values()
    elif isinstance(error, smtplib.SMTPResponseException):
        code = error.smtp_code
        text = error.smtp_error if isinstance(error.smtp_error, bytes) else error.smtp_error.encode()
    else:
        return str(error) or type(error).__name__
    return printable(f"{code} {text.decode(errors='replace')}", 300)


def _pause(site: Site, tries: int) -> float:
    beats = min(_FIRST_PAUSE_BEATS * 2 ** min(tries, 20), _LONGEST_PAUSE_BEATS)
    return beats * site.settings.beat_seconds
