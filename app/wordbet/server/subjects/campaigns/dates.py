"""Dates as organizers write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

ANYWHERE_ON_EARTH = "Etc/GMT+12"
_OFFSET_ZONE = re.compile(r"UTC\s*([-−+])\s*0?(\d{1,2})(?::00)?", re.IGNORECASE)
_ZONE_AFTER_DATE = re.compile(r"(.+?)\s+\(?(AoE|UTC\S*?)\)?", re.IGNORECASE)
# Bounds on the instant, not on its year in some zone: what is accepted once must be accepted in every zone.
_EARLIEST = datetime(1970, 12, 30, tzinfo=UTC)
_LATEST = datetime(9000, 1, 3, tzinfo=UTC)


time_zones = cache(available_timezones)


def zone_key(written: str) -> str:
    """Turn `AoE` or `UTC-12` into the zone's proper name, whose sign is the other way round. Keep any other name."""
    if written.strip().casefold() in ("aoe", "anywhere on earth"):
        return ANYWHERE_ON_EARTH
    if offset := _OFFSET_ZONE.fullmatch(written.strip()):
        sign, hours = offset.groups()
        return f"Etc/GMT{'-' if sign == '+' else '+'}{hours}"
    return written


def is_wall_clock(written: object) -> bool:
    """Return whether a date is written without a zone, and so means whatever the campaign's zone is."""
    moment = _read(written, end_of_day=False)
    return moment is not None and moment.tzinfo is None


def parse_moment(written: object, zone: ZoneInfo, *, end_of_day: bool) -> datetime:
    """Read ISO 8601. With no offset it is in `zone`; with no time, the start or the end of that day."""
    moment = _read(written, end_of_day=end_of_day)
    if moment is None or not _EARLIEST <= moment.replace(tzinfo=moment.tzinfo or zone) <= _LATEST:
        raise ValueError("write a date as 2027-03-01, 2027-03-01T23:59 or 2027-03-01T23:59+01:00")
    if moment.tzinfo is None:
        local = moment.replace(tzinfo=zone)
        exists = local.astimezone(UTC).astimezone(zone).replace(tzinfo=None) == moment
        if not exists and moment.time() not in (time.min, time.max):
            raise ValueError(f"{moment:%Y-%m-%d %H:%M} does not exist in {zone.key}: the clocks go forward then")
        moment = local
    return moment.astimezone(UTC).astimezone(zone)


def _read(written: object, *, end_of_day: bool) -> datetime | None:
    """Return a date and time, which has a zone only if one is written."""
    if not isinstance(written, str):
        return written if isinstance(written, datetime) else None
    text = written.strip()
    if with_zone := _ZONE_AFTER_DATE.fullmatch(text):
        moment = _read(with_zone[1], end_of_day=end_of_day)
        key = zone_key(with_zone[2].upper())
        is_valid = moment is not None and moment.tzinfo is None and key in time_zones()
        return moment.replace(tzinfo=ZoneInfo(key)) if moment and is_valid else None
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(text), time.max if end_of_day else time.min)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    return None


def show_moment(moment: datetime, zone: ZoneInfo) -> str:
    name = "AoE (UTC-12)" if zone.key == ANYWHERE_ON_EARTH else zone.key
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M} {name}"
