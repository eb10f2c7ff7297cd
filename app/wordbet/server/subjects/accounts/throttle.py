"""Limits on tries at signing in, at asking to join and at replacing a lost token."""

from collections.abc import Collection, Mapping
from datetime import timedelta

from sqlalchemy import delete, func, select

from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.refusals import TooMany
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.accounts.tables import Attempt

_PERIOD = timedelta(minutes=15)


def count_attempt(site: Site, limits: Mapping[str, int]) -> list[str]:
    """Count one try under each key, and refuse it beyond that key's limit. Return its ids, for `forgive_attempt`.

    The try is stored before counting, so that simultaneous tries see each other.
    """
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


def forgive_attempt(db: Transaction, *, ids: Collection[str]) -> None:
    db.execute(delete(Attempt).where(Attempt.id.in_(ids)))


def forget_old_attempts(db: Transaction) -> None:
    db.execute(delete(Attempt).where(Attempt.created_at < now() - _PERIOD))
