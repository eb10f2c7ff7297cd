"""A lab's part in a campaign, played through the real API."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.client.api import Client, campaign_path
from wordbet.formats.items import read_items
from wordbet.formats.writers import write_submission
from wordbet.lm.model import LanguageModel
from wordbet.lm.prediction import predict
from wordbet.text.normalisation import Normalisation
from wordbet.text.vocabulary import Vocabulary, read_vocabulary


def campaign_vocabulary(client: Client, campaign: str) -> Vocabulary:
    settings = client.request("GET", campaign_path(campaign))["settings"]
    with TemporaryDirectory() as folder:
        path = client.download(campaign, "vocabulary", Path(folder) / "vocabulary.txt")
        return read_vocabulary(path, Normalisation(settings["lowercase"], settings["strip_punctuation"]))


def submit_lists(lab: Client, campaign: str, model: LanguageModel, *, name: str) -> dict[str, Any]:
    """Download the items, bet on them, and upload the lists."""
    top = lab.request("GET", campaign_path(campaign))["settings"]["top"]
    with TemporaryDirectory() as folder:
        items = read_items(lab.download(campaign, "items", Path(folder) / "items.jsonl"))
        bets = Path(folder) / "bets.parquet"
        write_submission(bets, predict(model, items.ids, items.contexts, top), model.vocabulary)
        return lab.submit(campaign, bets, name=name)


def await_scores(client: Client, submission_id: str) -> dict[str, Any]:
    submission = client.wait(submission_id)
    if submission["status"] != "scored":
        raise WordbetError(f"{submission['system']} was not scored: {submission['error'] or submission['status']}")
    return submission["scores"]


def team_token(organizer: Client, campaign: str, name: str) -> str:
    """Return a new token of the team, which is added if need be."""
    for team in organizer.request("GET", campaign_path(campaign, "teams")):
        if team["name"] == name:
            return organizer.request("POST", campaign_path(campaign, f"teams/{team['id']}/token"))["token"]
    return organizer.add_team(campaign, name)["token"]
