"""What the commands that talk to a server share."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.output import note, print_json, print_result, print_table, warn
from wordbet.cli.score_tables import print_scores
from wordbet.game.bytes.scores import SEEN_BEFORE
from wordbet.game.words.scores import SCORES

if TYPE_CHECKING:
    from wordbet.client.api import Client

Server = Annotated[str | None, typer.Option("--server", help="By default WORDBET_SERVER, or http://127.0.0.1:8000.")]
Token = Annotated[str | None, typer.Option("--token", help="By default WORDBET_TOKEN.")]
Wait = Annotated[bool, typer.Option("--wait", help="Wait for the scores.")]
Campaign = Annotated[str, typer.Option("--campaign", help="Its slug.")]
EitherCampaign = Annotated[str | None, typer.Option("--campaign", help="Its slug.")]
EitherSeries = Annotated[str | None, typer.Option("--series", help="The slug of a series, instead.")]
SubmissionId = Annotated[str, typer.Argument(help="Its id.")]
CampaignSlug = Annotated[str, typer.Argument(metavar="SLUG", help="The campaign's name in URLs.")]
TrainingText = Annotated[Path | None, typer.Option("--training", help="A training text.")]
SystemName = Annotated[str, typer.Option("--name", help="The system's name: one row of the leaderboard.")]
Predicted = Annotated[
    float | None, typer.Option("--predicted-perplexity", min=1, help="As `train` prints it for an exponential model.")
]


def require_either(campaign: str | None, series: str | None) -> None:
    if bool(campaign) == bool(series):
        raise typer.BadParameter("give either --campaign or --series")


def path_of_either(campaign: str | None, series: str | None, rest: str = "") -> str:
    from wordbet.client.api import campaign_path, series_path

    require_either(campaign, series)
    return series_path(series, rest) if series else campaign_path(campaign or "", rest)


def request(server: str | None, token: str | None, method: str, path: str, **options: Any) -> Any:
    """For a command that makes one call."""
    with connect(server, token) as client:
        return client.request(method, path, **options)


def connect(server: str | None, token: str | None) -> "Client":
    from wordbet.client.api import Client

    return Client(server, token)


def parse_assignments(assignments: list[str] | None, *, texts: tuple[str, ...] = ()) -> dict[str, Any]:
    """Read NAME=VALUE pairs. A value is JSON if it can be, unless its name is among `texts`."""
    values: dict[str, Any] = {}
    for assignment in assignments or []:
        name, equals, written = assignment.partition("=")
        name = name.replace("-", "_")
        if not equals:
            raise WordbetError(f"Write {assignment!r} as NAME=VALUE.")
        try:
            values[name] = written if name in texts else json.loads(written)
        except ValueError:
            values[name] = written
    return values


def read_prose(path: Path) -> str:
    """Read a Markdown file, however it was saved."""
    from wordbet.text.encodings import read_lines

    return "\n".join(read_lines(path)).strip("\n")


def warn_of_contact(team: dict[str, Any]) -> None:
    # A server of 0.2.0 sends no warnings.
    warn(team.get("warnings", []))


def show_submission(client: "Client", submission: dict[str, Any], *, wait: bool, as_json: bool) -> None:
    """Print it. One that has failed ends the command with its reason."""
    if wait and submission["busy"]:
        note(f"Waiting for submission {submission['id']}.")
        submission = client.wait(submission["id"])
    if as_json:
        print_json(submission)
    elif scores := submission["scores"]:
        tell_of_share(client, submission["campaign"], scores)
        print_scores(scores)
        if submission.get(SEEN_BEFORE.name):
            warn([SEEN_BEFORE.meaning])
        if scores.get("windows"):
            print_table(["windows", "value"], scores["windows"].items())
            # A server of 0.2.0 does not send the field.
            if scores["windows"].get("mean_only"):
                warn([SCORES["window_mean_only"].meaning])
    else:
        print_result({name: submission[name] for name in ("id", "system", "status", "progress")}, as_json=False)
    if submission["busy"] and submission["stage"]:
        note(submission["stage"])
    # A server of 0.1.0 sends neither field.
    if submission.get("late"):
        note("It came after closing, so it is marked as late, and stands apart from the official order.")
    if removed := submission.get("removed"):
        note(f"It was {removed}, so it is on no leaderboard. {submission['ruling'] or ''}".rstrip())
    if submission["status"] in ("failed", "cancelled"):
        raise WordbetError(submission["error"] or "The submission was cancelled.")
    _tell_of_final_run(client, submission, wait=wait)


def tell_of_share(client: "Client", slug: str, scores: dict[str, Any]) -> None:
    """Say which items the scores cover, where the campaign keeps some of them private."""
    from wordbet.client.api import campaign_path, game_of

    # Fetched anew, since the results may have become final while the command uploaded or waited.
    campaign = client.request("GET", campaign_path(slug))
    settings = campaign.get("settings", {})
    if settings.get("private_share"):
        is_of_bytes = game_of(campaign) == "bytes"
        covered = f"{scores['all']['bytes']:,} bytes" if is_of_bytes else _items_covered(scores, settings)
        note(f"{_status_of(campaign, scores['share'])} scores, on the {scores['share']} share: {covered}.")


def _status_of(campaign: dict[str, Any], share: str) -> str:
    # A server of 0.1.0 does not send the field, and shows the private share once it counts.
    if not campaign.get("final", share == "private"):
        return "Provisional"
    return "Final" if share == "private" else "Unofficial"


def _items_covered(scores: dict[str, Any], settings: dict[str, Any]) -> str:
    return f"{scores['all']['items']:,} of {settings['items']:,} items"


def _tell_of_final_run(client: "Client", submission: dict[str, Any], *, wait: bool) -> None:
    # A server of 0.1.0 does not send the field.
    final_run = submission.get("final_run")
    is_connected = submission["source"].get("connected")
    if final_run == "paused" and not submission.get("held"):
        reason = submission["error"] or "An organizer has paused the final run."
        mend = f"wordbet mend {submission['id']} [--url URL] [--secret SECRET]"
        message = f"{reason} To go on: {'run `wordbet connect` again.' if is_connected else mend}"
        if wait:
            raise WordbetError(message)
        warn([message])
    elif submission["error"]:
        warn([submission["error"]])
    if submission["source"].get("cut_off"):
        note("The release cut off its final run, so each private byte that was not played cost 8 bits.")
    elif final_run == "running" and not submission.get("held"):
        note(f"The final run is under way: keep {'`wordbet connect` running' if is_connected else 'the service up'}.")
    elif final_run == "ended" and _is_result_hidden(client, submission):
        note("The final run has ended, so your model may stop. Its result shows once the results are final.")


def _is_result_hidden(client: "Client", submission: dict[str, Any]) -> bool:
    from wordbet.client.api import campaign_path

    settings = client.request("GET", campaign_path(submission["campaign"]))["settings"]
    scores = submission["scores"]
    # Sampled windows are all secret, and count in both shares.
    if settings.get("windows") and settings.get("window_sample"):
        return not scores["windows"]
    return bool(scores["share"] == "public")
