"""From an organizer's files to a campaign's items, and a preview of them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.base.notices import collecting_warnings
from wordbet.formats.sample.added_answers import answer_warnings, unknown_share, with_answers
from wordbet.formats.sample.draw import SamplePlan, draw_sample
from wordbet.formats.sample.own_items import read_own_domains, read_own_items
from wordbet.game.words.windows.sampled_search import check_sample_size
from wordbet.lm.unknown_words import full_vocabulary_warnings
from wordbet.server.foundation.storage import Files
from wordbet.server.games.words.domains import add_domains
from wordbet.server.games.words.material import whole_settings
from wordbet.server.games.words.texts import read_test_text, read_training_text, write_shared_training
from wordbet.server.lifecycle.leaks import unshared_training_warnings
from wordbet.server.lifecycle.overlap import letters_of_corpus
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings
from wordbet.server.subjects.campaigns.settings import CampaignSettings, parse_settings
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING, reading
from wordbet.server.subjects.campaigns.workbench import open_workbench, with_seed
from wordbet.server.subjects.game import Drawing, game_for
from wordbet.text.corpus import Corpus
from wordbet.text.file_kinds import Kind, recognise
from wordbet.text.vocabulary import Vocabulary, most_frequent, read_vocabulary, vocabulary_warnings

SOURCES = ("corpus", "items", "answers", "vocabulary", "training")
NO_OWN_VOCABULARIES = "`own_vocabularies` needs a test text: without one, no score compares across vocabularies."
_PREVIEW_ITEMS = 12
_HEAD_BYTES = 2**16


@dataclass(frozen=True)
class _Drawn:
    preview: dict[str, Any]
    decided_settings: dict[str, Any]
    vocabulary: Vocabulary  # as it is published


def draw(files: Files, campaign: Campaign, settings: HostingSettings, given: Mapping[str, Path]) -> Drawing:
    """Sample the corpus, or take the organizer's own items, and store the result under new keys.

    `given` are scratch files, which take the place of those that the campaign has. They are stored once all are read.
    """
    settings = whole_settings(with_seed(settings))
    with open_workbench(files, campaign, given, kept_roles=_kept_roles(given)) as bench:
        sources = bench.sources
        _require_one_kind_of_test(sources)
        vocabulary, training, warnings = _vocabulary_and_training(settings, sources)
        take_items = _sample_text if "corpus" in sources else _take_own_items
        drawn = take_items(settings, sources, vocabulary, training, bench.folder)
        settings = whole_settings(parse_settings(settings.model_dump(mode="json") | drawn.decided_settings))
        drawn.vocabulary.write(bench.folder / "vocabulary.txt")
        if training and settings.share_training:
            write_shared_training(training, bench.folder / SHARED_TRAINING)
        keys = bench.store()
    preview: dict[str, Any] = drawn.preview | {"vocabulary_size": len(drawn.vocabulary)}
    preview["warnings"] += warnings
    if "corpus" in given and "items" in campaign.files:
        preview["warnings"].append(
            "Your own items had set some settings, and the earlier values do not come back. Check them: "
            f"items={settings.items}, history={settings.history}, windows={settings.windows}, "
            f"practice={settings.practice}."
        )
    if training:
        preview["warnings"] += training.warnings
        if preview["unknown_rate"] > 0:
            preview["warnings"] += full_vocabulary_warnings(training, vocabulary)
        preview["recognised"] += filter(None, [training.recognised])
    if training and not settings.share_training:
        preview["warnings"] += unshared_training_warnings(files, game_for(settings), keys, letters_of_corpus(training))
    return Drawing(keys, preview, settings)


def _kept_roles(given: Collection[str]) -> Collection[str]:
    """A new test of either kind replaces all of the old one."""
    has_new_test = "corpus" in given or "items" in given
    return ("vocabulary", "training") if has_new_test else SOURCES


def _require_one_kind_of_test(sources: Collection[str]) -> None:
    if "corpus" in sources and ("items" in sources or "answers" in sources):
        raise WordbetError("Give a test text as `corpus`, or your own `items` and `answers`, but not both.")
    if "corpus" not in sources and "items" not in sources:
        raise WordbetError(
            "A campaign needs the file `corpus`: its test text. Or bring your own `items` and `answers`."
        )


def _vocabulary_and_training(
    settings: CampaignSettings, sources: Mapping[str, Path]
) -> tuple[Vocabulary, Corpus | None, list[str]]:
    """Return the warnings about the vocabulary too."""
    vocabulary = None
    warnings: list[str] = []
    if "vocabulary" in sources:
        with reading("the vocabulary"), collecting_warnings() as warnings:
            vocabulary = read_vocabulary(sources["vocabulary"], settings.normalisation, settings.encoding)
    training = read_training_text(sources["training"], settings, vocabulary) if "training" in sources else None
    if training and not vocabulary:
        vocabulary = most_frequent(training.word_counts(), settings.vocabulary_size, settings.normalisation)
        warnings += vocabulary_warnings(vocabulary)
    if not vocabulary:
        raise WordbetError(
            "A campaign needs the file `vocabulary`, or the file `training` to make one from. "
            "It is never taken from the test text, which it would give away."
        )
    return vocabulary, training, warnings


def _sample_text(
    settings: CampaignSettings,
    sources: Mapping[str, Path],
    vocabulary: Vocabulary,
    training: Corpus | None,
    folder: Path,
) -> _Drawn:
    if settings.samples_windows:
        check_sample_size(settings.window_sample, window_length=settings.window_length, vocabulary_size=len(vocabulary))
    with sources["corpus"].open("rb") as file:
        if recognise(file.read(_HEAD_BYTES)) is Kind.ITEMS:
            raise WordbetError("The test text is a file of items. Give it as `items`, or with --items, instead.")
    corpus = read_test_text(sources["corpus"], settings, vocabulary)
    sample = draw_sample(corpus, vocabulary, _plan_of(settings))
    sample.write(folder, with_domains=bool(settings.domain_column))
    warnings = list(sample.warnings)
    if sample.unknown_rate == 0:
        warnings.append(
            "The vocabulary has every word of the test text. If it was made from that text, it gives some of it away."
        )
    if settings.add_answers:
        warnings.append(
            "`add_answers` is only for your own items. This campaign has a test text, so no word was added."
        )
    if training and len(corpus.tokens) > len(training.tokens):
        warnings.append(
            f"The test text is larger than the training text: {len(corpus.tokens):,} words against "
            f"{len(training.tokens):,}. Check that the two files are not swapped."
        )
    items = islice(sample.records(sample.items), _PREVIEW_ITEMS)
    preview = {
        "sentences": len(sample.text),
        "repeated_sentences": len(corpus) - len(sample.text),
        "words": len(sample.text.tokens),
        "unknown_rate": sample.unknown_rate,
        "history_share": sample.histories.published_share if sample.histories else 0,
        "recognised": [corpus.recognised] if corpus.recognised else [],
        "warnings": warnings,
        "items": [{**item, "answer": item["answer"][0]} for item in items],
    }
    add_domains(preview, settings, corpus.domain_names, sample.domains(sample.items) or [])
    return _Drawn(preview, decided_settings={}, vocabulary=vocabulary)


def _plan_of(settings: CampaignSettings) -> SamplePlan:
    return SamplePlan(
        items=settings.items,
        windows=settings.windows,
        window_length=settings.window_length,
        practice=settings.practice,
        sampling=settings.sampling,
        seed=settings.seed,
        history=settings.history,
        practice_windows=settings.samples_windows,
    )


def _take_own_items(
    settings: CampaignSettings,
    sources: Mapping[str, Path],
    vocabulary: Vocabulary,
    training: Corpus | None,
    folder: Path,
) -> _Drawn:
    if settings.own_vocabularies:
        raise WordbetError(NO_OWN_VOCABULARIES)
    answers_file = sources.get("answers", sources["items"])
    own = read_own_items(sources["items"], answers_file, vocabulary, settings.raw)
    with reading("your items and answers"):
        domains = read_own_domains(own, sources["items"], answers_file, settings.domain_column) or []
    if settings.domain_column:
        own = replace(own, domains=domains)
    own.write(folder)
    published = with_answers(vocabulary, own.answers) if settings.add_answers else vocabulary
    warnings = list(answer_warnings(own.answers, vocabulary, are_added=settings.add_answers, option="`add_answers`"))
    warnings += own.warnings(published)
    if settings.windows or settings.practice:
        warnings.append("Windows and practice items are cut from a text, so this campaign has none.")
    preview = {
        "sentences": len(own.answers),
        "repeated_sentences": 0,
        "words": own.word_count(),
        "unknown_rate": unknown_share(own.answers, published),
        "recognised": [],
        "warnings": warnings,
        "items": list(islice(own.records(), _PREVIEW_ITEMS)),
    }
    add_domains(preview, settings, set(domains), domains)
    decided = {"items": len(own.answers), "history": own.longest_history, "windows": 0, "practice": 0}
    return _Drawn(preview, decided, published)
