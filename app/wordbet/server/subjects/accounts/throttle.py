"""Limits on tries at signing in, at asking to join and at replacing a lost token, and daily allowances."""

from collections.abc import Collection, Mapping
from datetime import timedelta

from sqlalchemy import delete, func, select

from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.refusals import TooMany
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.accounts.tables import Attempt

_PERIOD = timedelta(minutes=15)
_DAY = timedelta(days=1)
_DAILY = "daily:"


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


def use_allowance(db: Transaction, *, key: str, per_day: int) -> int | None:
    """Use one of what a key is allowed in any 24 hours. Return how many are then left, or None if none was."""
    used = select(func.count()).where(Attempt.key == _DAILY + key, Attempt.created_at > now() - _DAY)
    left = per_day - db.execute(used).scalar_one()
    if left <= 0:
        return None
    db.add(Attempt(key=_DAILY + key))
    return left - 1


def forget_old_attempts(db: Transaction) -> None:
    db.execute(delete(Attempt).where(Attempt.created_at < now() - _PERIOD, ~Attempt.key.startswith(_DAILY)))
    db.execute(delete(Attempt).where(Attempt.created_at < now() - _DAY))
