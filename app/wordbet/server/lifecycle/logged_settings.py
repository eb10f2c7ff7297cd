"""A campaign's settings, as the audit log may keep them."""

from collections.abc import Collection
from typing import Any

from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings


def logged_settings(settings: HostingSettings, names: Collection[str]) -> dict[str, Any]:
    """Return the values of these settings. That of the seed is None, since with the text it gives every answer."""
    return settings.model_copy(update={"seed": None}).model_dump(mode="json", include=set(names))
