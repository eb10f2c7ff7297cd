"""From an organizer's files to a campaign's items, and a preview of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.formats.sample import Sample, draw_sample
from wordbet.game.windows.sampled import check_sample_size
from wordbet.server.foundation.storage import Files
from wordbet.server.subjects.campaigns.settings import CampaignSettings
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.text.corpus import Corpus
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary, most_frequent, read_vocabulary, vocabulary_warnings

SOURCES = ("corpus", "vocabulary", "training")
_PREVIEW_ITEMS = 12
# Shorter sentences recur by chance.
_TELLING_LENGTH = 8


@dataclass(frozen=True)
class Drawing:
    files: dict[str, str]
    preview: dict[str, Any]
    seed: int


def draw(files: Files, campaign: Campaign, settings: CampaignSettings, sources: Mapping[str, Path]) -> Drawing:
    """Sample the corpus, and store the result under new keys."""
    if "corpus" not in sources:
        raise WordbetError("A campaign needs the file `corpus`: its test text.")
    vocabulary = None
    if "vocabulary" in sources:
        vocabulary = read_vocabulary(sources["vocabulary"], settings.normalisation, settings.encoding)
    training = read_text(sources["training"], settings, vocabulary) if "training" in sources else None
    if training and not vocabulary:
        vocabulary = most_frequent(training.word_counts(), settings.vocabulary_size, settings.normalisation)
    if not vocabulary:
        raise WordbetError(
            "A campaign needs the file `vocabulary`, or a `training` text to make one from. "
            "It is never taken from the test text, which it would give away."
        )
    if settings.samples_windows:
        check_sample_size(settings.window_sample, window_length=settings.window_length, vocabulary_size=len(vocabulary))
    corpus = read_text(sources["corpus"], settings, vocabulary)
    sample = draw_sample(corpus, vocabulary, settings.plan)
    with files.scratch() as folder:
        sample.write(folder)
        vocabulary.write(folder / "vocabulary.txt")
        keys = {path.name: campaign.new_key(path.name) for path in folder.iterdir()}
        for name, key in keys.items():
            files.put(key, folder / name)
    return Drawing(keys, _preview(sample, corpus, vocabulary, training), sample.manifest.seed)


def read_text(path: Path, settings: CampaignSettings, vocabulary: Vocabulary | None) -> Corpus:
    return read_corpus(
        path,
        settings.normalisation,
        settings.raw,
        settings.encoding,
        column=settings.text_column,
        vocabulary=vocabulary,
    )


def _preview(sample: Sample, corpus: Corpus, vocabulary: Vocabulary, training: Corpus | None) -> dict[str, Any]:
    items = islice(sample.records(sample.items), _PREVIEW_ITEMS)
    return {
        "sentences": len(sample.text),
        "repeated_sentences": len(corpus) - len(sample.text),
        "words": len(sample.text.tokens),
        "vocabulary_size": len(vocabulary),
        "unknown_rate": sample.unknown_rate,
        "history_share": sample.histories.published_share if sample.histories else 0,
        "recognised": [text.recognised for text in (corpus, training) if text and text.recognised],
        "warnings": [*sample.warnings, *vocabulary_warnings(vocabulary), *_leak_warnings(sample, training)],
        "items": [{**item, "answer": item["answer"][0]} for item in items],
    }


def _leak_warnings(sample: Sample, training: Corpus | None) -> Iterator[str]:
    if sample.unknown_rate == 0:
        yield "The vocabulary has every word of the test text. If it was made from that text, it gives some of it away."
    if training:
        yield from training.warnings
        tested = set(map(" ".join, sample.text.select(sample.text.lengths >= _TELLING_LENGTH)))
        repeated = len(tested.intersection(map(" ".join, training)))
        if repeated > 0.01 * len(tested):
            yield f"{repeated / len(tested):.0%} of the test text's longer sentences are also in the training text."
