"""Limits on tries at signing in and at asking to join."""

from collections.abc import Collection, Mapping
from datetime import timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from wordbet.server.accounts.tables import Attempt
from wordbet.server.database import now
from wordbet.server.refusals import TooMany
from wordbet.server.site import Site

_PERIOD = timedelta(minutes=15)


def count_attempt(site: Site, limits: Mapping[str, int]) -> list[str]:
    """Store the try before counting, so that simultaneous tries see each other. Return its ids."""
    attempts = [Attempt(key=key) for key in limits]
    with site.transaction() as db:
        db.add_all(attempts)
    ids = [attempt.id for attempt in attempts]
    with site.transaction() as db:
        recent = select(Attempt.key, func.count()).where(Attempt.key.in_(limits), Attempt.created_at > now() - _PERIOD)
        if all(count <= limits[key] for key, count in db.execute(recent.group_by(Attempt.key))):
            return ids
        forgive_attempt(db, ids=ids)
    raise TooMany("Too many tries. Wait 15 minutes.", {"Retry-After": str(_PERIOD.seconds)})


def forgive_attempt(db: Session, *, ids: Collection[str]) -> None:
    db.execute(delete(Attempt).where(Attempt.id.in_(ids)))


def forget_old_attempts(db: Session) -> None:
    db.execute(delete(Attempt).where(Attempt.created_at < now() - _PERIOD))
