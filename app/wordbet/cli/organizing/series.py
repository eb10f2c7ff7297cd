"""`wordbet series`. `wordbet campaign create --series` adds its rounds."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wordbet.cli.options import AsJson
from wordbet.cli.organizing.teams_and_organizers import Slug, add_organizer_commands, add_team_commands
from wordbet.cli.output import note, print_json, print_table
from wordbet.cli.remote import Server, Token, read_prose, request

series = typer.Typer(help="Run a task in rounds, with one registration and one leaderboard.", no_args_is_help=True)
commands = typer.Typer()
commands.add_typer(series, name="series", rich_help_panel="Organizing")

Title = Annotated[str | None, typer.Option(help="Shown instead of the slug.")]
Description = Annotated[Path | None, typer.Option(help="A Markdown file for its page.")]


def _path(slug: str, rest: str = "") -> str:
    from wordbet.client.api import series_path

    return series_path(slug, rest)


@series.command()
def create(
    slug: Slug, title: Title = None, description: Description = None, server: Server = None, token: Token = None
) -> None:
    """Create a series."""
    request(server, token, "POST", "/series", json={"slug": slug} | _given(title, description))
    note(f"Created {slug}. Add its first round with `wordbet campaign create --series {slug}`.")


@series.command()
def change(
    slug: Slug, title: Title = None, description: Description = None, server: Server = None, token: Token = None
) -> None:
    """Change its title or its description."""
    request(server, token, "PATCH", _path(slug), json=_given(title, description))
    note("Saved.")


@series.command("list")
def list_series(server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """List the series, with their rounds."""
    found = request(server, token, "GET", "/series")
    if as_json:
        print_json(found)
    else:
        print_table(["slug", "title", "rounds"], ([each["slug"], each["title"], _rounds(each)] for each in found))


@series.command()
def delete(slug: Slug, server: Server = None, token: Token = None) -> None:
    """Delete a series that has no rounds."""
    request(server, token, "DELETE", _path(slug))
    note(f"Deleted {slug}.")


add_team_commands(series, _path)
add_organizer_commands(series, _path)


def _given(title: str | None, description: Path | None) -> dict[str, str]:
    values = {"title": title, "description": read_prose(description) if description else None}
    return {name: value for name, value in values.items() if value is not None}


def _rounds(of_series: dict[str, Any]) -> str:
    return ", ".join(f"{each['slug']} ({each['state']})" for each in of_series["rounds"])
