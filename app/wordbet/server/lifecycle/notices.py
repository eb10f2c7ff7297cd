"""Turning events into letters. The sweep does it, so no request or score ever waits for mail."""

import logging
from datetime import datetime, timedelta

from sqlalchemy import select, update

from wordbet.server.events.kinds import SERVER, FinalRunNear
from wordbet.server.events.tables import AuditEntry
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.site import Site, is_outage
from wordbet.server.lifecycle.letters import WRITERS, Desk
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.live.final_runs import planned_final_entries
from wordbet.server.subjects.mail.sender import queue_sending
from wordbet.server.subjects.submissions.runs import record_about
from wordbet.server.subjects.teams.tables import Team

_log = logging.getLogger(__name__)
_EVENTS_PER_SWEEP = 200
_REMINDING_BEFORE = timedelta(hours=24)


def tell_of_events(site: Site, base_url: str) -> None:
    """Write the letters of new events, and have them sent. Without a mail server, the events are only passed over."""
    if not site.settings.smtp_url:
        _pass_over_events(site)
        return
    _remind_of_final_runs(site)
    with site.transaction() as db:
        entries = _untold_entries(db)
    for entry in entries:
        _tell_of(site, entry, base_url)
    queue_sending(site)


def _untold_entries(db: Transaction) -> list[AuditEntry]:
    query = select(AuditEntry).where(AuditEntry.notice_about.is_not(None)).order_by(AuditEntry.created_at)
    return list(db.scalars(query.limit(_EVENTS_PER_SWEEP)))


def _pass_over_events(site: Site) -> None:
    with site.transaction() as db:
        if entries := _untold_entries(db):
            _mark_as_told(db, [entry.id for entry in entries])


def _tell_of(site: Site, entry: AuditEntry, base_url: str) -> None:
    try:
        with site.transaction() as db:
            # In one transaction, so that of several sweeps exactly one writes the letters.
            if _mark_as_told(db, [entry.id]):
                WRITERS[entry.action](Desk(db, base_url), entry)
    except Exception as error:
        if is_outage(error):
            raise
        # It stays, to be tried again, and must not hold up the others.
        _log.error("notice not written", exc_info=error, extra={"fields": {"id": entry.id}})


def _mark_as_told(db: Transaction, entry_ids: list[str]) -> bool:
    """Return whether nobody had yet been told of any of them."""
    marking = (
        update(AuditEntry)
        .where(AuditEntry.id.in_(entry_ids), AuditEntry.notice_about.is_not(None))
        .values(notice_about=None)
    )
    return bool(db.scalars(marking.returning(AuditEntry.id).execution_options(synchronize_session=False)).all())


def _remind_of_final_runs(site: Site) -> None:
    with site.transaction() as db:
        campaigns = db.scalars(select(Campaign).where(Campaign.stored_state == "open")).all()
    for campaign in campaigns:
        deadline = campaign.settings.deadline
        if deadline and deadline - _REMINDING_BEFORE < now() < deadline:
            _remind_teams(site, campaign, deadline)


def _remind_teams(site: Site, campaign: Campaign, deadline: datetime) -> None:
    """Once for each deadline."""
    with site.transaction() as db:
        planned = planned_final_entries(db, campaign).values()
    for submission in planned:
        if submission.system.team.reminded_of == deadline:
            continue
        with site.transaction() as db:
            team = locked(db, Team, submission.team_id)
            # Asked again, as another sweep may have been quicker.
            if team.reminded_of != deadline:
                team.reminded_of = deadline
                record_about(db, FinalRunNear, submission, actor=SERVER)
