"""Organizers and their passwords."""

import secrets
import threading
from functools import cache

from pwdlib import PasswordHash
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from wordbet.server.accounts.tables import Attempt, Organizer, Token
from wordbet.server.accounts.tokens import digest, issue_token
from wordbet.server.audit.service import record
from wordbet.server.database import now
from wordbet.server.refusals import Conflict, Forbidden, NotFound

_ARGON2 = PasswordHash.recommended()
# Each hash takes 64 MiB, so a burst of sign-ins must not run them all at once.
_HASHING = threading.Semaphore(2)


def has_organizers(db: Session) -> bool:
    return db.scalar(select(Organizer.id).limit(1)) is not None


def list_organizers(db: Session) -> list[Organizer]:
    return list(db.scalars(select(Organizer).order_by(Organizer.name)))


def list_organizer_tokens(db: Session) -> list[Token]:
    return list(
        db.scalars(select(Token).where(Token.kind == "api", Token.team_id.is_(None)).order_by(Token.created_at))
    )


def create_organizer(db: Session, *, name: str, password: str, actor: str) -> Organizer:
    if _find(db, name):
        raise Conflict(f"There is already an organizer named {name}.")
    organizer = Organizer(name=name, password_hash=_hash(password))
    db.add(organizer)
    db.execute(delete(Token).where(Token.kind == "setup"))
    record(db, actor=actor, action="added organizer", subject=name)
    db.flush()
    return organizer


def create_first_organizer(db: Session, *, setup_token: str, name: str, password: str) -> Organizer:
    is_valid = (Token.kind == "setup") & (Token.digest == digest(setup_token)) & (Token.expires_at > now())
    if db.scalar(delete(Token).where(is_valid).returning(Token.id)) is None:
        raise Forbidden("This link was already used, or has expired. Sign in, or restart the server for a new link.")
    return create_organizer(db, name=name, password=password, actor="first sign-in link")


def remove_organizer(db: Session, *, organizer_id: str, actor: str) -> None:
    organizer = db.get(Organizer, organizer_id)
    if organizer is None:
        raise NotFound("There is no such organizer.")
    if len(list_organizers(db)) == 1:
        raise Conflict("The last organizer cannot be removed.")
    db.delete(organizer)
    record(db, actor=actor, action="removed organizer", subject=organizer.name)


def check_password(db: Session, *, name: str, password: str) -> Organizer | None:
    organizer = _find(db, name)
    # An unknown name takes as long as a wrong password.
    expected = organizer.password_hash if organizer else _decoy_hash()
    with _HASHING:
        return organizer if _ARGON2.verify(password, expected) else None


def set_password(db: Session, *, name: str, password: str, actor: str) -> None:
    """Also end that organizer's sessions, and lift the throttle on the name."""
    organizer = _find(db, name)
    if organizer is None:
        known = ", ".join(each.name for each in list_organizers(db)) or "none yet; `wordbet serve` prints a link"
        raise NotFound(f"There is no organizer named {name}. Organizers: {known}.")
    organizer.password_hash = _hash(password)
    db.execute(delete(Token).where(Token.organizer_id == organizer.id, Token.kind == "session"))
    db.execute(delete(Attempt).where(Attempt.key.startswith(throttle_key(name), autoescape=True)))
    record(db, actor=actor, action="set password", subject=name)


def rotate_organizer_token(db: Session, *, organizer_id: str | None, token_id: str | None, actor: str) -> str:
    """Replace an organizer's API tokens; for an admin token, which has no account, that token alone."""
    old = Token.organizer_id == organizer_id if organizer_id else Token.id == token_id
    db.execute(delete(Token).where(old, Token.kind == "api"))
    record(db, actor=actor, action="rotated own token")
    return issue_token(db, organizer_id=organizer_id)


def revoke_organizer_token(db: Session, *, token_id: str, actor: str) -> None:
    if not db.scalar(delete(Token).where(Token.id == token_id, Token.team_id.is_(None)).returning(Token.id)):
        raise NotFound("There is no such token.")
    record(db, actor=actor, action="revoked token", subject=token_id)


def throttle_key(name: str) -> str:
    return f"password:{digest(name)}"


def _find(db: Session, name: str) -> Organizer | None:
    return db.scalar(select(Organizer).where(Organizer.name == name))


def _hash(password: str) -> str:
    with _HASHING:
        return _ARGON2.hash(password)


@cache
def _decoy_hash() -> str:
    return _hash(secrets.token_hex())
