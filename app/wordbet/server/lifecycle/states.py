"""A campaign's state machine.

    draft ──open──▶ open ──close──▶ closed ┄┄(final)┄┄ ──release──▶ released
                     ▲                 │
                     └───open again────┘

An organizer can make each move. So can the dates `opens_at`, `closes_at` and `releases_at`.
Between closing and release the results become final, which is in `finals`.
"""

import logging
from collections.abc import Callable, Mapping

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SERVER, CampaignClosed, CampaignOpened, CampaignReleased
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.site import Site, is_outage
from wordbet.server.lifecycle.finals import Finals, advance_finals, finals_of, follow_finals
from wordbet.server.lifecycle.leaks import Leaks, leaks_of
from wordbet.server.subjects.campaigns.hosting_settings import ARCHIVED
from wordbet.server.subjects.campaigns.series import other_rounds_of
from wordbet.server.subjects.campaigns.tables import Campaign, State
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.live.final_runs import end_paused_runs
from wordbet.server.subjects.submissions.entries import count_late_entries, has_entries

# Returns why a move cannot be made now, or None.
Obstacle = Callable[[Transaction, Campaign], str | None]

_log = logging.getLogger(__name__)


def why_not_open_again(db: Transaction, campaign: Campaign) -> str | None:
    """Teams must not improve on what they have learned of the secret part of the test."""
    if campaign.settings.archived:
        return ARCHIVED
    if not has_entries(db, campaign_id=campaign.id):
        return None
    wording = game_of(campaign).wording
    if campaign.has_shown_secret_scores:
        secret = "the private share" if campaign.settings.private_share else wording.secret_part
        return f"It cannot open again: it has shown the final scores of {secret}."
    if campaign.settings.has_secret_scores and campaign.final_runs_started:
        return f"It cannot open again: the final runs on the {wording.asked_once} have started."
    return None


def why_opening_leaks(db: Transaction, campaign: Campaign, leaks: Leaks) -> str | None:
    """Return why a round must not open, for the sake of its own test or another round's."""
    if leaks.test_is_in:
        way_out = " Replace its test." if campaign.stored_state == "draft" else ""
        return f"It cannot open: teams can look up most of its test, above all in {leaks.test_is_in}.{way_out}"
    return _why_others_need_secrecy(db, campaign, leaks.by_opening, "Opening it")


def _why_release_leaks(db: Transaction, campaign: Campaign, leaks: Leaks) -> str | None:
    return _why_others_need_secrecy(db, campaign, leaks.by_release, "A release")


def _why_others_need_secrecy(db: Transaction, campaign: Campaign, slugs: tuple[str, ...], move: str) -> str | None:
    for other in other_rounds_of(db, campaign):
        if other.slug in slugs and (way_out := _how_to_end_secrecy(db, other)):
            return f"{move} would give away most of the test of {other.slug}. {way_out}"
    return None


def _how_to_end_secrecy(db: Transaction, campaign: Campaign) -> str | None:
    """Return None if knowing its test can no longer help a team."""
    if campaign.state == "draft":
        return "Replace that draft's test."
    finals = finals_of(db, campaign)
    if not finals.final or finals.waiting_for:
        return "Wait until its results are final, and all its work has ended."
    if finals.paused:
        return (
            f"These teams' final runs there have paused, and can still go on: {', '.join(finals.paused)}. "
            "Wait until they end, or disqualify those entries, or suspend those teams."
        )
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
    ("closed", "released"): [_why_not_release],
}
_ON_ENTERING = {"open": CampaignOpened, "closed": CampaignClosed, "released": CampaignReleased}


def move_by_hand(site: Site, *, campaign: Campaign, state: State, actor: str) -> Campaign:
    """Check what a move would give away, and make it. The check is repeated if a round changes meanwhile."""
    while True:
        leaks = Leaks() if state == "closed" else leaks_of(site, campaign)
        with site.transaction() as db:
            if leaks.lock_series(db, campaign):
                return move_campaign(db, campaign_id=campaign.id, state=state, leaks=leaks, actor=actor)


def move_campaign(db: Transaction, *, campaign_id: str, state: State, leaks: Leaks, actor: str) -> Campaign:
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
    if state == "open" and (leak := why_opening_leaks(db, campaign, leaks)):
        raise Conflict(leak)
    if state == "released" and (leak := _why_release_leaks(db, campaign, leaks)):
        raise Conflict(leak)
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


def finals_with_hold(site: Site, campaign: Campaign) -> Finals:
    """Describe the finals for an organizer, with any reason to hold the release for another round."""
    leaks = leaks_of(site, campaign) if campaign.state == "closed" else Leaks()
    with site.transaction() as db:
        hold = _why_release_leaks(db, campaign, leaks)
        return finals_of(db, campaign).model_copy(update={"why_release_is_held": hold})


def releases_set_off(site: Site, campaign: Campaign, files: Mapping[str, str]) -> list[str]:
    """Return the other rounds whose release is due, and would not be held if this round had these files."""
    with site.transaction() as db:
        due = [each for each in other_rounds_of(db, campaign) if _is_release_due(db, each)]
    verdicts = {each: leaks_of(site, each, assuming={campaign.slug: files}) for each in due}
    with site.transaction() as db:
        return [each.slug for each, leaks in verdicts.items() if not _why_release_leaks(db, each, leaks)]


def follow_dates(site: Site) -> None:
    """Do what has come due in each campaign. The sweep calls this at each beat."""
    with site.transaction() as db:
        unreleased = db.scalars(select(Campaign.id).where(Campaign.stored_state != "released")).all()
    for campaign_id in unreleased:
        try:
            _follow_dates_of(site, campaign_id)
        except Exception as error:
            if is_outage(error):
                raise
            # One campaign's fault must not stop the dates of the others.
            _log.error("campaign not swept", exc_info=error, extra={"fields": {"id": campaign_id}})


def _follow_dates_of(site: Site, campaign_id: str) -> None:
    with site.transaction() as db:
        campaign = db.get_one(Campaign, campaign_id)
        if campaign.state != campaign.stored_state:
            locked_as_dated(db, campaign.id)
        follow_finals(db, campaign)
        is_due = _is_release_due(db, campaign)
    if is_due:
        _release_by_date(site, campaign)


def _release_by_date(site: Site, campaign: Campaign) -> None:
    leaks = leaks_of(site, campaign)
    with site.transaction() as db:
        # A release that is held takes no lock at each beat.
        if _why_release_leaks(db, campaign, leaks):
            return
    with site.transaction() as db:
        if not leaks.lock_series(db, campaign):
            return
        campaign = locked(db, Campaign, campaign.id)
        # Asked again, as an organizer may just have moved the date, or opened another round again.
        if _is_release_due(db, campaign) and not _why_release_leaks(db, campaign, leaks):
            move_campaign(db, campaign_id=campaign.id, state="released", leaks=leaks, actor=SERVER)


def _is_release_due(db: Transaction, campaign: Campaign) -> bool:
    """A date never gives up on a paused final run: an organizer decides that."""
    if campaign.stored_state != "closed" or not campaign.settings.has_release_date_passed:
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
