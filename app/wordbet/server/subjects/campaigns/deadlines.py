"""Dates as organizers write them."""

from contextlib import suppress
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo


def parse_moment(written: object, zone: ZoneInfo, *, end_of_day: bool) -> datetime:
    """Read ISO 8601. With no offset it is in `zone`; with no time, the start or the end of that day."""
    moment = _read_iso(written.strip(), zone, end_of_day) if isinstance(written, str) else written
    if not isinstance(moment, datetime) or not 1970 < moment.year < 9000:
        raise ValueError("write a date as 2027-03-01, 2027-03-01T23:59 or 2027-03-01T23:59+01:00")
    if moment.tzinfo is None:
        local = moment.replace(tzinfo=zone)
        if local.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != moment:
            raise ValueError(f"{moment:%Y-%m-%d %H:%M} does not exist in {zone.key}: the clocks go forward then")
        moment = local
    return moment.astimezone(UTC).astimezone(zone)


def _read_iso(written: str, zone: ZoneInfo, end_of_day: bool) -> datetime | None:
    with suppress(ValueError):
        day = date.fromisoformat(written)
        return datetime.combine(day, time.max if end_of_day else time.min, zone)
    with suppress(ValueError):
        return datetime.fromisoformat(written)
    return None


def show_moment(moment: datetime, zone: ZoneInfo) -> str:
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M} {zone.key}"
