"""What a new date does to a campaign that is already past that step. A date that would not hold is never stored."""

from collections.abc import Collection

from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.lifecycle.leaks import Leaks
from wordbet.server.lifecycle.states import move_campaign, why_not_open_again, why_opening_leaks
from wordbet.server.subjects.campaigns.hosting_settings import DATES, HostingSettings
from wordbet.server.subjects.campaigns.tables import Campaign


def newly_typed_dates(before: HostingSettings, after: HostingSettings, typed: Collection[str]) -> list[str]:
    """Return the names of the dates that were given, and differ. A date that only follows its zone is not one."""
    return [name for name in DATES if name in typed and getattr(before, name) != getattr(after, name)]


def follow_new_dates(
    db: Transaction, campaign: Campaign, *, before: HostingSettings, typed: Collection[str], leaks: Leaks, actor: str
) -> None:
    """Open a closed campaign again for its new deadline, or refuse a date for a step that cannot come again."""
    after = campaign.settings
    new_dates = {name: getattr(after, name) for name in newly_typed_dates(before, after, typed)}
    to_come = [name for name, moment in new_dates.items() if moment and moment > now()]
    if "opens_at" in to_come and campaign.stored_state != "draft":
        raise Conflict("The campaign has already opened, so `opens_at` cannot be a date to come. You can pause it.")
    if "closes_at" in to_come or _is_passed_deadline_extended(db, campaign, before, leaks):
        _open_again(db, campaign, leaks, actor)
    if "releases_at" in to_come and campaign.stored_state == "released":
        raise Conflict("`releases_at` cannot be a date to come: the answers have been released.")


def _is_passed_deadline_extended(db: Transaction, campaign: Campaign, before: HostingSettings, leaks: Leaks) -> bool:
    after = campaign.settings
    if not (before.deadline and after.deadline and before.deadline < now() < after.deadline):
        return False
    if after.closes_at:
        return True
    # The deadline is the release date. Where the campaign must stay closed, the release can still be put off.
    was_closed_by_date = campaign.stored_state == "closed" and campaign.closed_at == before.deadline
    return was_closed_by_date and not (why_not_open_again(db, campaign) or why_opening_leaks(db, campaign, leaks))


def _open_again(db: Transaction, campaign: Campaign, leaks: Leaks, actor: str) -> None:
    if campaign.stored_state == "released":
        raise Conflict("The deadline cannot be extended: the answers have been released.")
    if campaign.stored_state == "closed":
        move_campaign(db, campaign_id=campaign.id, state="open", leaks=leaks, actor=actor)
