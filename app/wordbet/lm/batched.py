"""Models that answer for many contexts at once faster than for each in turn."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

from wordbet.base.arrays import Floats
from wordbet.lm.model import LanguageModel
from wordbet.text.context import Context


class Batched(LanguageModel):
    """The same batch always gives the same bets. In another batch, a context's bets may differ by rounding."""

    # How many contexts it likes to get at once.
    batch_size: int
    # The share of a list's bets that rounding may move.
    rounding: float

    @abstractmethod
    def distributions(self, contexts: Sequence[Context]) -> Iterator[Floats]:
        """Yield the `distribution` after each context."""

    def distribution(self, context: Context) -> Floats:
        return next(self.distributions([context]))

    @abstractmethod
    def fingerprint(self) -> str:
        """Return a text that changes whenever its bets do, even by less than rounding."""

    @abstractmethod
    def warm_up(self) -> None:
        """Do what only the first batch needs, so that it does not count towards a rate."""

    def _each_distribution(self, contexts: Sequence[Context]) -> Iterator[Floats]:
        return self.distributions(contexts)
