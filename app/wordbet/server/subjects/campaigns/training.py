"""A campaign's training text: how much of the test it holds, and the copy that teams may download."""

import gzip
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wordbet.base.errors import WordbetError
from wordbet.formats.sample import lines_of_text
from wordbet.server.subjects.campaigns.material import Material
from wordbet.server.subjects.campaigns.settings import CampaignSettings
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary

# Its role among a campaign's files. It is the text as the campaign reads it, so a lab gets the same words.
SHARED_TRAINING = "training.txt.gz"
# Shorter sentences recur by chance.
_TELLING_LENGTH = 8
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
    tested = set(map(" ".join, test.select(test.lengths >= _TELLING_LENGTH)))
    return len(tested.intersection(map(" ".join, training))) / max(len(tested), 1)


def overlap_of_items(contexts: Sequence[Context], answers: Sequence[str], training: Corpus) -> float:
    """Return the share of the longer items whose last words, with the answer, stand in the training text."""
    ends = [(*context, answer)[-_TELLING_LENGTH:] for context, answer in zip(contexts, answers, strict=True)]
    tested = {end for end in ends if len(end) == _TELLING_LENGTH}
    found: set[tuple[str, ...]] = set()
    for words in training:
        shifted = (words[start:] for start in range(_TELLING_LENGTH))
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


def share_training(material: Material) -> SharedTraining:
    """Make the teams' copy for a campaign whose items are already drawn."""
    campaign = material.campaign
    files = material.files
    with files.local(campaign.files["training"]) as path:
        training = read_text(path, campaign.settings, material.vocabulary())
    if campaign.has_text:
        overlap = overlap_of_text(material.test_text(), training)
    else:
        overlap = overlap_of_items(material.items.contexts, material.answers.words, training)
    key = campaign.new_key(SHARED_TRAINING)
    with files.scratch() as folder:
        write_shared_training(training, folder / SHARED_TRAINING, overlap=overlap)
        files.put(key, folder / SHARED_TRAINING)
    return SharedTraining(key, list(overlap_warnings(overlap)))
