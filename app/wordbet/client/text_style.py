"""A campaign's language and normalisation, saved for the commands that run a model."""

from pathlib import Path

from wordbet.client.api import Client, Json, campaign_path
from wordbet.text.style import STYLE_FILE, DeclaredStyle
from wordbet.text.vocabulary import Vocabulary, read_vocabulary


def download_style(client: Client, campaign: str, vocabulary_file: Path) -> Path:
    """Write the campaign's style beside its downloaded vocabulary, and return the file."""
    settings = client.request("GET", campaign_path(campaign))["settings"]
    path = vocabulary_file.with_name(STYLE_FILE)
    style_of(settings, read_vocabulary(vocabulary_file)).write(path)
    return path


def style_of(settings: Json, vocabulary: Vocabulary) -> DeclaredStyle:
    return DeclaredStyle(
        vocabulary=vocabulary.digest,
        language=settings["raw"],
        lowercase=settings["lowercase"],
        strip_punctuation=settings["strip_punctuation"],
        top=settings["top"],
    )
