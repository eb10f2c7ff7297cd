"""When the server was there. Time in which nobody could reach it, or it could store nothing, is nobody's silence."""

import time
from datetime import datetime, timedelta

from sqlalchemy import delete, insert, select, update

from wordbet.server.foundation.database import Transaction, new_id, now
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.tables import Uptime

_BEATS_BETWEEN_NOTES = 2
# Far longer than anybody is waited for.
_KEPT_FOR = timedelta(days=30)


class UptimeKeeper:
    """Keeps one web process's `Uptime` growing, and begins another after an outage."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._uptime_id: str | None = None
        # By the wall clock, since the monotonic one stands still while a machine sleeps.
        self._noted_at = 0.0
        self._is_in_outage = False
        # Of the latest outage that this process has lived through.
        self.outage_ended_at: datetime | None = None

    def note(self) -> None:
        """Call it at each beat. It raises if the database takes no write."""
        is_recent = 0 <= time.time() - self._noted_at < _BEATS_BETWEEN_NOTES * self._site.settings.beat_seconds
        if is_recent and not self._is_in_outage:
            return
        try:
            if self._uptime_id and not self._is_in_outage:
                self._is_in_outage = not self._extend()
            if self._is_in_outage or not self._uptime_id:
                self._begin()
        except Exception:
            self._is_in_outage = True
            raise
        self._noted_at = time.time()

    def _extend(self) -> bool:
        """Return False, and change nothing, if this process has been held up for long."""
        extending = update(Uptime).where(Uptime.id == self._uptime_id).values(ended_at=now())
        with self._site.unflushed_transaction() as connection:
            is_there = connection.execute(extending).rowcount > 0
            # Only now, as the write itself may have had to wait.
            was_held_up = time.time() - self._noted_at > self._site.settings.job_silence_seconds / 2
            if was_held_up:
                connection.rollback()
        return is_there and not was_held_up

    def _begin(self) -> None:
        uptime_id = new_id()
        moment = now()
        with self._site.unflushed_transaction() as connection:
            connection.execute(insert(Uptime).values(id=uptime_id, created_at=moment, ended_at=moment))
        self._uptime_id = uptime_id
        if self._is_in_outage:
            self.outage_ended_at = now()
        self._is_in_outage = False


def uptime_since(db: Transaction, moment: datetime) -> timedelta:
    """Return for how long since then any web process has been up. With no record at all, no outage is known."""
    if db.scalar(select(Uptime.id).limit(1)) is None:
        return now() - moment
    spans = select(Uptime.created_at, Uptime.ended_at).where(Uptime.ended_at > moment).order_by(Uptime.created_at)
    total = timedelta()
    counted_until = moment
    for start, end in db.execute(spans):
        # Those of several processes overlap.
        if end > counted_until:
            total += end - max(start, counted_until)
            counted_until = end
    return total


def forget_old_uptimes(db: Transaction) -> None:
    db.execute(delete(Uptime).where(Uptime.ended_at < now() - _KEPT_FOR))
