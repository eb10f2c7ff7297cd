"""A lab's commands about its team: joining, the terms, the news and a lost token."""

import hashlib
import re
import sys
from typing import Annotated

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.options import AsJson
from wordbet.cli.output import note, print_json, print_prose, print_result
from wordbet.cli.remote import (
    Campaign,
    EitherCampaign,
    EitherSeries,
    Server,
    Token,
    connect,
    path_of_either,
    request,
    warn_of_contact,
)

commands = typer.Typer()
_PANEL = "Your team"
_OF_READ_TERMS = "Accept only the text for which `wordbet terms` printed this."


@commands.command(rich_help_panel=_PANEL)
def join(
    name: Annotated[str, typer.Argument(help="Your team's name.")],
    contact: Annotated[str, typer.Option(help="An e-mail address, for notices and a lost token.")],
    campaign: EitherCampaign = None,
    series: EitherSeries = None,
    accept_terms: Annotated[bool, typer.Option("--accept-terms", help="Accept its terms without being asked.")] = False,
    server: Server = None,
    terms_sha256: Annotated[str | None, typer.Option(help=_OF_READ_TERMS)] = None,
) -> None:
    """Ask to join, and print your token. It works once an organizer has approved your team."""
    from wordbet.client.api import campaign_path
    from wordbet.client.join_keys import kept_join_key

    terms_sha256 = _checked_sha256(terms_sha256, "--terms-sha256")
    path = path_of_either(campaign, series, "join-requests")
    with connect(server, None) as client:
        # An old token in the environment must not stand in the way.
        client.connection.forget_token()
        slug = campaign or client.request("GET", path_of_either(None, series))["joins_by"]
        text = client.request("GET", campaign_path(slug))["settings"].get("terms", "") if slug else ""
        _require_unchanged(text, terms_sha256, slug)
        if text and not accept_terms:
            _ask_to_accept(text, slug)
        body = {"name": name, "contact": contact} | ({"accept_terms": True} if text else {})
        query = {"terms_sha256": _sha256_of(text)}
        # With this key, a retry after a lost reply gets a token of the same team.
        with kept_join_key(server=client.connection.server, place=path, name=name, contact=contact) as key:
            headers = {"Idempotency-Key": key}
            reply = client.connection.patiently("POST", path, json=body, params=query, headers=headers).json()
            # The key must not go before the token is out.
            print(reply["token"], flush=True)
    warn_of_contact(reply)
    if reply.get("warnings"):
        note("Once your team is approved, `wordbet team --contact` changes the contact.")
    note("Keep this token as WORDBET_TOKEN. It is shown only once, and works when an organizer has approved your team.")


@commands.command(rich_help_panel=_PANEL)
def terms(
    campaign: Campaign,
    accept: Annotated[bool, typer.Option("--accept", help="Accept them for your team. It is recorded.")] = False,
    server: Server = None,
    token: Token = None,
    sha256: Annotated[str | None, typer.Option(help=_OF_READ_TERMS)] = None,
) -> None:
    """Show a campaign's terms, or accept them."""
    from wordbet.client.api import campaign_path

    sha256 = _checked_sha256(sha256, "--sha256")
    text = request(server, token, "GET", campaign_path(campaign))["settings"].get("terms", "")
    _require_unchanged(text, sha256, campaign)
    if accept:
        query = {"terms_sha256": _sha256_of(text)}
        request(server, token, "POST", campaign_path(campaign, "team/terms"), params=query)
        if sha256 is None:
            # Nothing says that this is the text that was read.
            print_prose(text, file=sys.stderr)
        note("Your team has accepted the terms.")
    elif text:
        print_prose(text)
        note(f"To accept them, run this again with --accept --sha256 {_sha256_of(text)}")
    else:
        note("This campaign has no terms.")


@commands.command(rich_help_panel=_PANEL)
def announcements(campaign: Campaign, server: Server = None, token: Token = None, as_json: AsJson = False) -> None:
    """Show the organizers' news, latest first."""
    from wordbet.client.api import campaign_path

    found = request(server, token, "GET", campaign_path(campaign, "announcements"))
    if as_json:
        print_json(found)
        return
    for each in found:
        print_prose(f"# {each['title']} ({each['created_at'][:10]}, id {each['id']})\n\n{each['text']}\n")
    if not found:
        note("There are no announcements.")


@commands.command(rich_help_panel=_PANEL)
def team(
    campaign: Campaign,
    contact: Annotated[str | None, typer.Option(help="First make this your team's contact.")] = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Show your team, and the quota that it has used."""
    from wordbet.client.api import campaign_path

    if contact is not None:
        request(server, token, "PUT", campaign_path(campaign, "team/contact"), json={"contact": contact})
    reply = request(server, token, "GET", campaign_path(campaign, "team"))
    usage = reply["usage"]
    brief = {"name": reply["name"], "contact": reply["contact"], "quota used": usage["total"], "today": usage["today"]}
    print_result(reply if as_json else brief, as_json)
    warn_of_contact(reply)


@commands.command(rich_help_panel=_PANEL)
def lost_token(email: Annotated[str, typer.Argument(help="Your team's address.")], server: Server = None) -> None:
    """Ask for a link, by e-mail, that replaces your team's token."""
    with connect(server, None) as client:
        client.connection.forget_token()
        note(client.request("POST", "/lost-token", json={"email": email})["detail"])


def _sha256_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _checked_sha256(given: str | None, flag: str) -> str | None:
    if given is None:
        return None
    if not re.fullmatch("[0-9a-fA-F]{64}", given):
        raise WordbetError(f"{flag} must be the 64 hexadecimal digits that `wordbet terms` prints.")
    return given.lower()


def _require_unchanged(text: str, read_sha256: str | None, slug: str) -> None:
    if text and read_sha256 not in (None, _sha256_of(text)):
        raise WordbetError(f"The terms have changed. Read them again with `wordbet terms --campaign {slug}`.")


def _ask_to_accept(text: str, slug: str) -> None:
    if not sys.stdin.isatty():
        flags = f"--accept-terms --terms-sha256 {_sha256_of(text)}"
        raise WordbetError(f"Read the terms with `wordbet terms --campaign {slug}`, then give {flags}")
    print_prose(text, file=sys.stderr)
    if not typer.confirm("Do you accept these terms?", err=True):
        raise WordbetError("No request was sent.")
