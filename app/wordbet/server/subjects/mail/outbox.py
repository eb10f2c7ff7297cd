"""Letters that wait. Each is taken by one sender at a time, and deleted once it is sent."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta

from pydantic import Field
from sqlalchemy import delete, func, select, update

from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.schemas import Reply
from wordbet.server.subjects.accounts.tables import Token
from wordbet.server.subjects.mail.tables import Letter

# If its sender dies, a letter is due again after this.
_LEASE = timedelta(minutes=5)
_KEEPING_REFUSED = timedelta(days=30)


class WaitingLetter(Reply):
    created_at: datetime
    recipient: str
    subject: str
    due_at: datetime | None = Field(description="Null if the mail server has refused it for good.")
    tries: int
    error: str | None


def post(
    db: Transaction,
    *,
    recipients: Iterable[str],
    subject: str,
    body: str,
    reply_to: str | None = None,
    link_for: Mapping[str, str] | None = None,
) -> None:
    """Add a letter for each recipient, so that none sees the others. `link_for` is a team's `as_owner`."""
    for recipient in dict.fromkeys(recipients):
        db.add(
            Letter(recipient=recipient, reply_to=reply_to, subject=subject, body=body, due_at=now(), **(link_for or {}))
        )


def has_due_letters(db: Transaction) -> bool:
    return db.scalar(select(Letter.id).where(Letter.due_at <= now()).limit(1)) is not None


def take_due_letter(db: Transaction) -> Letter | None:
    """Return the letter that has been due longest, which no other sender then gets."""
    oldest = select(Letter.id).where(Letter.due_at <= now()).order_by(Letter.due_at).limit(1).scalar_subquery()
    taking = update(Letter).where(Letter.id == oldest, Letter.due_at <= now()).values(due_at=now() + _LEASE)
    return db.scalar(taking.returning(Letter).execution_options(synchronize_session=False))


def forget_letter(db: Transaction, *, letter_id: str) -> None:
    db.execute(delete(Letter).where(Letter.id == letter_id))


def put_back(db: Transaction, *, letter_id: str, error: str, due_at: datetime | None) -> None:
    db.execute(update(Letter).where(Letter.id == letter_id).values(tries=Letter.tries + 1, error=error, due_at=due_at))


def note_outage(db: Transaction, *, error: str) -> int:
    """Count a try of each due letter. Return the most tries that any of them has had."""
    is_due = Letter.due_at <= now()
    db.execute(update(Letter).where(is_due).values(tries=Letter.tries + 1, error=error))
    return db.scalar(select(func.max(Letter.tries)).where(is_due)) or 0


def make_all_due(db: Transaction) -> None:
    """Try again the letters that were refused. Those that wait are left, as a sender may be holding one."""
    db.execute(update(Letter).where(Letter.due_at.is_(None)).values(due_at=now(), tries=0))


def list_letters(db: Transaction, *, limit: int) -> list[Letter]:
    return list(db.scalars(select(Letter).order_by(Letter.created_at).limit(limit)))


def count_waiting(db: Transaction) -> int:
    return db.execute(select(func.count()).where(Letter.due_at.is_not(None))).scalar_one()


def forget_links(db: Transaction, *, owner: Mapping[str, str]) -> None:
    """Cancel a team's lost-token links, sent or not."""
    db.execute(delete(Letter).filter_by(**owner))
    db.execute(delete(Token).filter_by(kind="recovery", **owner))


def forget_refused_letters(db: Transaction) -> None:
    db.execute(delete(Letter).where(Letter.due_at.is_(None), Letter.created_at < now() - _KEEPING_REFUSED))
