"""A model's lists for many items."""

from collections.abc import Iterator, Sequence

from wordbet.base.arrays import Ints
from wordbet.base.progress import report
from wordbet.game.blocks import ListBlock
from wordbet.lm.model import Context, LanguageModel

_BETS_PER_BLOCK = 1_000_000
_MOST_LISTS_PER_BLOCK = 256


def predict(model: LanguageModel, ids: Ints, contexts: Sequence[Context], top: int) -> Iterator[ListBlock]:
    step = min(max(_BETS_PER_BLOCK // max(top, 1), 1), _MOST_LISTS_PER_BLOCK)
    for start in range(0, len(ids), step):
        report("Predicting", start, len(ids))
        yield model.lists(ids[start : start + step], contexts[start : start + step], top)
    report("Predicting", len(ids), len(ids))
