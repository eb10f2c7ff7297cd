"""`wordbet download`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wordbet.cli.output import note
from wordbet.cli.remote import Campaign, Server, Token, connect

if TYPE_CHECKING:
    from wordbet.client.api import Client

commands = typer.Typer()


@commands.command(rich_help_panel="Taking part")
def download(
    campaign: Campaign,
    out: Annotated[Path, typer.Option(help="The folder to write.")] = Path(),
    server: Server = None,
    token: Token = None,
) -> None:
    """Save the items, the vocabulary, the text's language and normalisation, and whatever else your token may see."""
    from wordbet.client.http import ServerError
    from wordbet.client.text_style import download_style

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


def _has_only_training_text(client: "Client", slug: str) -> bool:
    """A team of an announced draft. Its organizers, who see the seed, can have everything."""
    from wordbet.client.api import campaign_path

    campaign = client.request("GET", campaign_path(slug))
    settings = campaign["settings"]
    is_early = campaign["state"] == "draft" and settings["seed"] is None
    return bool(is_early and settings.get("announced") and settings.get("share_training"))
