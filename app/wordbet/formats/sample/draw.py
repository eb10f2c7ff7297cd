"""A text drawn into items, answers, windows and a manifest, as a folder."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wordbet.base.arrays import Ints, concatenated_ranges
from wordbet.base.errors import WordbetError
from wordbet.formats.items import write_records
from wordbet.formats.sample.manifest import Manifest, write_manifest
from wordbet.game.dice import Dice, seed_or_random
from wordbet.game.words.histories import Deal, deal_cuts, history_starts
from wordbet.game.words.sampling import Cuts, Sampling, distinct_sentences, draw_cuts, first_occurrences
from wordbet.text.corpus import Corpus
from wordbet.text.errors import counted
from wordbet.text.vocabulary import Vocabulary

_MOST_PUBLISHED = 0.25

_MOST_CAPPED = 0.2
_MOST_UNKNOWN = 0.2


class Histories:
    """Histories come from the whole corpus. Other sentence numbers count only its distinct sentences, as cuts do."""

    def __init__(self, corpus: Corpus, size: int, *, secret: Ints, practice: Ints) -> None:
        """`secret` are the sentences that items and windows cut."""
        firsts = first_occurrences(corpus.tokens, corpus.offsets)
        in_corpus = np.unique(firsts)
        is_secret = np.isin(firsts, in_corpus[secret])
        self._corpus = corpus
        self._size = size
        self._cut = np.concatenate([secret, practice])
        self._stops = in_corpus
        self._starts = history_starts(in_corpus, size=size, documents=corpus.documents, is_secret=is_secret)

    def of(self, sentence: int) -> list[list[str]]:
        return [self._corpus.sentence(index) for index in range(self._starts[sentence], self._stops[sentence])]

    @property
    def published_share(self) -> float:
        """The share of the corpus's words that some history shows."""
        shown = np.unique(concatenated_ranges(self._starts[self._cut], self._lengths))
        return float(self._corpus.lengths[shown].sum() / len(self._corpus.tokens))

    def warnings(self) -> Iterator[str]:
        documents = self._corpus.documents
        sentences = self._stops[self._cut]
        earlier_in_document = sentences - np.searchsorted(documents, documents[sentences])
        cut_short = np.mean(self._lengths < np.minimum(earlier_in_document, self._size))
        if cut_short > 0.5:
            yield (
                f"The text is too small for histories of {self._size} sentences: {cut_short:.0%} of them stop early, "
                "at a sentence that an item or a window cuts. Ask for fewer items, or a shorter history."
            )
        if np.mean(earlier_in_document == 0) > 0.5:
            yield "Most items have no history, as their sentence opens its document. Two blank lines end a document."
        if self.published_share > _MOST_PUBLISHED:
            yield f"Histories publish {self.published_share:.0%} of the test text, and a team could train on it."

    @property
    def _lengths(self) -> Ints:
        return self._stops[self._cut] - self._starts[self._cut]


@dataclass(frozen=True)
class SamplePlan:
    """How much to draw from a text, and how. Without a seed, a random one is taken."""

    items: int
    windows: int = 0
    window_length: int = 2
    practice: int = 0
    sampling: Sampling = "token"
    seed: int | None = None
    history: int = 0
    # Also cut windows from the practice sentences.
    practice_windows: bool = False


@dataclass(frozen=True)
class Sample:
    """A test text, and the places where items, windows and practice items cut it."""

    text: Corpus  # the test text: no sentence twice
    items: Cuts
    windows: Cuts
    practice: Cuts
    window_length: int
    manifest: Manifest
    unknown_rate: float
    warnings: list[str]
    histories: Histories | None
    practice_windows: Cuts | None

    def write(self, folder: Path, *, with_domains: bool = False) -> None:
        """Write the items, answers, windows, manifest and sentences into a folder. Only answers show a domain."""
        for prefix, cuts in (("", self.items), ("practice-", self.practice)):
            domains = self.domains(cuts) if with_domains else None
            self._write_items(cuts, domains, folder / f"{prefix}items.jsonl", folder / f"{prefix}answers.jsonl")
        write_records(folder / "windows.jsonl", self.records(self.windows, self.window_length))
        if self.practice_windows:
            write_records(folder / "practice-windows.jsonl", self.records(self.practice_windows, self.window_length))
        write_manifest(self.manifest, folder / "manifest.json")
        (folder / "sentences.txt").write_bytes("".join(lines_of_text(self.text)).encode())

    def records(self, cuts: Cuts, length: int = 1) -> Iterator[dict[str, Any]]:
        """Yield each cut's `id`, from 1, its `context`, any `history`, and the next `length` words as its `answer`."""
        for number, (sentence, position) in enumerate(zip(cuts.sentences, cuts.positions, strict=True), 1):
            words = self.text.sentence(sentence)
            record: dict[str, Any] = {"id": number, "context": words[:position]}
            if self.histories:
                record["history"] = self.histories.of(sentence)
            record["answer"] = words[position : position + length]
            yield record

    def domains(self, cuts: Cuts) -> list[str] | None:
        """Return each cut's domain, if the text has domains."""
        if self.text.domains is None:
            return None
        return [self.text.domain_names[number] for number in self.text.domains[cuts.sentences].tolist()]

    def _write_items(self, cuts: Cuts, domains: list[str] | None, items_path: Path, answers_path: Path) -> None:
        if not len(cuts.sentences):
            return
        records = list(self.records(cuts))
        answers = [{"id": record["id"], "answer": record.pop("answer")[0]} for record in records]
        if domains:
            for answer, domain in zip(answers, domains, strict=True):
                answer["domain"] = domain
        write_records(items_path, records)
        write_records(answers_path, answers)


def lines_of_text(text: Corpus) -> Iterator[str]:
    """Yield each sentence with its line feeds. One blank line ends a paragraph, two a document."""
    blank_lines = np.maximum(np.diff(text.paragraphs), 2 * np.diff(text.documents))
    line_feeds = [*(1 + blank_lines), 1]
    for words, count in zip(text, line_feeds, strict=True):
        yield " ".join(words) + "\n" * count


def draw_sample(corpus: Corpus, vocabulary: Vocabulary, plan: SamplePlan) -> Sample:
    """Cut items, windows and practice items, each from sentences of their own."""
    text = corpus.select(distinct_sentences(corpus.tokens, corpus.offsets))
    seed = seed_or_random(plan.seed)
    dice = Dice(seed)
    deal = _deal_in_one_pass(text, plan, dice) if plan.history else _draw_in_turn(text, plan, dice)
    items = deal.items
    manifest = Manifest(
        sampling=plan.sampling,
        seed=seed,
        normalisation=vocabulary.normalisation,
        text_digest=hashlib.sha256("\n".join(map(" ".join, text)).encode()).hexdigest(),
        sentences=len(text),
        word_counts=text.word_counts(),
        item_sentences=items.sentences.tolist(),
        item_positions=items.positions.tolist(),
        inclusions=items.inclusions.tolist(),
        history=plan.history,
    )
    unknown_rate = float((text.word_ids(vocabulary) == vocabulary.unknown_id).mean())
    warnings = [*corpus.warnings, *_warnings(items, plan, unknown_rate)]
    histories = None
    if plan.history:
        secret = np.concatenate([items.sentences, deal.windows.sentences])
        histories = Histories(corpus, plan.history, secret=secret, practice=deal.practice.sentences)
        warnings += histories.warnings()
    return Sample(
        text=text,
        items=items,
        windows=deal.windows,
        practice=deal.practice,
        window_length=plan.window_length,
        manifest=manifest,
        unknown_rate=unknown_rate,
        warnings=warnings,
        histories=histories,
        practice_windows=_practice_windows(text, deal.practice, plan, dice),
    )


def one_sentence_documents(text: Corpus) -> Corpus:
    """Cut every link between sentences, so that a model sees only what an item's context would show."""
    numbers = np.arange(len(text), dtype=np.int32)
    return replace(text, paragraphs=numbers, documents=numbers)


def _draw_in_turn(text: Corpus, plan: SamplePlan, dice: Dice) -> Deal:
    """Draw items, then windows, then practice items, each from the sentences left."""
    lengths = text.lengths  # 0 once a sentence is drawn

    def draw(what: str, count: int, places: Ints) -> Cuts:
        available = int((places > 0).sum())
        if count > available:
            left = "distinct sentences" if what == "items" else "suitable sentences left"
            raise WordbetError(f"{count:,} {what} were asked for, but the text has only {available:,} {left}.")
        cuts = draw_cuts(np.maximum(places, 0), count, plan.sampling, dice)
        lengths[cuts.sentences] = 0
        return cuts

    items = draw("items", plan.items, lengths)
    windows = draw("windows", plan.windows, lengths - plan.window_length + 1)
    practice = draw("practice items", plan.practice, lengths)
    return Deal(items, windows, practice)


def _deal_in_one_pass(text: Corpus, plan: SamplePlan, dice: Dice) -> Deal:
    return deal_cuts(
        text.lengths,
        items=plan.items,
        windows=plan.windows,
        practice=plan.practice,
        window_length=plan.window_length,
        sampling=plan.sampling,
        dice=dice,
    )


def _practice_windows(text: Corpus, practice: Cuts, plan: SamplePlan, dice: Dice) -> Cuts | None:
    """Cut a window from each practice sentence that is long enough."""
    places = np.zeros(len(text), np.int64)
    places[practice.sentences] = np.maximum(text.lengths[practice.sentences] - plan.window_length + 1, 0)
    count = int(np.count_nonzero(places))
    if not (plan.practice_windows and count):
        return None
    return draw_cuts(places, count, plan.sampling, dice)


def _warnings(items: Cuts, plan: SamplePlan, unknown_rate: float) -> Iterator[str]:
    if plan.sampling == "token" and items.capped_share > _MOST_CAPPED:
        yield (
            f"The text is too small for {counted(plan.items, 'item')}. A sentence gives at most one, and those with "
            f"{items.capped_share:.0%} of its words should give more, so PP_Sh will lean towards short sentences. "
            "Use fewer items or a longer text."
        )
    yield from unknown_warnings(unknown_rate, "the text's words")


def unknown_warnings(unknown_rate: float, what: str) -> Iterator[str]:
    if unknown_rate > _MOST_UNKNOWN:
        yield (
            f"{unknown_rate:.0%} of {what} are outside the vocabulary. "
            "Check that both have the same language, case and tokenisation."
        )
