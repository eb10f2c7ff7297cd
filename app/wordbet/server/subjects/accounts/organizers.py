"""Organizers and their passwords."""

import secrets
import threading
from functools import cache

from pwdlib import PasswordHash
from sqlalchemy import delete, select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import (
    AddressSet,
    AdministratorDemoted,
    AdministratorMade,
    OrganizerAdded,
    OrganizerRemoved,
    OwnTokenRotated,
    PasswordSet,
    TokenRevoked,
)
from wordbet.server.foundation.database import Transaction, lock
from wordbet.server.foundation.refusals import Conflict, Forbidden, NotFound
from wordbet.server.subjects.accounts.tables import Attempt, Organizer, Token
from wordbet.server.subjects.accounts.tokens import digest, issue_token, use_up_token
from wordbet.text.names import find_lookalike, require_plain

_ARGON2 = PasswordHash.recommended()
# Each hash takes 64 MiB, so a burst of sign-ins must not run them all at once.
_HASHING = threading.Semaphore(2)


def has_administrators(db: Transaction) -> bool:
    return db.scalar(select(Organizer.id).where(Organizer.administrator).limit(1)) is not None


def list_organizers(db: Transaction) -> list[Organizer]:
    return list(db.scalars(select(Organizer).order_by(Organizer.name)))


def list_organizer_tokens(db: Transaction) -> list[Token]:
    query = select(Token).where(Token.kind == "api", ~Token.is_of_team)
    return list(db.scalars(query.order_by(Token.created_at)))


def create_organizer(
    db: Transaction, *, name: str, password: str, actor: str, administrator: bool = True, email: str = ""
) -> Organizer:
    require_plain(name)
    if lookalike := find_lookalike(name, [each.name for each in list_organizers(db)]):
        raise Conflict(
            f"There is already an organizer named {lookalike}. Names must differ by more than case or spacing."
        )
    organizer = Organizer(name=name, password_hash=_hash(password), administrator=administrator, email=email)
    db.add(organizer)
    if administrator:
        db.execute(delete(Token).where(Token.kind == "setup"))
    record(db, OrganizerAdded(actor=actor, subject=name, new={"administrator": administrator}))
    db.flush()
    return organizer


def create_first_organizer(db: Transaction, *, setup_token: str, name: str, password: str, email: str) -> Organizer:
    """Use up the token of the link that the server printed."""
    if use_up_token(db, secret=setup_token, kind="setup") is None:
        raise Forbidden("This link was already used, or has expired. Sign in, or restart the server for a new link.")
    return create_organizer(db, name=name, password=password, email=email, actor="first sign-in link")


def remove_organizer(db: Transaction, *, organizer_id: str, actor: str) -> None:
    organizer = _require_organizer(db, organizer_id)
    _keep_an_administrator(db, without=organizer)
    db.delete(organizer)
    record(db, OrganizerRemoved(actor=actor, subject=organizer.name))


def set_administrator(db: Transaction, *, organizer_id: str, administrator: bool, actor: str) -> Organizer:
    """Let an organizer manage the whole site, or only the campaigns that they are appointed to."""
    organizer = _require_organizer(db, organizer_id)
    if administrator:
        db.execute(delete(Token).where(Token.kind == "setup"))
    else:
        _keep_an_administrator(db, without=organizer)
    organizer.administrator = administrator
    event = AdministratorMade if administrator else AdministratorDemoted
    record(db, event(actor=actor, subject=organizer.name))
    return organizer


def set_email(db: Transaction, *, organizer_id: str, email: str, actor: str) -> None:
    organizer = db.get_one(Organizer, organizer_id)
    record(db, AddressSet(actor=actor, old={"email": organizer.email}, new={"email": email}))
    organizer.email = email


def check_password(db: Transaction, *, name: str, password: str) -> Organizer | None:
    """Return the organizer, or None if the name or the password is wrong."""
    organizer = find_organizer(db, name)
    # An unknown name takes as long as a wrong password.
    expected = organizer.password_hash if organizer and organizer.password_hash else _decoy_hash()
    with _HASHING:
        return organizer if _ARGON2.verify(password, expected) else None


def set_password(db: Transaction, *, name: str, password: str, actor: str) -> None:
    """Change an organizer's password, end their sessions, and lift the throttle on their name."""
    organizer = find_organizer(db, name)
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
    revoking = delete(Token).where(Token.id == token_id, ~Token.is_of_team)
    revoked = db.execute(revoking.returning(Token.organizer_id)).first()
    if revoked is None:
        raise NotFound("There is no such token.")
    owner = db.get_one(Organizer, revoked.organizer_id).name if revoked.organizer_id else "admin token"
    record(db, TokenRevoked(actor=actor, subject=token_id, old={"owner": owner}))


def throttle_key(name: str) -> str:
    return f"password:{digest(name)}"


def find_organizer(db: Transaction, name: str) -> Organizer | None:
    return db.scalar(select(Organizer).where(Organizer.name == name))


def _require_organizer(db: Transaction, organizer_id: str) -> Organizer:
    organizer = db.get(Organizer, organizer_id)
    if organizer is None:
        raise NotFound("There is no such organizer.")
    return organizer


def _keep_an_administrator(db: Transaction, *, without: Organizer) -> None:
    """Under their locks, so that two cannot remove each other."""
    administrators = db.scalars(select(Organizer).where(Organizer.administrator).order_by(Organizer.id)).all()
    for each in administrators:
        lock(db, each)
    if [each for each in administrators if each.administrator] == [without]:
        raise Conflict("The last organizer who is an administrator cannot be removed or demoted.")


def _hash(password: str) -> str:
    with _HASHING:
        return _ARGON2.hash(password)


@cache
def _decoy_hash() -> str:
    return _hash(secrets.token_hex())
