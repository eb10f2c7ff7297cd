"""`wordbet admin`, for whoever can reach the database."""

from pathlib import Path
from typing import Annotated

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.output import note
from wordbet.cli.server.installation import opened_site, server_settings

admin = typer.Typer(help="Tokens, passwords, backups and archives, with the server's settings.", no_args_is_help=True)
commands = typer.Typer()
commands.add_typer(admin, name="admin", rich_help_panel="Server")
Archive = Annotated[Path, typer.Argument(metavar="ARCHIVE", help="A zip file.")]
Out = Annotated[Path, typer.Option("--out", help="The zip file to write.")]
_ACTOR = "command line"


@admin.command()
def token() -> None:
    """Print a new token of a site administrator."""
    from wordbet.server.events.audit import record
    from wordbet.server.events.kinds import AdminTokenIssued
    from wordbet.server.subjects.accounts.tokens import issue_token

    with opened_site().transaction() as db:
        secret = issue_token(db)
        record(db, AdminTokenIssued(actor=_ACTOR))
    print(secret)


@admin.command()
def reset_password(name: Annotated[str, typer.Argument(help="The organizer.")]) -> None:
    """Print a new random password for an organizer, and end their sessions."""
    import secrets

    from wordbet.server.subjects.accounts.organizers import set_password

    password = secrets.token_urlsafe(15)
    with opened_site().transaction() as db:
        set_password(db, name=name, password=password, actor=_ACTOR)
    print(password)


@admin.command()
def backup(out: Out) -> None:
    """Copy the database and the files, while the server runs."""
    _write_archive(out)
    note(f"Wrote {out}. It holds answers and secrets.")


@admin.command()
def restore(archive: Archive) -> None:
    """Fill an empty installation from a backup."""
    from wordbet.server.operations.archives import read_archive

    note(f"Restored: {', '.join(read_archive(opened_site(), archive, kind='backup')) or 'no campaigns'}.")


@admin.command()
def export(slug: Annotated[str, typer.Argument(help="The campaign.")], out: Out) -> None:
    """Write one campaign as an archive."""
    _write_archive(out, slug)
    note(f"Wrote {out}. It holds the answers.")


@admin.command("import")
def import_campaign(archive: Archive) -> None:
    """Add the campaign of an archive, on either database."""
    from wordbet.server.operations.archives import read_archive

    note(f"Imported: {', '.join(read_archive(opened_site(), archive, kind='campaign'))}.")


@admin.command()
def check_worker() -> None:
    """Fail unless a worker on this host has been heard from lately. For health checks."""
    import socket

    from wordbet.server.foundation.settings import read_settings
    from wordbet.server.jobs.workers import live_workers
    from wordbet.server.operations.migrating import open_site

    # Without the games, whose import would more than double the cost of each check.
    with open_site(read_settings()).transaction() as db:
        if not any(worker.id.startswith(f"{socket.gethostname()}:") for worker in live_workers(db)):
            raise WordbetError("No worker on this host has been heard from in the last 30 seconds.")


def _write_archive(out: Path, slug: str | None = None) -> None:
    from wordbet.server.operations.archives import archive_installation

    archive_installation(server_settings(), out, slug=slug)
