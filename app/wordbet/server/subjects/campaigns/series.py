"""Series of campaigns."""

from sqlalchemy import select

from wordbet.server.events.audit import differences, record
from wordbet.server.events.kinds import SeriesChanged, SeriesCreated, SeriesDeleted
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.subjects.campaigns.tables import Campaign, Series


def list_series(db: Transaction) -> list[Series]:
    return list(db.scalars(select(Series).order_by(Series.created_at.desc())))


def find_series(db: Transaction, *, slug: str) -> Series | None:
    return db.scalar(select(Series).where(Series.slug == slug))


def rounds_of(db: Transaction, *, series_id: str) -> list[Campaign]:
    """Return its campaigns, the first one first."""
    return list(db.scalars(select(Campaign).where(Campaign.series_id == series_id).order_by(Campaign.created_at)))


def other_rounds_of(db: Transaction, campaign: Campaign) -> list[Campaign]:
    rounds = rounds_of(db, series_id=campaign.series_id) if campaign.series_id else []
    return [each for each in rounds if each.id != campaign.id]


def create_series(db: Transaction, *, slug: str, title: str, description: str, actor: str) -> Series:
    if find_series(db, slug=slug):
        raise Conflict(f"There is already a series {slug!r}.")
    series = Series(slug=slug, title=title or slug, description=description)
    db.add(series)
    db.flush()
    record(db, SeriesCreated(actor=actor, subject=slug, place=series.place))
    return series


def change_series(db: Transaction, *, series_id: str, title: str | None, description: str | None, actor: str) -> Series:
    """None keeps the title or the description."""
    series = locked(db, Series, series_id)
    before = {"title": series.title, "description": series.description}
    if title is not None:
        series.title = title or series.slug
    if description is not None:
        series.description = description
    old, new = differences(before, {"title": series.title, "description": series.description})
    record(db, SeriesChanged(actor=actor, old=old, new=new, place=series.place))
    return series


def delete_series(db: Transaction, *, series_id: str, actor: str) -> None:
    """Delete a series that has no rounds, with its teams."""
    series = locked(db, Series, series_id)
    if rounds_of(db, series_id=series_id):
        raise Conflict("This series has rounds, so it cannot be deleted.")
    db.delete(series)
    record(db, SeriesDeleted(actor=actor, subject=series.slug))
