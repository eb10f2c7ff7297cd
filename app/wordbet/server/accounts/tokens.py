"""Tokens for programs, browser sessions and the first sign-in. Only their hashes are stored."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import delete, or_, select
from sqlalchemy.orm import Session

from wordbet.server.accounts.tables import Organizer, Token
from wordbet.server.database import now
from wordbet.server.teams.tables import Team

LIFETIMES = {"session": timedelta(days=14), "setup": timedelta(days=7)}


@dataclass(frozen=True)
class Actor:
    """Who is calling. With no field set, a visitor."""

    is_organizer: bool = False
    organizer: Organizer | None = None
    team: Team | None = None
    token_id: str | None = None

    @property
    def name(self) -> str:
        if self.team:
            return f"team {self.team.name}"
        if self.organizer:
            return f"organizer {self.organizer.name}"
        return f"admin token {self.token_id}" if self.is_organizer else "visitor"


def issue_token(db: Session, *, kind: str = "api", organizer_id: str | None = None, team_id: str | None = None) -> str:
    secret = f"wb_{secrets.token_urlsafe(32)}"
    expires_at = now() + LIFETIMES[kind] if kind in LIFETIMES else None
    db.add(Token(digest=digest(secret), kind=kind, organizer_id=organizer_id, team_id=team_id, expires_at=expires_at))
    return secret


def find_token(db: Session, *, secret: str, kind: str) -> Token | None:
    is_fresh = or_(Token.expires_at.is_(None), Token.expires_at > now())
    return db.scalar(select(Token).where(Token.digest == digest(secret), Token.kind == kind, is_fresh))


def actor_of(token: Token) -> Actor:
    return Actor(token.team_id is None, token.organizer, token.team, token.id)


def revoke_secret(db: Session, *, secret: str) -> None:
    db.execute(delete(Token).where(Token.digest == digest(secret)))


def forget_expired_tokens(db: Session) -> None:
    db.execute(delete(Token).where(Token.expires_at < now()))


def csrf_token(session_secret: str) -> str:
    """Only a page served to this session knows it."""
    return digest(f"csrf:{session_secret}")


def digest(secret: str) -> str:
    # A token has 256 random bits, so a fast hash is enough.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
