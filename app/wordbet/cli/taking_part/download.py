"""`wordbet download`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.output import note
from wordbet.cli.remote import Campaign, Server, Token, connect

commands = typer.Typer()

# By its route, the name of each file.
_NEEDED_FOR_WORDS = {"items": "items.jsonl", "vocabulary": "vocabulary.txt"}
_OF_WORDS = {
    "practice/items": "practice-items.jsonl",
    "practice/answers": "practice-answers.jsonl",
    "practice/windows": "practice-windows.jsonl",
    "answers": "answers.jsonl",
    "windows": "windows.jsonl",
    "training": "training.txt",
    "sentences": "sentences.txt",
    "manifest": "manifest.json",
}
_OF_BYTES = {"practice/passages": "practice-passages.jsonl", "training": "training.jsonl", "passages": "passages.jsonl"}


@commands.command(rich_help_panel="Taking part")
def download(
    campaign: Campaign,
    out: Annotated[Path, typer.Option(help="The folder to write.")] = Path(),
    share: Annotated[Literal["public", "private"] | None, typer.Option(help="Save only this share's passages.")] = None,
    server: Server = None,
    token: Token = None,
) -> None:
    """Save all that your token may see: items and vocabulary, practice and training text, and at last the answers."""
    from wordbet.client.api import campaign_path, game_of
    from wordbet.client.http import ServerError

    with connect(server, token) as client:
        shown = client.request("GET", campaign_path(campaign))
        is_of_bytes = game_of(shown) == "bytes"
        if share and not is_of_bytes:
            raise WordbetError("--share is only for the passages of the byte game.")
        if share:
            print(client.download(campaign, "passages", out / f"{share}-passages.jsonl", share=share))
            return

        required, optional = ({}, _OF_BYTES) if is_of_bytes else (_NEEDED_FOR_WORDS, _OF_WORDS)
        if _has_only_training_text(shown):
            print(client.download(campaign, "training", out / optional["training"]))
            rest = "Any practice passages" if is_of_bytes else "The items and the vocabulary"
            note(f"{rest} follow when the campaign opens.")
            return

        refusals = []
        for route, name in (required | optional).items():
            try:
                print(client.download(campaign, route, out / name))
            except ServerError as error:
                if route in required or error.status not in (403, 404):
                    raise
                refusals.append(error)
        if not is_of_bytes:
            from wordbet.client.text_style import download_style

            print(download_style(client, campaign, out / required["vocabulary"]))
        elif len(refusals) == len(optional):
            raise WordbetError(f"There is nothing to download yet. {refusals[0]}")


def _has_only_training_text(campaign: dict[str, Any]) -> bool:
    """A team of an announced draft. Its organizers, who see the seed, can have everything."""
    settings = campaign["settings"]
    is_early = campaign["state"] == "draft" and settings["seed"] is None
    return bool(is_early and settings.get("announced") and settings.get("share_training"))
