"""An organizer's commands about single entries, and about all that stand."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wordbet.cli.entries import Facts, facts_of, print_facts
from wordbet.cli.options import AsJson
from wordbet.cli.organizers import Slug, campaign
from wordbet.cli.output import note
from wordbet.cli.remote import Server, SubmissionId, Token, connect, request

Reason = Annotated[str, typer.Option("--reason", help="Its team is shown this.")]
WholeSystem = Annotated[bool, typer.Option("--whole-system", help="Also the system's other submissions.")]


@campaign.command()
def disqualify(
    submission: SubmissionId,
    reason: Reason,
    whole_system: WholeSystem = False,
    server: Server = None,
    token: Token = None,
) -> None:
    """Take a submission off the leaderboard. Its system's earlier one then stands, if any."""
    _call(server, token, "POST", submission, "disqualify", json={"reason": reason, "whole_system": whole_system})
    note(f"Disqualified {submission}.")


@campaign.command()
def restore(
    submission: SubmissionId,
    reason: Reason,
    whole_system: WholeSystem = False,
    server: Server = None,
    token: Token = None,
) -> None:
    """Put back a submission that was withdrawn or disqualified."""
    reply = _call(server, token, "POST", submission, "restore", json={"reason": reason, "whole_system": whole_system})
    note(f"Restored {submission}." + ("" if reply["scores"] else " It has no scores yet: rescore it."))


@campaign.command()
def remove_baseline(submission: SubmissionId, server: Server = None, token: Token = None) -> None:
    """Remove a baseline for good, with every submission under its name."""
    _call(server, token, "DELETE", submission)
    note(f"Removed {submission}.")


@campaign.command()
def change_system(
    submission: Annotated[str, typer.Argument(help="The id of any of its submissions.")],
    name: Annotated[str | None, typer.Option(help="Its new name.")] = None,
    changes: Facts = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Rename a system, or correct its fact sheet."""
    from wordbet.client.api import campaign_path

    body = {"name": name, "facts": facts_of(changes) if changes else None}
    reply = _call(server, token, "PATCH", submission, "system", json=body)
    questions = request(server, token, "GET", campaign_path(reply["campaign"]))["settings"]["questions"]
    note(f"{reply['team']} / {reply['system']}")
    print_facts(reply["facts"], questions, as_json)


@campaign.command()
def download_submissions(
    slug: Slug, out: Annotated[Path, typer.Option(help="The zip file.")], server: Server = None, token: Token = None
) -> None:
    """Save every standing submission, with its scores, fact sheet and per-item results."""
    with connect(server, token) as client:
        note(f"Wrote {client.download(slug, 'submissions.zip', out)}. It holds the answers.")


def _call(server: str | None, token: str | None, method: str, submission: str, rest: str = "", **options: Any) -> Any:
    from wordbet.client.api import submission_path

    return request(server, token, method, submission_path(submission, rest), **options)
