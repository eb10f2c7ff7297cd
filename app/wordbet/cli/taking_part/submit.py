"""`wordbet submit`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.options import AsJson, Scale, SubmissionEncoding, SubmissionFile
from wordbet.cli.output import note, warn
from wordbet.cli.remote import Campaign, Predicted, Server, SystemName, Token, Wait, connect, show_submission

if TYPE_CHECKING:
    from wordbet.client.api import Client

commands = typer.Typer()


@commands.command(rich_help_panel="Taking part")
def submit(
    file: SubmissionFile,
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
    from wordbet.client.api import campaign_path, game_of, system_path

    with connect(server, token) as client:
        if game_of(client.request("GET", campaign_path(campaign))) == "bytes":
            raise WordbetError("This campaign plays the byte game, which takes no file. Enter with `wordbet connect`.")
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
