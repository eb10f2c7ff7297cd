"""The organizer's texts as documents: reading them, sharing the training text, and what is checked for leaks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import orjson

from wordbet.base.notices import WARNING, withholding_notices
from wordbet.game.bytes.passages import Passage
from wordbet.server.foundation.packed_texts import write_packed_text
from wordbet.server.foundation.storage import Files
from wordbet.server.games.bytes.material import PASSAGES, PRACTICE, records_of, settings_of
from wordbet.server.lifecycle.overlap import letters_of, probes_of
from wordbet.server.subjects.campaigns.settings import ByteCampaignSettings
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING, reading, with_settings_for_flags
from wordbet.server.subjects.game import SecretText
from wordbet.text.documents import Document, read_documents

# It stands for a word, also in a script that has no spaces.
_LETTERS = re.compile(r"[^\W_]{1,8}")


class Text(NamedTuple):
    documents: list[Document]
    # How it was read.
    notes: list[str]
    warnings: list[str]


def read_test_text(path: Path, settings: ByteCampaignSettings) -> Text:
    return _read(path, "the test text", settings, settings.domain_column)


def read_training_text(path: Path, settings: ByteCampaignSettings) -> Text:
    """It need not have the test text's column of domains."""
    return _read(path, "the training text", settings, domain_column=None)


def write_shared_training(documents: Sequence[Document], path: Path) -> None:
    records = ({"domain": document.domain, "text": document.text.decode()} for document in documents)
    write_packed_text((orjson.dumps(record).decode() + "\n" for record in records), path)


def store_shared_training(files: Files, campaign: Campaign) -> str:
    with files.local(campaign.files["training"]) as path:
        training = read_training_text(path, settings_of(campaign))
    key = campaign.new_key(SHARED_TRAINING)
    with files.scratch() as folder:
        write_shared_training(training.documents, folder / SHARED_TRAINING)
        files.put(key, folder / SHARED_TRAINING)
    return key


def read_shared_training(file: IO[str]) -> Iterator[str]:
    return (orjson.loads(line)["text"] for line in file)


def secret_text(files: Files, keys: Mapping[str, str]) -> SecretText:
    return SecretText([_LETTERS.findall(each.text) for each in records_of(files, keys, PASSAGES)], only_ends=False)


def share_shown_elsewhere(private: Sequence[Passage], shown: Sequence[Passage]) -> float:
    """Return the share of the private passages that stand, for the most part, in those that teams see first."""
    probes = probes_of([_LETTERS.findall(passage.text.decode()) for passage in private], only_ends=False)
    letters = b"\0".join(letters_of(passage.text.decode()) for passage in shown)
    return probes.share(probes.found_in(letters))


def published_text(files: Files, keys: Mapping[str, str]) -> list[list[str]]:
    """Playing shows a team both shares."""
    return [[each.text] for each in records_of(files, keys, PASSAGES, PRACTICE)]


def _read(path: Path, name: str, settings: ByteCampaignSettings, domain_column: str | None) -> Text:
    with reading(name), withholding_notices() as notices:
        documents = read_documents(
            path, name=name, column=settings.text_column, domain_column=domain_column, encoding=settings.encoding
        )
    notes = [each for each in notices if not each.startswith(WARNING)]
    warnings = [with_settings_for_flags(each.removeprefix(WARNING)) for each in notices if each.startswith(WARNING)]
    return Text(documents, notes, warnings)
