"""A campaign's state machine.

    draft ──open──▶ open ──close──▶ closed ──release──▶ released
                     ▲                 │
                     └───open again────┘

An organizer can make each move, and the dates `opens_at`, `closes_at` and `releases_at` make the first three.
While a campaign is closed, its teams' endpoints get the private windows.
"""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SERVER, CampaignClosed, CampaignOpened, CampaignReleased
from wordbet.server.foundation.database import Transaction, lock, locked, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.lifecycle.final_runs import endpoint_work_left, start_final_runs
from wordbet.server.subjects.campaigns.tables import Campaign, State


@dataclass(frozen=True)
class Obstacle:
    """What may stand in the way of a move."""

    stands: Callable[[Transaction, Campaign], bool]
    reason: str


def can_open_again(campaign: Campaign) -> bool:
    """Closing shows the scores of a private share, which teams must not then improve on."""
    return not campaign.settings.private_share


def _has_deadline_passed(db: Transaction, campaign: Campaign) -> bool:
    closes_at = campaign.settings.closes_at
    return closes_at is not None and closes_at < now()


_PRIVATE_SCORES_SHOWN = Obstacle(
    lambda db, campaign: not can_open_again(campaign),
    "It cannot open again: closing has shown the scores of the private share.",
)
_DEADLINE_PASSED = Obstacle(_has_deadline_passed, "The deadline has passed. Move or remove `closes_at` first.")
_ENDPOINTS_AT_WORK = Obstacle(
    endpoint_work_left, "Endpoints are still being asked, and must not see the answers. Wait, or cancel their runs."
)

_MOVES: dict[tuple[State, State], list[Obstacle]] = {
    ("draft", "open"): [_DEADLINE_PASSED],
    ("open", "closed"): [],
    ("closed", "open"): [_PRIVATE_SCORES_SHOWN, _DEADLINE_PASSED],
    ("closed", "released"): [_ENDPOINTS_AT_WORK],
}
_ON_ENTERING = {"open": CampaignOpened, "closed": CampaignClosed, "released": CampaignReleased}


def move_campaign(db: Transaction, *, campaign_id: str, state: State, actor: str) -> Campaign:
    """Make one move, or refuse it with the reason. A move to the state that it is in does nothing."""
    campaign = locked(db, Campaign, campaign_id)
    store_dated_state(db, campaign=campaign)
    if campaign.stored_state == state:
        return campaign
    obstacles = _MOVES.get((campaign.stored_state, state))
    if obstacles is None:
        raise Conflict(f"A campaign goes from draft to open, closed and released; this one is {campaign.stored_state}.")
    for obstacle in obstacles:
        if obstacle.stands(db, campaign):
            raise Conflict(obstacle.reason)
    campaign.stored_state = state
    if state == "open":
        campaign.closed_at = None
    if state == "closed":
        campaign.closed_at = now()
    record(db, _ON_ENTERING[state](actor=actor, campaign_id=campaign.id))
    start_final_runs(db, campaign)
    return campaign


def store_dated_state(db: Transaction, *, campaign: Campaign) -> None:
    """Store an opening or closing that a date has caused. The campaign must be locked."""
    state = campaign.state
    if state == campaign.stored_state or campaign.stored_state not in ("draft", "open"):
        return
    campaign.stored_state = state
    campaign.closed_at = campaign.settings.closes_at if state == "closed" else None
    record(db, _ON_ENTERING[state](actor=SERVER, subject="by date", campaign_id=campaign.id))


def follow_dates(db: Transaction) -> None:
    """Do what has come due in any campaign. The sweep calls this at each beat."""
    unreleased = select(Campaign).where(Campaign.stored_state != "released").order_by(Campaign.id)
    for campaign in db.scalars(unreleased).all():
        _follow_dates_of(db, campaign)


def _follow_dates_of(db: Transaction, campaign: Campaign) -> None:
    releases_at = campaign.settings.releases_at
    is_release_due = campaign.state != "draft" and releases_at is not None and releases_at < now()
    if campaign.state != campaign.stored_state:
        lock(db, campaign)
        store_dated_state(db, campaign=campaign)
    if is_release_due and campaign.stored_state == "open":
        move_campaign(db, campaign_id=campaign.id, state="closed", actor=SERVER)
    start_final_runs(db, campaign)
    if is_release_due and not endpoint_work_left(db, campaign):
        move_campaign(db, campaign_id=campaign.id, state="released", actor=SERVER)
