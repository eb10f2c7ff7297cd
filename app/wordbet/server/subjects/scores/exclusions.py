"""Items that an organizer leaves out of every score."""

from datetime import datetime

from sqlalchemy import func, select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import ItemExcluded, ItemRestored
from wordbet.server.events.tables import AuditEntry
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.refusals import Conflict, NotFound
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import game_of


def set_exclusion(db: Transaction, *, campaign_id: str, item_id: int, reason: str | None, actor: str) -> None:
    """Exclude an item from every score, or with no reason restore it."""
    campaign = locked(db, Campaign, campaign_id)
    if not 1 <= item_id <= campaign.settings.item_count:
        raise NotFound("There is no such item.")
    exclusions = dict(campaign.exclusions)
    exclusions.pop(str(item_id), None)
    if reason is not None:
        exclusions[str(item_id)] = reason
    campaign.exclusions = exclusions
    game = game_of(campaign)
    is_private_empty = campaign.settings.private_share and not len(game.scored_ids(campaign, "private"))
    if is_private_empty or not len(game.scored_ids(campaign, "public")):
        raise Conflict("That would leave no item to score.")
    event = ItemRestored if reason is None else ItemExcluded
    # Not the reason: it may name the answer.
    record(db, event(actor=actor, subject=str(item_id), campaign_id=campaign_id))


def excluded_counts(campaign: Campaign) -> dict[Share, int]:
    """Return how many items each share has lost. Before the release, teams may know no more than this.

    A reason may name the answer. So may an id: the change in a team's score is its bet on that answer, which it can
    look up in that item's list.
    """
    game = game_of(campaign)
    private = game.private_count(campaign) - len(game.scored_ids(campaign, "private"))
    return {"public": len(campaign.exclusions) - private, "private": private}


def last_change(db: Transaction, *, campaign_id: str) -> datetime | None:
    """Return when an item was last excluded or restored."""
    is_change = AuditEntry.action.in_([ItemExcluded.action, ItemRestored.action])
    return db.scalar(select(func.max(AuditEntry.created_at)).where(AuditEntry.campaign_id == campaign_id, is_change))
