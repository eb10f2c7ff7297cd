"""The organizer's texts as words: reading them, sharing the training text, and what the check for leaks compares."""

from collections.abc import Mapping
from pathlib import Path

from wordbet.formats.items import read_answers, read_items
from wordbet.formats.sample.draw import lines_of_text
from wordbet.server.foundation.packed_texts import write_packed_text
from wordbet.server.foundation.storage import Files
from wordbet.server.games.words.material import Material, settings_of
from wordbet.server.subjects.campaigns.settings import CampaignSettings
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING, reading
from wordbet.server.subjects.game import SecretText
from wordbet.text.context import all_words
from wordbet.text.corpus import Corpus
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary


def read_test_text(path: Path, settings: CampaignSettings, vocabulary: Vocabulary) -> Corpus:
    return _read(path, "the test text", settings, vocabulary, settings.domain_column)


def read_training_text(path: Path, settings: CampaignSettings, vocabulary: Vocabulary | None) -> Corpus:
    """It need not have the test text's column of domains."""
    return _read(path, "the training text", settings, vocabulary, domain_column=None)


def write_shared_training(training: Corpus, path: Path) -> None:
    write_packed_text(lines_of_text(training), path)


def store_shared_training(files: Files, campaign: Campaign) -> str:
    """Make the teams' copy for a campaign whose items are already drawn, and return its key."""
    with files.local(campaign.files["training"]) as path:
        training = read_training_text(path, settings_of(campaign), Material(files, campaign).vocabulary())
    key = campaign.new_key(SHARED_TRAINING)
    with files.scratch() as folder:
        write_shared_training(training, folder / SHARED_TRAINING)
        files.put(key, folder / SHARED_TRAINING)
    return key


def secret_text(files: Files, keys: Mapping[str, str]) -> SecretText:
    """Return the sentences of the test text, or else the organizer's own items with their answers."""
    if "sentences.txt" in keys:
        lines = files.read(keys["sentences.txt"]).decode().split("\n")
        return SecretText([line.split(" ") for line in lines if line], only_ends=False)
    return SecretText(_read_items(files, keys["items.jsonl"], keys["answers.jsonl"]), only_ends=True)


def published_text(files: Files, keys: Mapping[str, str]) -> list[list[str]]:
    """Return the items, and the practice items with their answers."""
    shown = _read_items(files, keys["items.jsonl"])
    if "practice-items.jsonl" in keys:
        shown += _read_items(files, keys["practice-items.jsonl"], keys["practice-answers.jsonl"])
    return shown


def _read(
    path: Path, name: str, settings: CampaignSettings, vocabulary: Vocabulary | None, domain_column: str | None
) -> Corpus:
    with reading(name):
        return read_corpus(
            path,
            settings.normalisation,
            settings.raw,
            settings.encoding,
            name=name,
            column=settings.text_column,
            domain_column=domain_column,
            vocabulary=vocabulary,
        )


def _read_items(files: Files, items_key: str, answers_key: str | None = None) -> list[list[str]]:
    """Return the words of each item, with its history, and perhaps with its answer."""
    with files.local(items_key) as path:
        items = [all_words(context) for context in read_items(path).contexts]
    if answers_key:
        with files.local(answers_key) as path:
            for words, answer in zip(items, read_answers(path).words, strict=True):
                words.append(answer)
    return items
