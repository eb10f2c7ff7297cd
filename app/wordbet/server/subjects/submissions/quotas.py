"""Whether a team may submit now."""

from datetime import datetime, time, timedelta

from pydantic import BaseModel
from sqlalchemy import func, select

from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.refusals import Conflict, Forbidden, TooMany
from wordbet.server.subjects.campaigns.dates import show_moment
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team
from wordbet.server.subjects.teams.terms import why_terms_are_in_the_way


class Usage(BaseModel):
    """A waiting submission counts as used; it is given back if it fails or is cancelled."""

    total: int
    today: int
    failures_today: int


def is_late(campaign: Campaign, moment: datetime) -> bool:
    """Return whether a team's entry of this moment can no longer count in the official order."""
    return campaign.state_at(moment) in ("closed", "released") or campaign.has_shown_secret_scores


def why_not_accepting(campaign: Campaign, moment: datetime) -> str | None:
    """Return why the campaign takes no submission at this moment, or None if it does."""
    state = campaign.state_at(moment)
    if state == "draft":
        return "The campaign is not open yet."
    takes_late_entries = campaign.settings.late_entries and not campaign.settings.archived
    if state != "open" and not takes_late_entries:
        closed_at = campaign.closed_at or campaign.settings.deadline or now()
        return f"The campaign closed at {show_moment(closed_at, campaign.settings.zone)}."
    if is_late(campaign, moment) and not takes_late_entries:
        return "The results became final before the server could take this submission."
    if campaign.settings.paused:
        return "The organizers have paused submissions."
    return None


def require_accepting(campaign: Campaign, moment: datetime) -> None:
    reason = why_not_accepting(campaign, moment)
    if reason:
        raise Conflict(reason)


def usage_of(db: Transaction, *, campaign: Campaign, team_id: str, moment: datetime | None = None) -> Usage:
    """Count a team's submissions. "Today" is the day of `moment` in the campaign's time zone."""
    is_today = Submission.created_at >= _start_of_day(campaign, moment or now())
    counts = select(
        func.count().filter(Submission.uses_quota),
        func.count().filter(Submission.uses_quota, is_today),
        func.count().filter(~Submission.uses_quota, is_today),
    )
    total, today, failures_today = db.execute(counts.where(Submission.team_id == team_id)).one()
    return Usage(total=total, today=today, failures_today=failures_today)


def require_room(db: Transaction, *, campaign: Campaign, team_id: str, moment: datetime) -> None:
    """Refuse unless the campaign takes entries and the team is within its quotas.

    This is exact only while the team is locked; without the lock it spares a hopeless upload.
    """
    require_accepting(campaign, moment)
    if reason := why_terms_are_in_the_way(campaign, db.get_one(Team, team_id)):
        raise Forbidden(reason)
    settings = campaign.settings
    usage = usage_of(db, campaign=campaign, team_id=team_id, moment=moment)
    if settings.total_quota and usage.total >= settings.total_quota:
        raise TooMany(f"Your team has used its quota of {settings.total_quota} submissions.")
    if settings.daily_quota and usage.today >= settings.daily_quota:
        reason = f"Your team has used its quota of {settings.daily_quota} submissions a day."
        raise _until_tomorrow(campaign, moment, reason)
    if usage.failures_today >= settings.daily_failures:
        reason = (
            f"Your team has had {settings.daily_failures} failed or cancelled submissions today, which is the limit. "
            "`wordbet validate` checks a file offline, and `wordbet evaluate` a model."
        )
        raise _until_tomorrow(campaign, moment, reason)


def _until_tomorrow(campaign: Campaign, moment: datetime, reason: str) -> TooMany:
    tomorrow = _start_of_day(campaign, moment) + timedelta(days=1)
    seconds_left = int(tomorrow.timestamp() - moment.timestamp()) + 1
    message = f"{reason} Try again from {show_moment(tomorrow, campaign.settings.zone)}."
    return TooMany(message, {"Retry-After": str(seconds_left)})


def _start_of_day(campaign: Campaign, moment: datetime) -> datetime:
    zone = campaign.settings.zone
    return datetime.combine(moment.astimezone(zone).date(), time.min, zone)
