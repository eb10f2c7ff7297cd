"""A campaign's stored files, read once per process, and which items and windows lie in which share."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.formats.items import Answers, Items, Windows, read_answers, read_items, read_windows
from wordbet.formats.sample.manifest import Manifest, read_manifest
from wordbet.game.dice import Dice
from wordbet.game.words.expectation import SentenceEnds, sentence_ends
from wordbet.game.words.summary import TextFacts
from wordbet.game.words.windows.draws import Lottery
from wordbet.server.foundation.storage import Files
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings
from wordbet.server.subjects.campaigns.jobs import CampaignWork
from wordbet.server.subjects.campaigns.settings import CampaignSettings
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.submissions.runs import RunWork
from wordbet.text.corpus import Corpus
from wordbet.text.reading import read_written_corpus
from wordbet.text.vocabulary import Vocabulary, read_written_vocabulary

Content = TypeVar("Content")


class Material:
    """Items, answers and windows are in order of id, from 1."""

    def __init__(self, files: Files, campaign: Campaign) -> None:
        self.files = files
        self.campaign = campaign

    @property
    def items(self) -> Items:
        return self._read("items.jsonl", read_items)

    @property
    def answers(self) -> Answers:
        return self._read("answers.jsonl", read_answers)

    @property
    def windows(self) -> Windows:
        return self._read("windows.jsonl", read_windows)

    @property
    def manifest(self) -> Manifest:
        return self._read("manifest.json", read_manifest)

    def item_ids_in(self, domain: str) -> Ints:
        """Return the ids of a domain's items, of both shares and with the excluded ones."""
        is_inside = [each == domain for each in self.answers.domains or ()]
        return 1 + np.flatnonzero(is_inside)

    def lottery(self, window: int) -> Lottery | None:
        """Return a sampled window's random numbers. Every system gets the same, so that luck favours none."""
        size = settings_of(self.campaign).window_sample
        return Lottery(size, self.manifest.window_seed, window) if size else None

    def vocabulary(self, key: str | None = None) -> Vocabulary:
        """Return the campaign's vocabulary, or the one stored under `key`."""
        key = key or self.campaign.files["vocabulary.txt"]
        return _read_cached(self.files, key, read_written_vocabulary, settings_of(self.campaign).normalisation)

    def facts(self, vocabulary: Vocabulary) -> TextFacts:
        """Return the test text's facts for every item."""
        keys = self.campaign.files
        return _facts(self.files, keys["manifest.json"], keys["answers.jsonl"], vocabulary, self.vocabulary())

    def test_text(self) -> Corpus:
        with self.files.local(self.campaign.files["sentences.txt"]) as path:
            return read_written_corpus(path)

    def sentence_ends(self, vocabulary: Vocabulary) -> SentenceEnds:
        return self._read("sentences.txt", _read_sentence_ends, vocabulary)

    def _read(self, role: str, reader: Callable[..., Content], *arguments: Any) -> Content:
        return _read_cached(self.files, self.campaign.files[role], reader, *arguments)


def material_of(work: CampaignWork) -> Material:
    return Material(work.site.files, work.campaign)


def vocabulary_of(work: RunWork) -> Vocabulary:
    return material_of(work).vocabulary(work.submission.vocabulary_key)


def settings_of(campaign: Campaign) -> CampaignSettings:
    return whole_settings(campaign.settings)


def whole_settings(settings: HostingSettings) -> CampaignSettings:
    """Return the same settings, with the word game's in view."""
    assert isinstance(settings, CampaignSettings)
    return settings


def _read_sentence_ends(path: Path, vocabulary: Vocabulary) -> SentenceEnds:
    text = read_written_corpus(path)
    return sentence_ends(text.word_ids(vocabulary), text.offsets)


@lru_cache(maxsize=8)
def _facts(files: Files, manifest_key: str, answers_key: str, vocabulary: Vocabulary, common: Vocabulary) -> TextFacts:
    answers = _read_cached(files, answers_key, read_answers)
    return _read_cached(files, manifest_key, read_manifest).facts(answers, vocabulary, common)


@lru_cache(maxsize=32)
def _read_cached(files: Files, key: str, reader: Callable[..., Any], *arguments: Any) -> Any:
    with files.local(key) as path:
        return reader(path, *arguments)


def scored_item_ids(campaign: Campaign, share: Share) -> Ints:
    """Return the ids of the share's items, but for the excluded ones."""
    excluded = np.array(list(map(int, campaign.exclusions)), np.int64)
    return np.setdiff1d(_share_ids(campaign, settings_of(campaign).items, share), excluded, assume_unique=True)


def all_window_ids(campaign: Campaign) -> Ints:
    return 1 + np.arange(settings_of(campaign).windows)


def window_ids(campaign: Campaign, share: Share) -> Ints:
    """Return the windows that count in a share's scores."""
    if settings_of(campaign).samples_windows:
        return all_window_ids(campaign)
    return _share_ids(campaign, settings_of(campaign).windows, share)


def secret_window_ids(campaign: Campaign) -> Ints:
    """Return the windows that a team is asked about only once, in its final run."""
    return window_ids(campaign, "private")


def open_window_ids(campaign: Campaign) -> Ints:
    """Return the windows that each of a team's services is asked about."""
    return np.setdiff1d(all_window_ids(campaign), secret_window_ids(campaign))


def _share_ids(campaign: Campaign, count: int, share: Share) -> Ints:
    # It follows from the secret seed, so the ids alone do not tell which are private.
    order = Dice(campaign.stored_settings["seed"] + 1).permutation(count)
    is_private = order < settings_of(campaign).private_count(count)
    return 1 + np.flatnonzero(is_private == (share == "private"))
