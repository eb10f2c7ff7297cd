"""`wordbet campaign reference`, which makes any model the reference of `pp_text`."""

import json
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.options import AsJson, ModelName
from wordbet.cli.output import print_result
from wordbet.cli.remote import CampaignSlug, Server, Token, connect

if TYPE_CHECKING:
    from wordbet.client.api import Client

_LONGEST_NAME = 100


def reference(
    slug: CampaignSlug,
    model: ModelName,
    name: Annotated[str | None, typer.Option(help="What the dashboard calls it; by default, the model's name.")] = None,
    server: Server = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Run a model here on the whole test text, and upload its bets as the reference that sharpens pp_text."""
    import hashlib

    import numpy as np

    from wordbet.client.api import campaign_path
    from wordbet.client.text_style import download_style
    from wordbet.formats.sample.draw import one_sentence_documents
    from wordbet.formats.sample.manifest import require_bets
    from wordbet.lm.adapters.loader import open_with_words, short_name
    from wordbet.lm.perplexity import log_bets
    from wordbet.text.reading import read_written_corpus

    shown = (name or short_name(model)[-_LONGEST_NAME:]).strip()
    if not (0 < len(shown) <= _LONGEST_NAME and shown.isprintable()):
        raise WordbetError(f"Give --name of 1 to {_LONGEST_NAME} characters, on one line.")
    with connect(server, token) as client, TemporaryDirectory() as folder:
        # After release a team may download the text too. It should be refused now, and not after hours.
        client.request("GET", campaign_path(slug, "preview"))
        vocabulary = client.download(slug, "vocabulary", Path(folder) / "vocabulary.txt")
        download_style(client, slug, vocabulary)
        sentences = client.download(slug, "sentences", Path(folder) / "sentences.txt")
        text = one_sentence_documents(read_written_corpus(sentences))
        logs = log_bets(open_with_words(model, vocabulary), text, words_only=True)
        require_bets(logs)
        digest = hashlib.sha256(sentences.read_bytes()).hexdigest()
        body = {"name": shown, "sentences_sha256": digest, "log_bets": logs.round(6).tolist()}
        reply = _upload(client, slug, body)
    print_result(reply | {"perplexity": float(np.exp(-logs.mean()))}, as_json)


def _upload(client: "Client", slug: str, body: dict[str, Any]) -> dict[str, Any]:
    """The bets may have taken hours, so keep them if the server does not."""
    from wordbet.client.api import campaign_path
    from wordbet.client.http import ServerError

    route = campaign_path(slug, "reference/bets")
    try:
        return client.request("PUT", route, json=body)
    except ServerError as error:
        with NamedTemporaryFile("w", dir=".", prefix="reference-", suffix=".json", delete=False) as kept:
            json.dump(body, kept)
        raise WordbetError(f"{error} The bets are kept in {kept.name}: PUT that file to /api/v1{route}.") from None
