"""Draft, open, closed, released: by hand or by date."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from wordbet.server.audit.service import SERVER, record
from wordbet.server.campaigns.tables import Campaign, State
from wordbet.server.database import lock, now
from wordbet.server.endpoints.finals import endpoint_work_left, start_final_runs
from wordbet.server.refusals import Conflict

_VERBS = {"open": "opened", "closed": "closed", "released": "released"}
_MOVES = {("draft", "open"), ("open", "closed"), ("closed", "open"), ("closed", "released")}


def move_campaign(db: Session, *, campaign_id: str, state: State, actor: str) -> Campaign:
    campaign = db.get_one(Campaign, campaign_id)
    lock(db, campaign)
    store_dated_state(db, campaign=campaign)
    settings = campaign.settings
    if campaign.stored_state == state:
        return campaign
    if (campaign.stored_state, state) not in _MOVES:
        raise Conflict(f"A campaign goes from draft to open, closed and released; this one is {campaign.stored_state}.")
    if state == "open" and campaign.stored_state == "closed" and settings.private_share:
        raise Conflict("It cannot open again: closing has shown the scores of the private share.")
    if state == "open" and settings.closes_at and settings.closes_at < now():
        raise Conflict("The deadline has passed. Move or remove `closes_at` first.")
    if state == "released" and endpoint_work_left(db, campaign=campaign):
        raise Conflict("Endpoints are still being asked, and must not see the answers. Wait, or cancel their runs.")
    campaign.stored_state = state
    if state != "released":
        campaign.closed_at = now() if state == "closed" else None
    record(db, actor=actor, action=f"{_VERBS[state]} campaign", campaign_id=campaign.id)
    start_final_runs(db, campaign=campaign)
    return campaign


def store_dated_state(db: Session, *, campaign: Campaign) -> None:
    """Store an opening or closing that a date has caused. The campaign must be locked."""
    state = campaign.state
    if state != campaign.stored_state and campaign.stored_state in ("draft", "open"):
        campaign.stored_state = state
        campaign.closed_at = campaign.settings.closes_at if state == "closed" else None
        record(db, actor=SERVER, action=f"{_VERBS[state]} campaign", subject="by date", campaign_id=campaign.id)


def follow_dates(db: Session) -> None:
    """Do what has come due in any campaign."""
    for campaign in db.scalars(select(Campaign).where(Campaign.stored_state != "released").order_by(Campaign.id)).all():
        releases_at = campaign.settings.releases_at
        release_due = campaign.state != "draft" and releases_at is not None and releases_at < now()
        if campaign.state != campaign.stored_state:
            lock(db, campaign)
            store_dated_state(db, campaign=campaign)
        if release_due and campaign.stored_state == "open":
            move_campaign(db, campaign_id=campaign.id, state="closed", actor=SERVER)
        start_final_runs(db, campaign=campaign)
        if release_due and not endpoint_work_left(db, campaign=campaign):
            move_campaign(db, campaign_id=campaign.id, state="released", actor=SERVER)
