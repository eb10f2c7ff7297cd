"""`wordbet campaign announce`, `post` and `unpost`, which tell labs something."""

from pathlib import Path
from typing import Annotated

import typer

from wordbet.cli.output import note
from wordbet.cli.remote import CampaignSlug, Server, Token, read_prose, request


def announce(slug: CampaignSlug, server: Server = None, token: Token = None) -> None:
    """Show a draft's page to everyone, so that labs can join before it opens. Its items stay secret."""
    from wordbet.client.api import campaign_path

    request(server, token, "PATCH", campaign_path(slug), json={"announced": True})
    note(f"Announced {slug}.")


def post(
    slug: CampaignSlug,
    title: Annotated[str, typer.Argument(help="The headline.")],
    text: Annotated[str, typer.Option(help="The news, in Markdown.")] = "",
    file: Annotated[Path | None, typer.Option(help="Or a file that holds it.")] = None,
    corrects: Annotated[str | None, typer.Option(help="The id of one to replace, without mailing it again.")] = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Put a dated announcement on the campaign's page, and mail it to the teams."""
    if text and file:
        raise typer.BadParameter("give either --text or --file")
    body = {"title": title, "text": read_prose(file) if file else text}
    reply = request(server, token, "PUT" if corrects else "POST", _path(slug, corrects or ""), json=body)
    note(f"Posted announcement {reply['id']}.")


def unpost(
    slug: CampaignSlug,
    announcement: Annotated[str, typer.Argument(help="Its id.")],
    server: Server = None,
    token: Token = None,
) -> None:
    """Take an announcement off the page."""
    request(server, token, "DELETE", _path(slug, announcement))
    note(f"Removed announcement {announcement}.")


def _path(slug: str, announcement: str) -> str:
    from wordbet.client.api import campaign_path, path_segment

    return campaign_path(slug, f"announcements/{path_segment(announcement)}")
