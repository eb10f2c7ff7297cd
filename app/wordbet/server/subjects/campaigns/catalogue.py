"""Finding campaigns, and what their organizers should know of them."""

from sqlalchemy import select

from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.email_addresses import contact_warnings
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING


def list_campaigns(db: Transaction) -> list[Campaign]:
    return list(db.scalars(select(Campaign).order_by(Campaign.created_at.desc())))


def find_campaign(db: Transaction, *, slug: str) -> Campaign | None:
    return db.scalar(select(Campaign).where(Campaign.slug == slug))


def warnings_of(campaign: Campaign) -> list[str]:
    """Return what its organizers should know about its files and its contact."""
    warnings = list(campaign.preview["warnings"])
    if campaign.settings.share_training and SHARED_TRAINING not in campaign.files:
        warnings.append("`share_training` is set, but the campaign has no training text to share.")
    return warnings + contact_warnings(campaign.settings.contact)
