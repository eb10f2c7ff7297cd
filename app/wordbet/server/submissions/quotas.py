"""Whether a team may submit now."""

from datetime import datetime, time, timedelta

from pydantic import BaseModel
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from wordbet.server.campaigns.deadlines import show_moment
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import now
from wordbet.server.refusals import Conflict, TooMany
from wordbet.server.submissions.tables import Submission


class Usage(BaseModel):
    """A waiting submission counts as used; it is given back if it fails or is cancelled."""

    total: int
    today: int
    failures_today: int


def require_accepting(campaign: Campaign, moment: datetime | None = None) -> None:
    state = campaign.state_at(moment or now())
    if state == "draft":
        raise Conflict("The campaign is not open yet.")
    if state != "open":
        closed_at = campaign.closed_at or campaign.settings.closes_at or now()
        raise Conflict(f"The campaign closed at {show_moment(closed_at, campaign.settings.zone)}.")
    if campaign.settings.paused:
        raise Conflict("The organizers have paused submissions.")


def usage_of(db: Session, *, campaign: Campaign, team_id: str, moment: datetime | None = None) -> Usage:
    is_today = Submission.created_at >= _start_of_day(campaign, moment or now())
    counts = select(
        func.count().filter(Submission.uses_quota),
        func.count().filter(Submission.uses_quota, is_today),
        func.count().filter(~Submission.uses_quota, is_today),
    )
    total, today, failures_today = db.execute(counts.where(Submission.team_id == team_id)).one()
    return Usage(total=total, today=today, failures_today=failures_today)


def require_room(db: Session, *, campaign: Campaign, team_id: str, moment: datetime) -> None:
    """Exact only while the team is locked; without the lock it spares a hopeless upload."""
    require_accepting(campaign, moment)
    usage, settings = usage_of(db, campaign=campaign, team_id=team_id, moment=moment), campaign.settings
    if settings.total_quota and usage.total >= settings.total_quota:
        raise TooMany(f"Your team has used its quota of {settings.total_quota} submissions.")
    tomorrow = _start_of_day(campaign, moment) + timedelta(days=1)
    retry = {"Retry-After": str(int(tomorrow.timestamp() - moment.timestamp()) + 1)}
    again = f"Try again from {show_moment(tomorrow, settings.zone)}."
    if settings.daily_quota and usage.today >= settings.daily_quota:
        raise TooMany(f"Your team has used its quota of {settings.daily_quota} submissions a day. {again}", retry)
    if usage.failures_today >= settings.daily_failures:
        limit = (
            f"Your team has had {settings.daily_failures} failed or cancelled submissions today, which is the limit."
        )
        raise TooMany(f"{limit} `wordbet validate` checks a file offline. {again}", retry)


def _start_of_day(campaign: Campaign, moment: datetime) -> datetime:
    zone = campaign.settings.zone
    return datetime.combine(moment.astimezone(zone).date(), time.min, zone)
