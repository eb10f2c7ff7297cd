"""`wordbet campaign add-baseline` and `remove-baseline`."""

from typing import TYPE_CHECKING, Annotated

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.output import note, warn
from wordbet.cli.remote import (
    CampaignSlug,
    Server,
    SubmissionId,
    Token,
    TrainingText,
    Wait,
    connect,
    parse_assignments,
    request,
)
from wordbet.cli.score_tables import print_leaderboard

if TYPE_CHECKING:
    from wordbet.client.api import Client


def add_baseline(
    slug: CampaignSlug,
    kind: Annotated[str, typer.Argument(help="A KIND of `wordbet train`, or `all`.")],
    training: TrainingText = None,
    name: Annotated[str | None, typer.Option(help="By default, its kind.")] = None,
    options: Annotated[list[str] | None, typer.Option("--set", help="An option of the kind, such as order=4.")] = None,
    windows: Annotated[bool, typer.Option(help="Rank the campaign's windows too.")] = True,
    wait: Wait = False,
    server: Server = None,
    token: Token = None,
) -> None:
    """Have the server train a baseline, or every one, and put it on the leaderboard."""
    if kind == "all" and (name or options):
        raise WordbetError("--name and --set go with one kind, not with `all`.")
    with connect(server, token) as client:
        ids = []
        for each in _kinds_for(client, slug) if kind == "all" else [kind]:
            values = parse_assignments(options)
            ids.append(
                client.add_baseline(slug, each, training=training, name=name, options=values, windows=windows)["id"]
            )
            note(f"Queued {each} as submission {ids[-1]}.")
        if wait:
            ended = [client.wait(each) for each in ids]
            failed = [done for done in ended if done["status"] != "scored"]
            print_leaderboard(client.leaderboard(slug))
            warn(f"{done['system']}: {text}" for done in ended for text in done["source"].get("warnings", []))
            if failed:
                raise WordbetError("\n".join(f"{each['system']}: {each['error'] or each['status']}" for each in failed))


def _kinds_for(client: "Client", slug: str) -> list[str]:
    from wordbet.client.api import campaign_path, game_of

    game = game_of(client.request("GET", campaign_path(slug)))
    return client.request("GET", "/baseline-kinds", params={"game": game})


def remove_baseline(
    submission: SubmissionId,
    server: Server = None,
    token: Token = None,
    only: Annotated[bool, typer.Option("--only", help="Keep the other submissions under its name.")] = False,
) -> None:
    """Remove a baseline for good, with every submission under its name."""
    from wordbet.client.api import submission_path

    request(server, token, "DELETE", submission_path(submission), params={"whole_system": not only})
    note(f"Removed {submission}.")
