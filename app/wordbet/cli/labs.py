"""A lab's commands."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from wordbet.cli.options import AsJson
from wordbet.cli.output import note, warn
from wordbet.cli.remote import Campaign, Server, Token, Wait, connect, show_submission
from wordbet.cli.scoring import Scale, Submission, SubmissionEncoding

if TYPE_CHECKING:
    from wordbet.client.api import Client

commands = typer.Typer()
SystemName = Annotated[str, typer.Option("--name", help="The system's name: one row of the leaderboard.")]
Predicted = Annotated[
    float | None, typer.Option("--predicted-perplexity", min=1, help="As `train` prints it for an exponential model.")
]
_PANEL = "Taking part"


@commands.command(rich_help_panel=_PANEL)
def download(
    campaign: Campaign,
    out: Annotated[Path, typer.Option(help="The folder to write.")] = Path(),
    server: Server = None,
    token: Token = None,
) -> None:
    """Save the items, the vocabulary, the text's language and normalisation, and whatever else your token may see."""
    from wordbet.client.connection import ServerError
    from wordbet.client.style import download_style

    required = {"items": "items.jsonl", "vocabulary": "vocabulary.txt"}
    records = ("practice/items", "practice/answers", "practice/windows", "answers", "windows")
    optional = {name: f"{name.replace('/', '-')}.jsonl" for name in records}
    optional |= {"training": "training.txt", "sentences": "sentences.txt", "manifest": "manifest.json"}
    with connect(server, token) as client:
        if _has_only_training_text(client, campaign):
            print(client.download(campaign, "training", out / optional["training"]))
            note("The items and the vocabulary follow when the campaign opens.")
            return
        for route, name in (required | optional).items():
            try:
                print(client.download(campaign, route, out / name))
            except ServerError as error:
                if route in required or error.status not in (403, 404):
                    raise
        print(download_style(client, campaign, out / required["vocabulary"]))


@commands.command(rich_help_panel=_PANEL)
def submit(
    file: Submission,
    campaign: Campaign,
    name: SystemName,
    wait: Wait = False,
    vocabulary: Annotated[Path | None, typer.Option(help="The system's own, where the campaign allows it.")] = None,
    scale: Scale = "probability",
    encoding: SubmissionEncoding = None,
    predicted_perplexity: Predicted = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Validate a submission, upload it, and show its scores. A broken upload resumes."""
    from wordbet.client.api import campaign_path, system_path

    with connect(server, token) as client:
        if vocabulary:
            client.request(
                "PUT", campaign_path(campaign, system_path(name, "vocabulary")), content=vocabulary.read_bytes()
            )
        note(f"Checking {file.name}, and then uploading it.")
        _validate(client, file, campaign, name, scale, encoding)
        submission = client.submit(
            campaign, file, name=name, scale=scale, encoding=encoding, predicted_perplexity=predicted_perplexity
        )
        show_submission(client, submission, wait=wait, as_json=as_json)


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
    """Submit a live bet service."""
    with connect(server, token) as client:
        submission = client.register(campaign, url, name=name, secret=secret, predicted_perplexity=predicted_perplexity)
        show_submission(client, submission, wait=wait, as_json=as_json)


@commands.command(rich_help_panel=_PANEL)
def final_run(
    campaign: Campaign,
    submission: Annotated[
        str | None, typer.Option(help="An endpoint's id. By default, the one due at closing.")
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
    submission: Annotated[str, typer.Argument(help="The id of a live service's submission.")],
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


@commands.command(rich_help_panel=_PANEL)
def status(
    submission: Annotated[str, typer.Argument(help="Its id.")],
    wait: Wait = False,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Show a submission's progress, scores or error."""
    with connect(server, token) as client:
        show_submission(client, client.submission(submission), wait=wait, as_json=as_json)


def _has_only_training_text(client: "Client", slug: str) -> bool:
    """A team of an announced draft. Its organizers, who see the seed, can have everything."""
    from wordbet.client.api import campaign_path

    campaign = client.request("GET", campaign_path(slug))
    settings = campaign["settings"]
    is_early = campaign["state"] == "draft" and settings["seed"] is None
    return bool(is_early and settings.get("announced") and settings.get("share_training"))


def _validate(client: "Client", file: Path, campaign: str, name: str, scale: Scale, encoding: str | None) -> None:
    from wordbet.client.api import campaign_path, system_path
    from wordbet.formats.checks import ListRules
    from wordbet.formats.items import read_items
    from wordbet.formats.submissions import validate_submission
    from wordbet.text.normalisation import Normalisation
    from wordbet.text.vocabulary import read_vocabulary

    with TemporaryDirectory() as folder:
        items = read_items(client.download(campaign, "items", Path(folder) / "items.jsonl"))
        settings = client.request("GET", campaign_path(campaign))["settings"]
        path = client.download(campaign, system_path(name, "vocabulary"), Path(folder) / "vocabulary.txt")
        words = read_vocabulary(path, Normalisation(settings["lowercase"], settings["strip_punctuation"]))
    rules = ListRules(
        settings["top"], settings["unknown_words"] == "fold", scale, encoding, practice_items=settings["practice"]
    )
    warn(validate_submission(file, items.ids, words, rules)["warnings"])
