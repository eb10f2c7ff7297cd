"""Tokens for programs, for browser sessions, and for links that work once. Only their hashes are stored."""

import hashlib
import secrets
from collections.abc import Mapping
from datetime import timedelta

from sqlalchemy import bindparam, delete, or_, select

from wordbet.server.foundation.database import Transaction, now
from wordbet.server.subjects.accounts.tables import Token

LIFETIMES = {
    "session": timedelta(days=14),
    "setup": timedelta(days=7),
    "recovery": timedelta(hours=2),
    "join": timedelta(days=1),
}
# Nearly every request asks this, and building it takes longer than running it.
_FRESH_TOKEN = select(Token).where(
    Token.digest == bindparam("digest"),
    Token.kind == bindparam("kind"),
    or_(Token.expires_at.is_(None), Token.expires_at > bindparam("now")),
)


def issue_token(
    db: Transaction,
    *,
    kind: str = "api",
    organizer_id: str | None = None,
    team_id: str | None = None,
    registration_id: str | None = None,
) -> str:
    """Store a new token, and return its secret, which cannot be had again."""
    secret = f"wb_{secrets.token_urlsafe(32)}"
    owner = {"organizer_id": organizer_id, "team_id": team_id, "registration_id": registration_id}
    store_token(db, secret=secret, kind=kind, owner=owner)
    return secret


def store_token(db: Transaction, *, secret: str, kind: str, owner: Mapping[str, str | None]) -> None:
    expires_at = now() + LIFETIMES[kind] if kind in LIFETIMES else None
    db.add(Token(digest=digest(secret), kind=kind, expires_at=expires_at, **owner))


def find_token(db: Transaction, *, secret: str, kind: str) -> Token | None:
    return db.scalar(_FRESH_TOKEN, {"digest": digest(secret), "kind": kind, "now": now()})


def use_up_token(db: Transaction, *, secret: str, kind: str) -> Token | None:
    """Return the token of a link that works once. Of two callers, only one gets it."""
    is_valid = (Token.digest == digest(secret)) & (Token.kind == kind) & (Token.expires_at > now())
    return db.scalar(delete(Token).where(is_valid).returning(Token))


def end_session(db: Transaction, *, token_id: str | None) -> None:
    db.execute(delete(Token).where(Token.id == token_id, Token.kind == "session"))


def revoke_secret(db: Transaction, *, secret: str) -> None:
    db.execute(delete(Token).where(Token.digest == digest(secret)))


def forget_expired_tokens(db: Transaction) -> None:
    db.execute(delete(Token).where(Token.expires_at < now()))


def csrf_token(session_secret: str) -> str:
    """Return the token that a session's changes must carry. Only a page served to that session knows it."""
    return digest(f"csrf:{session_secret}")


def digest(secret: str) -> str:
    # A token has 256 random bits, so a fast hash is enough.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
