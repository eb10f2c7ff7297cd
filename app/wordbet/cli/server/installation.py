"""The installation that a command of the server works on, as the environment names it."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wordbet.server.foundation.settings import Settings
    from wordbet.server.foundation.site import Site


def server_settings() -> "Settings":
    """Return the settings, and register the games, without which hosting can do little with a campaign."""
    import wordbet.server.app.games  # noqa: F401
    from wordbet.server.foundation.settings import read_settings

    return read_settings()


def opened_site() -> "Site":
    from wordbet.server.operations.migrating import open_site

    return open_site(server_settings())
