"""A campaign's state machine.

    draft ──open──▶ open ──close──▶ closed ┄┄(final)┄┄ ──release──▶ released
                     ▲                 │
                     └───open again────┘

An organizer can make each move. So can the dates `opens_at`, `closes_at` and `releases_at`.
Between closing and release the results become final, which is in `finals`.
"""

import logging
from collections.abc import Callable

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SERVER, CampaignClosed, CampaignOpened, CampaignReleased
from wordbet.server.foundation.database import Transaction, lock, locked, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.site import Site, is_outage
from wordbet.server.lifecycle.finals import advance_finals, finals_of, follow_finals
from wordbet.server.subjects.campaigns.leaks import why_opening_leaks, why_release_leaks
from wordbet.server.subjects.campaigns.settings import ARCHIVED
from wordbet.server.subjects.campaigns.tables import Campaign, State
from wordbet.server.subjects.endpoints.final_runs import end_paused_runs
from wordbet.server.subjects.submissions.service import count_late_entries, has_entries

# Returns why a move cannot be made now, or None.
Obstacle = Callable[[Transaction, Campaign], str | None]

_log = logging.getLogger(__name__)


def why_not_open_again(db: Transaction, campaign: Campaign) -> str | None:
    """Teams must not improve on what they have learned of the secret items and windows."""
    if campaign.settings.archived:
        return ARCHIVED
    if leak := why_opening_leaks(db, campaign):
        return leak
    if not has_entries(db, campaign_id=campaign.id):
        return None
    if campaign.has_shown_secret_scores:
        secret = "the private share" if campaign.settings.private_share else "the sampled windows"
        return f"It cannot open again: it has shown the final scores of {secret}."
    if campaign.settings.has_secret_scores and campaign.final_runs_started:
        return "It cannot open again: the final runs on the secret windows have started."
    return None


def _why_too_late(db: Transaction, campaign: Campaign) -> str | None:
    deadline = campaign.settings.deadline
    if deadline is None or deadline >= now():
        return None
    name = "closes_at" if campaign.settings.closes_at else "releases_at"
    return f"The deadline has passed. Move or remove `{name}` first."


def _why_not_release(db: Transaction, campaign: Campaign) -> str | None:
    finals = finals_of(db, campaign)
    if finals.awaits_finalizing:
        return "The results are not final yet. Finalize the campaign first."
    if finals.waiting_for:
        teams = "; ".join(f"{team}: {work}" for team, work in finals.waiting_for.items())
        return f"Teams are still being asked or scored ({teams}). Wait, or cancel their runs."
    return None if finals.final else "The results are not final yet. Try again in a few seconds."


_MOVES: dict[tuple[State, State], list[Obstacle]] = {
    ("draft", "open"): [_why_too_late],
    ("open", "closed"): [],
    ("closed", "open"): [why_not_open_again, _why_too_late],
    ("closed", "released"): [_why_not_release, why_release_leaks],
}
_ON_ENTERING = {"open": CampaignOpened, "closed": CampaignClosed, "released": CampaignReleased}


def move_campaign(db: Transaction, *, campaign_id: str, state: State, actor: str) -> Campaign:
    """Make one move, or refuse it with the reason. A move to the state that it is in does nothing."""
    campaign = locked_as_dated(db, campaign_id)
    if campaign.stored_state == state:
        return campaign
    obstacles = _MOVES.get((campaign.stored_state, state))
    if obstacles is None:
        raise Conflict(f"A campaign goes from draft to open, closed and released; this one is {campaign.stored_state}.")
    if state == "released":
        advance_finals(db, campaign)
    for obstacle in obstacles:
        if reason := obstacle(db, campaign):
            raise Conflict(reason)
    campaign.stored_state = state
    _record_entering(db, campaign, actor=actor)
    if state == "open":
        _forget_closing(campaign)
        count_late_entries(db, campaign_id=campaign.id)
    elif state == "closed":
        campaign.closed_at = now()
        advance_finals(db, campaign)
    else:
        end_paused_runs(db, campaign)
    return campaign


def locked_as_dated(db: Transaction, campaign_id: str) -> Campaign:
    """Lock a campaign, and store any opening or closing that a date has caused."""
    campaign = locked(db, Campaign, campaign_id)
    state = campaign.state
    if state != campaign.stored_state and campaign.stored_state in ("draft", "open"):
        campaign.stored_state = state
        campaign.closed_at = campaign.settings.deadline if state == "closed" else None
        _record_entering(db, campaign, actor=SERVER, subject="by date")
    return campaign


def follow_dates(site: Site) -> None:
    """Do what has come due in each campaign. The sweep calls this at each beat."""
    with site.transaction() as db:
        unreleased = db.scalars(select(Campaign.id).where(Campaign.stored_state != "released")).all()
    for campaign_id in unreleased:
        try:
            with site.transaction() as db:
                _follow_dates_of(db, db.get_one(Campaign, campaign_id))
        except Exception as error:
            if is_outage(error):
                raise
            # One campaign's fault must not stop the dates of the others.
            _log.error("campaign not swept", exc_info=error, extra={"fields": {"id": campaign_id}})


def _follow_dates_of(db: Transaction, campaign: Campaign) -> None:
    if campaign.state != campaign.stored_state:
        locked_as_dated(db, campaign.id)
    follow_finals(db, campaign)
    if _is_release_due(db, campaign):
        lock(db, campaign)
        # Asked again, as an organizer may just have moved the date.
        if _is_release_due(db, campaign):
            move_campaign(db, campaign_id=campaign.id, state="released", actor=SERVER)


def _is_release_due(db: Transaction, campaign: Campaign) -> bool:
    """A date never gives up on a paused final run: an organizer decides that."""
    if campaign.stored_state != "closed" or not campaign.settings.has_release_date_passed:
        return False
    if why_release_leaks(db, campaign):
        return False
    finals = finals_of(db, campaign)
    return finals.final and not finals.waiting_for and not finals.paused


def _record_entering(db: Transaction, campaign: Campaign, *, actor: str, subject: str = "") -> None:
    kind = _ON_ENTERING[campaign.stored_state]
    told = None if kind is CampaignClosed else campaign.id
    record(db, kind(actor=actor, subject=subject, notice_about=told, campaign_id=campaign.id))


def _forget_closing(campaign: Campaign) -> None:
    campaign.closed_at = None
    campaign.finalized_at = None
    campaign.final_runs_started = False
    campaign.final_at = None
