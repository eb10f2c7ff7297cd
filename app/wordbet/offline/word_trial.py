"""The word game on one machine: `sample`, `predict` and `score` in one go, with no file between them."""

import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.files import replacing
from wordbet.base.notices import notify, notify_of
from wordbet.evaluation.paired_tests import Losses
from wordbet.evaluation.report import Curve, Excerpt, Shaded, Wording
from wordbet.evaluation.row_files import Batch
from wordbet.formats.items import Answers
from wordbet.formats.sample.draw import SamplePlan, draw_sample
from wordbet.formats.signed_summaries import signature, signed_summaries
from wordbet.game.scores import DOMAINS, Summary
from wordbet.game.words.rows import ItemRows
from wordbet.game.words.scores import SCORES
from wordbet.game.words.settings import WordSettings
from wordbet.game.words.summary import ScoreRules, list_warnings
from wordbet.lm.adapters.loader import open_any_model
from wordbet.lm.model import LanguageModel
from wordbet.lm.prediction import list_rounding, predict_and_score
from wordbet.offline.trial import kept_file
from wordbet.text.corpus import Corpus
from wordbet.text.errors import counted
from wordbet.text.style import DeclaredStyle
from wordbet.text.vocabulary import Vocabulary

# Raise it when the rows or their file change. Earlier files are then passed over.
_KEPT_FORMAT = 1
_SECONDS_BETWEEN_SAVES = 10
_CONTEXT_WORDS = 20
_POSITION_EDGES = np.array([0, 1, 2, 4, 8, 16, 32, 64])
_FEWEST_ITEMS_FOR_A_POINT = 10


class WordTrial:
    game = "words"
    table = SCORES
    main = SCORES["pp_sh"]
    count_keys = WordSettings().count_keys
    wording = Wording(
        unit="bits per word",
        position="Word of the sentence",
        curve_note="Each point is the mean of at least ten items.",
        shades=(2, 4, 6, 9, 12, 16),
        other_scores=("pp_adjusted", "mean_log_rank", "rank_1"),
    )

    def __init__(
        self, corpus: Corpus, vocabulary: Vocabulary, style: DeclaredStyle | None, plan: SamplePlan, top: int
    ) -> None:
        sample = draw_sample(corpus, vocabulary, plan)
        notify_of(sample.warnings)
        records = list(sample.records(sample.items))
        self._vocabulary = vocabulary
        self._style = style
        self._top = top
        self._manifest = sample.manifest
        self._contexts = [record["context"] for record in records]
        words = [record["answer"][0] for record in records]
        self._answers = Answers(np.arange(1, len(records) + 1), words, sample.domains(sample.items))
        self.signature = signature(self._answers, vocabulary, top=top, rules=ScoreRules(), manifest=self._manifest)
        self.description = (
            f"{plan.items:,} items, drawn with the seed {plan.seed} from {len(sample.text):,} sentences, "
            f"with lists of {min(top, len(vocabulary)):,} from a vocabulary of {len(vocabulary):,} words."
        )

    def run(self, label: str, model: Any, out: Path | None) -> ItemRows:
        opened = open_any_model(model, self._vocabulary, self._style)
        path = kept_file(out, label, [_KEPT_FORMAT, self.signature, self._contexts, opened], ".npz")
        parts = self._kept_parts(opened, path)
        saved_at = time.monotonic()
        try:
            for rows in self._scored_blocks(opened, first=sum(map(len, parts))):
                parts.append(rows)
                if time.monotonic() - saved_at > _SECONDS_BETWEEN_SAVES:
                    _save(parts, path)
                    saved_at = time.monotonic()
        finally:
            _save(parts, path)
        rows = ItemRows.join(parts)
        notify_of(list_warnings(rows, len(self._vocabulary)))
        notify_of(self._zero_bet_warnings(rows))
        return rows

    def summary(self, result: ItemRows) -> Summary:
        [summary] = signed_summaries(
            [result], self._answers, self._vocabulary, top=self._top, rules=ScoreRules(), manifest=self._manifest
        )
        summary.setdefault(DOMAINS, {})
        return summary

    def losses(self, result: ItemRows) -> Losses:
        return Losses(main=_bits(result), fallback=np.log2(result.ranks))

    def rows(self, result: ItemRows) -> Iterator[Batch]:
        yield {
            "item": result.ids.tolist(),
            "context": [" ".join(context) for context in self._contexts],
            "answer": self._answers.words,
            "unknown": result.unknown.tolist(),
            "rank": result.ranks.tolist(),
            "bits": _bits(result).tolist(),
        }

    def curve(self, result: ItemRows) -> Curve:
        positions = np.array([len(context) for context in self._contexts])
        bins = np.searchsorted(_POSITION_EDGES, positions, side="right") - 1
        counts = np.bincount(bins)
        shown = counts >= _FEWEST_ITEMS_FOR_A_POINT

        def means(values: Floats | Ints) -> Floats:
            return np.bincount(bins, values)[shown] / counts[shown]

        return Curve(means(positions + 1), means(_bits(result)))

    def excerpts(self, ahead: ItemRows, behind: ItemRows, count: int) -> list[Excerpt]:
        fewer = _bits(ahead)
        more = _bits(behind)
        best_first = np.argsort(fewer - more, kind="stable")[: min(count, np.count_nonzero(fewer < more))]
        found = []
        for item in best_first:
            domain = self._answers.domains[item] if self._answers.domains else None
            place = f"Item {item + 1}" + (", whose answer counts as <unk>" if ahead.unknown[item] else "")
            found.append(Excerpt(place, domain, self._shaded(item, fewer), self._shaded(item, more)))
        return found

    def _shaded(self, item: int, bits: Floats) -> list[Shaded]:
        context = self._contexts[item]
        shown = ["…"] * (len(context) > _CONTEXT_WORDS) + context[-_CONTEXT_WORDS:]
        cost = float(bits[item])
        return [Shaded("".join(f"{word} " for word in shown)), Shaded(self._answers.words[item], cost, rate=cost)]

    def _scored_blocks(self, model: LanguageModel, first: int) -> Iterator[ItemRows]:
        answers = self._vocabulary.encode(self._answers.words)
        return predict_and_score(model, self._answers.ids, self._contexts, answers, self._top, first=first)

    def _kept_parts(self, model: LanguageModel, path: Path | None) -> list[ItemRows]:
        """A model may also depend on a file or a program that has changed, so it makes its first lists again."""
        kept = _load(path)
        if kept is None:
            return []
        again = next(self._scored_blocks(model, first=0))
        rounding = list_rounding(model)
        if len(again) > len(kept) or not _agree(again, kept.select(np.arange(len(again))), rounding):
            notify("Its bets have changed since the earlier run, so it starts again.")
            return [again]
        notify(f"It seems unchanged, and an earlier run has scored {len(kept):,} of {len(self._contexts):,} items.")
        return [kept]

    def _zero_bet_warnings(self, rows: ItemRows) -> Iterator[str]:
        zeros = rows.ids[rows.bets == 0]
        if len(zeros):
            yield (
                f"Its score is infinite, since it bet nothing on {counted(len(zeros), 'answer')}, "
                f"first on item {zeros[0]:,}. Give every word a bet above 0."
            )


def _bits(rows: ItemRows) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.log2(rows.bets)


def _agree(first: ItemRows, second: ItemRows, rounding: float) -> bool:
    if first.rank_only or second.rank_only:
        return first.rank_only == second.rank_only and np.array_equal(first.ranks, second.ranks)
    return np.allclose(first.bets, second.bets, rtol=rounding, atol=0)


def _save(parts: list[ItemRows], path: Path | None) -> None:
    if path and parts:
        with replacing(path) as scratch:
            np.savez(scratch, **vars(ItemRows.join(parts)))


def _load(path: Path | None) -> ItemRows | None:
    """A file that a crash has damaged counts as missing."""
    if path is None:
        return None
    try:
        with np.load(path) as columns:
            return ItemRows(**columns)
    except (OSError, EOFError, ValueError, TypeError, zipfile.BadZipFile):
        return None
