"""Organizers and their passwords."""

import secrets
import threading
from functools import cache

from pwdlib import PasswordHash
from sqlalchemy import delete, select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import OrganizerAdded, OrganizerRemoved, OwnTokenRotated, PasswordSet, TokenRevoked
from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.names import require_plain
from wordbet.server.foundation.refusals import Conflict, Forbidden, NotFound
from wordbet.server.subjects.accounts.tables import Attempt, Organizer, Token
from wordbet.server.subjects.accounts.tokens import digest, issue_token

_ARGON2 = PasswordHash.recommended()
# Each hash takes 64 MiB, so a burst of sign-ins must not run them all at once.
_HASHING = threading.Semaphore(2)


def has_organizers(db: Transaction) -> bool:
    return db.scalar(select(Organizer.id).limit(1)) is not None


def list_organizers(db: Transaction) -> list[Organizer]:
    return list(db.scalars(select(Organizer).order_by(Organizer.name)))


def list_organizer_tokens(db: Transaction) -> list[Token]:
    query = select(Token).where(Token.kind == "api", Token.team_id.is_(None))
    return list(db.scalars(query.order_by(Token.created_at)))


def create_organizer(db: Transaction, *, name: str, password: str, actor: str) -> Organizer:
    require_plain(name)
    if _find(db, name):
        raise Conflict(f"There is already an organizer named {name}.")
    organizer = Organizer(name=name, password_hash=_hash(password))
    db.add(organizer)
    db.execute(delete(Token).where(Token.kind == "setup"))
    record(db, OrganizerAdded(actor=actor, subject=name))
    db.flush()
    return organizer


def create_first_organizer(db: Transaction, *, setup_token: str, name: str, password: str) -> Organizer:
    """Use up the token of the link that the server printed."""
    is_valid = (Token.kind == "setup") & (Token.digest == digest(setup_token)) & (Token.expires_at > now())
    if db.scalar(delete(Token).where(is_valid).returning(Token.id)) is None:
        raise Forbidden("This link was already used, or has expired. Sign in, or restart the server for a new link.")
    return create_organizer(db, name=name, password=password, actor="first sign-in link")


def remove_organizer(db: Transaction, *, organizer_id: str, actor: str) -> None:
    organizer = db.get(Organizer, organizer_id)
    if organizer is None:
        raise NotFound("There is no such organizer.")
    if len(list_organizers(db)) == 1:
        raise Conflict("The last organizer cannot be removed.")
    db.delete(organizer)
    record(db, OrganizerRemoved(actor=actor, subject=organizer.name))


def check_password(db: Transaction, *, name: str, password: str) -> Organizer | None:
    """Return the organizer, or None if the name or the password is wrong."""
    organizer = _find(db, name)
    # An unknown name takes as long as a wrong password.
    expected = organizer.password_hash if organizer else _decoy_hash()
    with _HASHING:
        return organizer if _ARGON2.verify(password, expected) else None


def set_password(db: Transaction, *, name: str, password: str, actor: str) -> None:
    """Change an organizer's password, end their sessions, and lift the throttle on their name."""
    organizer = _find(db, name)
    if organizer is None:
        known = ", ".join(each.name for each in list_organizers(db)) or "none yet; `wordbet serve` prints a link"
        raise NotFound(f"There is no organizer named {name}. Organizers: {known}.")
    organizer.password_hash = _hash(password)
    db.execute(delete(Token).where(Token.organizer_id == organizer.id, Token.kind == "session"))
    db.execute(delete(Attempt).where(Attempt.key.startswith(throttle_key(name), autoescape=True)))
    record(db, PasswordSet(actor=actor, subject=name))


def rotate_organizer_token(db: Transaction, *, organizer_id: str | None, token_id: str | None, actor: str) -> str:
    """Replace an organizer's API tokens; for an admin token, which has no account, that token alone."""
    old = Token.organizer_id == organizer_id if organizer_id else Token.id == token_id
    db.execute(delete(Token).where(old, Token.kind == "api"))
    record(db, OwnTokenRotated(actor=actor))
    return issue_token(db, organizer_id=organizer_id)


def revoke_organizer_token(db: Transaction, *, token_id: str, actor: str) -> None:
    if not db.scalar(delete(Token).where(Token.id == token_id, Token.team_id.is_(None)).returning(Token.id)):
        raise NotFound("There is no such token.")
    record(db, TokenRevoked(actor=actor, subject=token_id))


def throttle_key(name: str) -> str:
    return f"password:{digest(name)}"


def _find(db: Transaction, name: str) -> Organizer | None:
    return db.scalar(select(Organizer).where(Organizer.name == name))


def _hash(password: str) -> str:
    with _HASHING:
        return _ARGON2.hash(password)


@cache
def _decoy_hash() -> str:
    return _hash(secrets.token_hex())
