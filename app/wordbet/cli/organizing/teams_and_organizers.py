"""An organizer's commands about teams and fellow organizers, alike under `campaign` and `series`."""

import secrets
from collections.abc import Callable
from typing import Annotated, Any

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.options import AsJson
from wordbet.cli.output import note, print_json, print_table, to_the_minute
from wordbet.cli.remote import Server, Token, request, warn_of_contact

Slug = Annotated[str, typer.Argument(metavar="SLUG", help="Its name in URLs.")]
TeamName = Annotated[str, typer.Argument(metavar="TEAM", help="The team's name.")]
OrganizerName = Annotated[str, typer.Argument(metavar="NAME", help="The organizer's name.")]
Contact = Annotated[str | None, typer.Option(help="Its e-mail address, for notices and a lost token.")]
# Given a slug and the rest of a route, it returns the whole path.
PathOf = Callable[[str, str], str]


def add_team_commands(group: typer.Typer, path_of: PathOf) -> None:
    def call_on_team(server: str | None, token: str | None, slug: str, name: str, route: str, **options: Any) -> Any:
        method, _, rest = route.partition(" ")
        team_id = _id_of(name, request(server, token, "GET", path_of(slug, "teams")), "team")
        return request(server, token, method, path_of(slug, f"teams/{team_id}{rest}"), **options)

    @group.command()
    def add_team(slug: Slug, name: str, contact: Contact = None, server: Server = None, token: Token = None) -> None:
        """Add a team, and print its token."""
        body = {"name": name, "contact": contact or ""}
        reply = request(server, token, "POST", path_of(slug, "teams"), json=body)
        print(reply["token"])
        warn_of_contact(reply)

    @group.command()
    def teams(slug: Slug, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
        """List the teams, and the requests to join."""
        found = request(server, token, "GET", path_of(slug, "teams"))
        if as_json:
            print_json(found)
        else:
            print_table(["team", "standing", "contact", "accepted terms (UTC)"], map(_cells, found))

    @group.command()
    def approve(slug: Slug, team: TeamName, server: Server = None, token: Token = None) -> None:
        """Approve a request to join, or lift a suspension."""
        call_on_team(server, token, slug, team, "PATCH", json={"approved": True})
        note(f"Approved {team}.")

    @group.command()
    def suspend(slug: Slug, team: TeamName, server: Server = None, token: Token = None) -> None:
        """Stop a team's token, and take its rows off the leaderboard, until you approve it again."""
        call_on_team(server, token, slug, team, "PATCH", json={"approved": False})
        note(f"Suspended {team}.")

    @group.command()
    def change_team(
        slug: Slug,
        team: TeamName,
        name: Annotated[str | None, typer.Option(help="Its new name.")] = None,
        contact: Contact = None,
        server: Server = None,
        token: Token = None,
    ) -> None:
        """Rename a team, or change its contact."""
        if name is None and contact is None:
            raise typer.BadParameter("give --name or --contact")
        reply = call_on_team(server, token, slug, team, "PATCH", json={"name": name, "contact": contact})
        note(f"Saved {reply['name']}.")
        warn_of_contact(reply)

    @group.command()
    def new_token(slug: Slug, team: TeamName, server: Server = None, token: Token = None) -> None:
        """Print a new token for a team. Its old one stops working."""
        print(call_on_team(server, token, slug, team, "POST /token")["token"])

    @group.command()
    def remove_team(slug: Slug, team: TeamName, server: Server = None, token: Token = None) -> None:
        """Decline a request to join, or remove a team that has no systems."""
        call_on_team(server, token, slug, team, "DELETE")
        note(f"Removed {team}.")


def add_organizer_commands(group: typer.Typer, path_of: PathOf) -> None:
    @group.command()
    def appoint(
        slug: Slug,
        name: OrganizerName,
        email: Annotated[str | None, typer.Option(help="It is told of requests to join.")] = None,
        server: Server = None,
        token: Token = None,
    ) -> None:
        """As an administrator: let somebody organize this, and nothing else. A new account's password is printed."""
        accounts = request(server, token, "GET", "/organizers")
        password = None if any(each["name"] == name for each in accounts) else secrets.token_urlsafe(15)
        body = {"name": name, "password": password, "email": email}
        reply = request(server, token, "POST", path_of(slug, "organizers"), json=body)
        if password:
            print(password)
        note(f"Appointed {name}{', who is an administrator anyway' if reply['administrator'] else ''}.")

    @group.command()
    def dismiss(slug: Slug, name: OrganizerName, server: Server = None, token: Token = None) -> None:
        """As an administrator: end an organizer's appointment."""
        organizer_id = _id_of(name, request(server, token, "GET", path_of(slug, "organizers")), "organizer")
        request(server, token, "DELETE", path_of(slug, f"organizers/{organizer_id}"))
        note(f"Dismissed {name}.")


def _id_of(name: str, found: list[dict[str, Any]], noun: str) -> str:
    for each in found:
        if each["name"] == name:
            return each["id"]
    raise WordbetError(
        f"There is no {noun} {name!r} here. There are: {', '.join(each['name'] for each in found) or 'none'}."
    )


def _cells(team: dict[str, Any]) -> list[str]:
    standing = "approved" if team["approved"] else "suspended" if team["suspended"] else "asks to join"
    return [team["name"], standing, team["contact"], to_the_minute(team["terms_accepted_at"] or "")]
