"""`wordbet register`, `final-run` and `mend`, for a service that the server calls at its URL."""

from typing import Annotated

import typer

from wordbet.cli.options import AsJson
from wordbet.cli.remote import Campaign, Predicted, Server, SystemName, Token, Wait, connect, show_submission

commands = typer.Typer()
_PANEL = "Taking part"


@commands.command(rich_help_panel=_PANEL)
def register(
    url: Annotated[str, typer.Argument(help="Where your bet service answers.")],
    campaign: Campaign,
    name: SystemName,
    secret: Annotated[str | None, typer.Option(envvar="WORDBET_SERVICE_SECRET", help="What it expects.")] = None,
    wait: Wait = False,
    predicted_perplexity: Predicted = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Enter a bet service, which the server calls at its URL."""
    with connect(server, token) as client:
        submission = client.register(campaign, url, name=name, secret=secret, predicted_perplexity=predicted_perplexity)
        show_submission(client, submission, wait=wait, as_json=as_json)


@commands.command(rich_help_panel=_PANEL)
def final_run(
    campaign: Campaign,
    submission: Annotated[
        str | None, typer.Option(help="A live entry's id. By default, the one due at closing.")
    ] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until your service is no longer needed.")] = False,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Start your team's one run on the secret windows, which fixes that system's row; or go on with it."""
    from wordbet.client.api import campaign_path

    with connect(server, token) as client:
        reply = client.request("POST", campaign_path(campaign, "team/final-run"), json={"submission_id": submission})
        show_submission(client, reply, wait=wait, as_json=as_json)


@commands.command(rich_help_panel=_PANEL)
def mend(
    submission: Annotated[str, typer.Argument(help="The id of a service's submission.")],
    url: Annotated[str | None, typer.Option(help="Where it answers now.")] = None,
    secret: Annotated[str | None, typer.Option(envvar="WORDBET_SERVICE_SECRET", help="What it expects now.")] = None,
    wait: Wait = False,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Replace a service's URL or secret. If its final run is paused, it goes on."""
    from wordbet.client.api import submission_path

    with connect(server, token) as client:
        reply = client.request("PUT", submission_path(submission, "service"), json={"url": url, "secret": secret})
        show_submission(client, reply, wait=wait, as_json=as_json)
