"""A campaign's stored passages, read once per process."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import orjson

from wordbet.base.arrays import Ints
from wordbet.game.bytes.passages import Passage
from wordbet.game.bytes.summary import ScoredText
from wordbet.server.foundation.storage import Files
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings
from wordbet.server.subjects.campaigns.settings import ByteCampaignSettings
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.text.documents import Document

# The roles of its files. The first two are as teams get them.
PASSAGES = "passages.jsonl"
PRACTICE = "practice-passages.jsonl"
DOCUMENTS = "documents.json"
DOCUMENTS_FORMAT = 1
SHARES: tuple[Share, ...] = ("public", "private")


class Record(NamedTuple):
    """A line of a file of passages."""

    id: int
    domain: str | None
    share: str
    text: str


def settings_of(campaign: Campaign) -> ByteCampaignSettings:
    return whole_settings(campaign.settings)


def whole_settings(settings: HostingSettings) -> ByteCampaignSettings:
    """Return the same settings, with the byte game's in view."""
    assert isinstance(settings, ByteCampaignSettings)
    return settings


def as_lines(records: Iterable[Record]) -> Iterator[bytes]:
    return (orjson.dumps(record._asdict(), option=orjson.OPT_APPEND_NEWLINE) for record in records)


@lru_cache(maxsize=16)
def read_records(files: Files, key: str) -> list[Record]:
    return [Record(**orjson.loads(line)) for line in files.read(key).splitlines()]


def records_of(files: Files, keys: Mapping[str, str], *roles: str) -> list[Record]:
    return [record for role in roles if role in keys for record in read_records(files, keys[role])]


def digest_of(document: Document) -> str:
    return hashlib.sha256(document.text).hexdigest()[:32]


def used_digests(files: Files, campaign: Campaign) -> list[str]:
    """Return the digest of each document that it has drawn from."""
    return orjson.loads(files.read(campaign.files[DOCUMENTS]))["digests"]


def share_ids(campaign: Campaign, share: Share) -> Ints:
    """Return the ids of all the share's passages, in the order of play. The public ones come first."""
    settings = settings_of(campaign)
    first_private = 1 + settings.passages - settings.private_count
    return np.arange(1, first_private) if share == "public" else np.arange(first_private, 1 + settings.passages)


def scored_ids(campaign: Campaign, share: Share) -> Ints:
    """Return the ids of the share's passages, but for the excluded ones. Those are played all the same."""
    excluded = np.array(list(map(int, campaign.exclusions)), np.int64)
    return np.setdiff1d(share_ids(campaign, share), excluded, assume_unique=True)


def texts_to_play(files: Files, campaign: Campaign, share: Share) -> list[bytes]:
    records = read_records(files, campaign.files[PASSAGES])
    return [records[number - 1].text.encode() for number in share_ids(campaign, share)]


def scored_text(files: Files, campaign: Campaign, ids: Ints) -> ScoredText:
    return _scored_text(files, campaign.files[PASSAGES], campaign.files[DOCUMENTS], tuple(ids.tolist()))


@lru_cache(maxsize=16)
def _scored_text(files: Files, passages_key: str, documents_key: str, ids: tuple[int, ...]) -> ScoredText:
    records = read_records(files, passages_key)
    names = orjson.loads(files.read(documents_key))["names"]

    def passage(number: int) -> Passage:
        record = records[number - 1]
        text = record.text.encode()
        # Intervals need only know which passages share a document.
        return Passage(Document(names[number - 1], record.domain, text), 0, text, id=number)

    return ScoredText(list(map(passage, ids)), is_drawn=True)
