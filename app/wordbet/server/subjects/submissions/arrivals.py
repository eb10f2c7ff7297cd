"""Uploads that have come whole, and are not yet submissions. Storing a large one takes minutes."""

import threading
from contextlib import suppress
from datetime import datetime, timedelta

from sqlalchemy import delete, select, update
from sqlalchemy.exc import SQLAlchemyError

from wordbet.server.foundation.database import Transaction, locked, new_id, now
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.tables import Arrival
from wordbet.server.subjects.teams.tables import Team


class Announcement:
    """Keeps an `Arrival` in the database. If this process dies, it soon expires."""

    def __init__(self, site: Site, *, campaign_id: str, team_id: str, moment: datetime) -> None:
        self._site = site
        self._campaign_id = campaign_id
        self._arrival = Arrival(id=new_id(), created_at=moment, team_id=team_id)
        self._lifetime = timedelta(seconds=site.settings.job_silence_seconds)
        self._ended = threading.Event()

    def begin(self) -> None:
        with self._site.transaction() as db:
            # Results become final under this lock, so either they see the arrival or it sees them.
            locked(db, Campaign, self._campaign_id)
            self._arrival.expires_at = now() + self._lifetime
            db.add(self._arrival)
        threading.Thread(target=self._renew, daemon=True).start()

    def end(self) -> None:
        self._ended.set()
        with suppress(SQLAlchemyError), self._site.transaction() as db:
            db.execute(delete(Arrival).where(Arrival.id == self._arrival.id))

    def _renew(self) -> None:
        while not self._ended.wait(self._lifetime.total_seconds() / 4):
            with suppress(SQLAlchemyError), self._site.transaction() as db:
                db.execute(
                    update(Arrival).where(Arrival.id == self._arrival.id).values(expires_at=now() + self._lifetime)
                )


def teams_with_arrivals(db: Transaction, *, campaign_id: str, until: datetime) -> list[Team]:
    """Return the teams with an upload that is being stored, and whose last byte came by then."""
    arriving = select(Arrival.team_id).where(Arrival.created_at <= until, Arrival.expires_at > now())
    return list(db.scalars(select(Team).where(Team.campaign_id == campaign_id, Team.id.in_(arriving))))


def forget_expired_arrivals(db: Transaction) -> None:
    db.execute(delete(Arrival).where(Arrival.expires_at < now()))
