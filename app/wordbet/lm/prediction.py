"""A model's lists for many items, in blocks that can be saved so that a later run goes on after an interruption."""

import hashlib
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import orjson

from wordbet.base.arrays import Ints
from wordbet.base.errors import WordbetError
from wordbet.base.files import replacing
from wordbet.base.notices import notify
from wordbet.base.progress import Counting, report
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.lists import score_block
from wordbet.game.words.rows import ItemRows
from wordbet.lm.baseline import Baseline
from wordbet.lm.model import Batched, LanguageModel
from wordbet.text.context import Context

_BETS_PER_BLOCK = 1_000_000
_MOST_LISTS_PER_BLOCK = 256
# An outside model may take seconds for a list, and progress is shown and saved block by block.
_OUTSIDE_LISTS_PER_BLOCK = 16
_PREDICTING = Counting("Predicting", "items")

_BLOCK_FILES = "*.block.npz"
_EXACT_ROUNDING = 1e-6


def predict(
    model: LanguageModel, ids: Ints, contexts: Sequence[Context], top: int, *, first: int = 0
) -> Iterator[ListBlock]:
    """Yield the lists in blocks, from the item at index `first` on."""
    if isinstance(model, Batched):
        model.warm_up()
    step = _lists_per_block(model, top)
    for start in range(first, len(ids), step):
        report(_PREDICTING, start, len(ids))
        shown = [model.shown(context) for context in contexts[start : start + step]]
        yield model.lists(ids[start : start + step], shown, top)
    report(_PREDICTING, len(ids), len(ids))


def predict_and_score(
    model: LanguageModel, ids: Ints, contexts: Sequence[Context], answers: Ints, top: int, *, first: int = 0
) -> Iterator[ItemRows]:
    """Yield the rows of each block of `predict`. Items have the ids from 1, and `answers` are ids of words."""
    vocabulary = model.vocabulary
    for block in predict(model, ids, contexts, top, first=first):
        yield score_block(block, answers[block.ids - 1], len(vocabulary), vocabulary.unknown_id)


def list_rounding(model: LanguageModel) -> float:
    """Return the share of a list's bets that may differ when the same model makes it again."""
    return model.rounding if isinstance(model, Batched) else _EXACT_ROUNDING


def _lists_per_block(model: LanguageModel, top: int) -> int:
    if isinstance(model, Batched):
        return model.batch_size
    most = _MOST_LISTS_PER_BLOCK if isinstance(model, Baseline) else _OUTSIDE_LISTS_PER_BLOCK
    return min(max(_BETS_PER_BLOCK // max(top, 1), 1), most)


class ResumablePrediction:
    """`name` tells this model from others. The blocks are kept in `folder` until `discard`."""

    def __init__(
        self, folder: Path, name: str, model: LanguageModel, ids: Ints, contexts: Sequence[Context], top: int
    ) -> None:
        self._folder = folder
        self._model = model
        self._ids = ids
        self._contexts = [model.shown(context) for context in contexts]
        self._top = top
        fingerprint = model.fingerprint() if isinstance(model, Batched) else ""
        task = orjson.dumps([name, fingerprint, model.vocabulary.digest, ids.tolist(), contexts, top])
        self._task = hashlib.sha256(task).hexdigest()[:16]

    def complete(self) -> None:
        """Predict and save all that no earlier run has."""
        done = sum(map(len, self._saved_blocks())) if self._may_resume() else 0
        if done:
            notify(f"Going on after {done:,} of {len(self._ids):,} items, which an earlier run left in {self._folder}.")
        for block in predict(self._model, self._ids, self._contexts, self._top, first=done):
            self._save(done, block)
            done += len(block)

    def blocks(self) -> Iterator[ListBlock]:
        """Yield every list, in order. Call `complete` first."""
        done = 0
        for block in self._saved_blocks():
            done += len(block)
            yield block
        if done != len(self._ids):
            raise WordbetError(f"Some lists have gone from {self._folder}. Is another run writing the same file?")

    def discard(self) -> None:
        """Remove the saved blocks, and their folder if it holds nothing else."""
        for path in self._folder.glob(_BLOCK_FILES):
            path.unlink()
        with suppress(OSError):
            self._folder.rmdir()

    def _may_resume(self) -> bool:
        """A name does not show that weights or code have changed, so the first block is predicted again."""
        if not any(self._folder.glob(_BLOCK_FILES)):
            return False
        saved = self._saved(0)
        if saved and self._is_repeated(saved):
            return True
        notify(f"Starting again: the lists in {self._folder} are from another model, or for other items or settings.")
        # Another task's blocks stay until a run succeeds, in case this command was mistyped.
        for path in self._folder.glob(f"{self._task}-{_BLOCK_FILES}"):
            path.unlink()
        return False

    def _is_repeated(self, saved: ListBlock) -> bool:
        model = self._model
        again = model.lists(saved.ids, self._contexts[: len(saved)], self._top)
        if saved.bets is None or again.bets is None:
            return saved.bets is again.bets and np.array_equal(saved.words, again.words)
        changes = np.zeros((len(saved), len(model.vocabulary)))
        for block, bets in ((saved, saved.bets), (again, -again.bets)):
            changes[np.repeat(np.arange(len(block)), np.diff(block.offsets)), block.words] += bets
        return bool(np.abs(changes).sum() <= list_rounding(model) * saved.bets.sum())

    def _path(self, first: int) -> Path:
        return self._folder / f"{self._task}-{first}.block.npz"

    def _save(self, first: int, block: ListBlock) -> None:
        arrays = {name: array for name, array in vars(block).items() if array is not None}
        with replacing(self._path(first)) as scratch:
            np.savez(scratch, **arrays)

    def _saved_blocks(self) -> Iterator[ListBlock]:
        """Yield the blocks up to the first that is missing."""
        done = 0
        while block := self._saved(done):
            done += len(block)
            yield block

    def _saved(self, first: int) -> ListBlock | None:
        """Return the block that begins at this index. One that a crash has damaged counts as missing."""
        try:
            with np.load(self._path(first)) as arrays:
                return ListBlock(arrays["ids"], arrays["offsets"], arrays["words"], arrays.get("bets"))
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            return None
