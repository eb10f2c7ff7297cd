"""A text drawn into items, answers, windows and a manifest, as a folder."""

import hashlib
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.formats.manifest import Manifest, Reference
from wordbet.formats.records import write_records
from wordbet.game.sampling import Cuts, Dice, Sampling, distinct_sentences, draw_cuts
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

# Below 2**53, so that every JSON reader keeps a seed exact.
SEED_LIMIT = 2**53
_MOST_CAPPED = 0.2
_MOST_UNKNOWN = 0.2


@dataclass(frozen=True)
class SamplePlan:
    items: int
    windows: int = 0
    window_length: int = 2
    practice: int = 0
    sampling: Sampling = "token"
    seed: int | None = None


@dataclass(frozen=True)
class Sample:
    text: Corpus  # the test text: no sentence twice
    items: Cuts
    windows: Cuts
    practice: Cuts
    window_length: int
    manifest: Manifest
    unknown_rate: float
    warnings: list[str]

    def write(self, folder: Path) -> None:
        for prefix, cuts in (("", self.items), ("practice-", self.practice)):
            if len(cuts.sentences):
                records = list(self.records(cuts))
                write_records(
                    folder / f"{prefix}items.jsonl", ({"id": r["id"], "context": r["context"]} for r in records)
                )
                write_records(
                    folder / f"{prefix}answers.jsonl", ({"id": r["id"], "answer": r["answer"][0]} for r in records)
                )
        write_records(folder / "windows.jsonl", self.records(self.windows, self.window_length))
        write_manifest(self.manifest, folder / "manifest.json")
        breaks = 1 + np.maximum(np.diff(self.text.paragraphs), 2 * np.diff(self.text.documents))
        lines = (" ".join(words) + "\n" * ends for words, ends in zip(self.text, [*breaks, 1], strict=True))
        (folder / "sentences.txt").write_bytes("".join(lines).encode())

    def records(self, cuts: Cuts, length: int = 1) -> Iterator[dict[str, Any]]:
        for number, (sentence, position) in enumerate(zip(cuts.sentences, cuts.positions, strict=True), 1):
            words = self.text.sentence(sentence)
            yield {"id": number, "context": words[:position], "answer": words[position : position + length]}


def write_manifest(manifest: Manifest, path: Path) -> None:
    path.write_bytes(manifest.model_dump_json().encode())


def draw_sample(corpus: Corpus, vocabulary: Vocabulary, plan: SamplePlan) -> Sample:
    """Draw items, then windows, then practice items, each from the sentences left."""
    text = corpus.select(distinct_sentences(corpus.tokens, corpus.offsets))
    seed = secrets.randbelow(SEED_LIMIT) if plan.seed is None else plan.seed
    dice, lengths = Dice(seed), text.lengths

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
    )
    unknown_rate = float((text.word_ids(vocabulary) == vocabulary.unknown_id).mean())
    warnings = [*corpus.warnings, *_warnings(items, plan, unknown_rate)]
    return Sample(text, items, windows, practice, plan.window_length, manifest, unknown_rate, warnings)


def one_sentence_documents(text: Corpus) -> Corpus:
    """Cut every link between sentences, so that a model sees only what an item's context would show."""
    numbers = np.arange(len(text), dtype=np.int32)
    return replace(text, paragraphs=numbers, documents=numbers)


def reference_of(name: str, log_bets: Floats, text: Corpus, manifest: Manifest) -> Reference:
    """Condense a model's ln bet on each word of the test text."""
    require_bets(log_bets)
    totals = dict(zip(text.spellings, np.bincount(text.tokens, log_bets, len(text.spellings)).tolist(), strict=True))
    return Reference(
        name=name,
        item_log_bets=log_bets[text.offsets[manifest.item_sentences] + manifest.item_positions].tolist(),
        word_log_bets=[totals[word] for word in manifest.word_counts],
    )


def require_bets(log_bets: Floats) -> None:
    if not np.isfinite(log_bets).all():
        raise WordbetError("A reference model must bet on every word of the test text, and this one has zero bets.")


def _warnings(items: Cuts, plan: SamplePlan, unknown_rate: float) -> Iterator[str]:
    if plan.sampling == "token" and items.capped_share > _MOST_CAPPED:
        yield (
            f"The text is too small for {plan.items:,} items: sentences that are sure to be drawn hold "
            f"{items.capped_share:.0%} of its words, so PP_Sh will lean towards short sentences."
        )
    if unknown_rate > _MOST_UNKNOWN:
        yield (
            f"{unknown_rate:.0%} of the text's words are outside the vocabulary. "
            "Check that both have the same language, case and tokenisation."
        )
