"""How much of a campaign's test stands in other texts, and the copy of its training text that teams may download."""

import gzip
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wordbet.base.errors import WordbetError
from wordbet.formats.sample import lines_of_text
from wordbet.server.foundation.storage import Files
from wordbet.server.subjects.campaigns.material import Material
from wordbet.server.subjects.campaigns.settings import CampaignSettings
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary

# Its role among a campaign's files. It is the text as the campaign reads it, so a lab gets the same words.
SHARED_TRAINING = "training.txt.gz"
# Shorter sentences recur by chance. Where most of a test is shorter, the bar comes down as far as the second.
_TELLING_LENGTH = 8
_LEAST_TELLING_LENGTH = 4
# Real texts repeat some formulas. More than that draws a warning, and with most of the test it is never shared.
_USUAL_OVERLAP = 0.01
_MOST_SHARED_OVERLAP = 0.5


@dataclass(frozen=True)
class SharedTraining:
    key: str
    warnings: list[str]


def read_text(path: Path, settings: CampaignSettings, vocabulary: Vocabulary | None) -> Corpus:
    """Read one of the organizer's texts."""
    return read_corpus(
        path,
        settings.normalisation,
        settings.raw,
        settings.encoding,
        column=settings.text_column,
        vocabulary=vocabulary,
    )


def overlap_of_text(test: Corpus, training: Corpus) -> float:
    """Return the share of the test text's longer sentences that the training text has too."""
    tested = set(map(" ".join, test.select(test.lengths >= _telling_length(test.lengths))))
    return len(tested.intersection(map(" ".join, training))) / max(len(tested), 1)


def overlap_of_items(contexts: Sequence[Context], answers: Sequence[str], training: Corpus) -> float:
    """Return the share of the longer items whose last words, with the answer, stand in the training text."""
    length = _telling_length([len(context) + 1 for context in contexts])
    ends = [(*context, answer)[-length:] for context, answer in zip(contexts, answers, strict=True)]
    tested = {end for end in ends if len(end) == length}
    found: set[tuple[str, ...]] = set()
    for words in training:
        shifted = (words[start:] for start in range(length))
        found |= tested.intersection(zip(*shifted, strict=False))
    return len(found) / max(len(tested), 1)


def overlap_warnings(overlap: float) -> Iterator[str]:
    if overlap > _USUAL_OVERLAP:
        yield (
            f"{overlap:.0%} of the test text's longer sentences are also in the training text. "
            "Whoever has that text can look up their answers."
        )


def write_shared_training(training: Corpus, path: Path, *, overlap: float) -> None:
    if overlap > _MOST_SHARED_OVERLAP:
        raise WordbetError(
            f"The training text holds {overlap:.0%} of the test's longer sentences, so `share_training` would "
            "give the answers away. Take them out of it."
        )
    with gzip.open(path, "wt", compresslevel=4, encoding="utf-8", newline="") as file:
        file.writelines(lines_of_text(training))


def check_other_rounds(files: Files, rounds: Sequence[Campaign], training: Corpus) -> list[str]:
    """Refuse to share a text that holds most of an unreleased round's test. Return warnings for lesser shares."""
    warnings = []
    for each in [each for each in rounds if each.state != "released"]:
        overlap = _overlap_of(Material(files, each), training)
        if overlap > _MOST_SHARED_OVERLAP:
            raise WordbetError(
                f"The training text holds most of the test of {each.slug}, so `share_training` would give the answers "
                "away. Release that round first."
            )
        if overlap > _USUAL_OVERLAP:
            warnings.append(f"The shared training text holds some of the test of {each.slug}, which is not released.")
    return warnings


def reuse_warnings(files: Files, rounds: Sequence[Campaign], overlap_with: Callable[[Corpus], float]) -> Iterator[str]:
    """Warn of each other round whose test holds some of a new round's."""
    for each in rounds:
        material = Material(files, each)
        if each.has_text:
            earlier = material.test_text()
        else:
            items = zip(material.items.contexts, material.answers.words, strict=True)
            earlier = Corpus.from_sentences([*context, answer] for context, answer in items)
        if (overlap := overlap_with(earlier)) > _USUAL_OVERLAP:
            yield f"{overlap:.0%} of the longer sentences were also tested in {each.slug}. A round needs fresh text."


def share_training(files: Files, campaign: Campaign, other_rounds: Sequence[Campaign]) -> SharedTraining:
    """Make the teams' copy for a campaign whose items are already drawn."""
    material = Material(files, campaign)
    with files.local(campaign.files["training"]) as path:
        training = read_text(path, campaign.settings, material.vocabulary())
    overlap = _overlap_of(material, training)
    warnings = [*overlap_warnings(overlap), *check_other_rounds(files, other_rounds, training)]
    key = campaign.new_key(SHARED_TRAINING)
    with files.scratch() as folder:
        write_shared_training(training, folder / SHARED_TRAINING, overlap=overlap)
        files.put(key, folder / SHARED_TRAINING)
    return SharedTraining(key, warnings)


def _overlap_of(material: Material, training: Corpus) -> float:
    if material.campaign.has_text:
        return overlap_of_text(material.test_text(), training)
    return overlap_of_items(material.items.contexts, material.answers.words, training)


def _telling_length(lengths: ArrayLike) -> int:
    return int(np.clip(np.median(np.asarray(lengths)), _LEAST_TELLING_LENGTH, _TELLING_LENGTH))
