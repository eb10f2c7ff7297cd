"""A model's lists for many items."""

from collections.abc import Iterator, Sequence

from wordbet.base.arrays import Ints
from wordbet.base.progress import Counting, report
from wordbet.game.words.blocks import ListBlock
from wordbet.lm.baseline import Baseline
from wordbet.lm.batched import Batched
from wordbet.lm.model import LanguageModel
from wordbet.text.context import Context

_BETS_PER_BLOCK = 1_000_000
_MOST_LISTS_PER_BLOCK = 256
# An outside model may take seconds for a list, and progress is shown and saved block by block.
_OUTSIDE_LISTS_PER_BLOCK = 16
_PREDICTING = Counting("Predicting", "items")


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


def _lists_per_block(model: LanguageModel, top: int) -> int:
    if isinstance(model, Batched):
        return model.batch_size
    most = _MOST_LISTS_PER_BLOCK if isinstance(model, Baseline) else _OUTSIDE_LISTS_PER_BLOCK
    return min(max(_BETS_PER_BLOCK // max(top, 1), 1), most)
