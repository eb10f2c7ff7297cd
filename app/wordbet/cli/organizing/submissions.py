"""The commands of `wordbet campaign` about single submissions, and about all that stand."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wordbet.cli.fact_sheets import Facts, facts_of, print_facts
from wordbet.cli.options import AsJson
from wordbet.cli.output import note
from wordbet.cli.remote import CampaignSlug, Server, SubmissionId, Token, Wait, connect, request, show_submission

Reason = Annotated[str, typer.Option("--reason", help="Its team is shown this.")]
WholeSystem = Annotated[bool, typer.Option("--whole-system", help="Also the system's other submissions.")]


def cancel(submission: SubmissionId, server: Server = None, token: Token = None) -> None:
    """Stop a submission's run. A final run pauses, and any earlier scores stand."""
    _call(server, token, "POST", submission, "cancel")
    note(f"Stopped {submission}.")


def rescore(
    submission: SubmissionId,
    wait: Wait = False,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Score a submission again, or go on with its paused final run."""
    from wordbet.client.api import submission_path

    with connect(server, token) as client:
        reply = client.request("POST", submission_path(submission, "rescore"))
        show_submission(client, reply, wait=wait, as_json=as_json)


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


def download_submissions(
    slug: CampaignSlug,
    out: Annotated[Path, typer.Option(help="The zip file, or a folder for it.")],
    server: Server = None,
    token: Token = None,
) -> None:
    """Save every standing submission, with its scores, fact sheet and per-item results."""
    with connect(server, token) as client:
        note(f"Wrote {client.download(slug, 'submissions.zip', out)}. It holds the answers.")


def _call(server: str | None, token: str | None, method: str, submission: str, rest: str = "", **options: Any) -> Any:
    from wordbet.client.api import submission_path

    return request(server, token, method, submission_path(submission, rest), **options)
