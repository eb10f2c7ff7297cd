"""Bringing a database to this version's tables."""

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Engine
from sqlalchemy.exc import DatabaseError

from wordbet.base.errors import WordbetError
from wordbet.server.foundation.settings import Settings
from wordbet.server.foundation.site import Site
from wordbet.server.operations.distribution import bundled_folder

_LOCK_NUMBER = 0x776F7264


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(bundled_folder("migrations")).replace("%", "%%"))
    return config


def migrate(engine: Engine) -> None:
    """Upgrade in one transaction, under a lock, so that processes may start together."""
    config = alembic_config()
    with engine.begin() as connection:
        is_sqlite = engine.dialect.name == "sqlite"
        connection.exec_driver_sql("BEGIN IMMEDIATE" if is_sqlite else f"SELECT pg_advisory_xact_lock({_LOCK_NUMBER})")
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            raise WordbetError(f"The database comes from a newer Wordbet; upgrade to open it. ({error})") from None


def open_site(settings: Settings) -> Site:
    """Return the installation, with its database up to date."""
    site = Site(settings)
    try:
        migrate(site.engine)
    except DatabaseError as error:
        raise WordbetError(f"Cannot use the database: {str(error.orig).splitlines()[0]}") from None
    return site
