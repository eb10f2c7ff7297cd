"""Which models the study trains. It depends on the text's size, never on a result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal, get_args

from wordbet.base.errors import WordbetError
from wordbet.lm.exponential.options import ORDERS
from wordbet.studies.prediction.material import Material

Family = Literal["letters", "words", "class-s", "class-m", "class-l", "mdi"]
FAMILIES: tuple[Family, ...] = get_args(Family)
NGRAM_FAMILIES = ("letters", "words")

SIZES = (100, 300, 1000, 3000, 10_000, 30_000, 100_000)
VOCABULARY_SIZES = (300, 3000, 20_000)
_COSTLY_SIZES = (1000, 10_000, 100_000)
_CLASS_COUNTS = (50, 150)
_USUAL_ORDERS: dict[Family, Sequence[int]] = {"letters": ORDERS, "words": (2, 3, 4, 5), "mdi": (3, 4)}
_CLASS_ORDERS = (3,)


@dataclass(frozen=True)
class Trial:
    family: Family
    sentences: int
    order: int
    vocabulary_size: int
    classes: int = 0


@dataclass(frozen=True)
class Grid:
    """What is left empty takes its usual values."""

    largest: int = SIZES[-1]
    families: Sequence[str] = ()
    orders: Sequence[int] = ()
    vocabulary_sizes: Sequence[int] = ()

    def __post_init__(self) -> None:
        if unknown := set(self.families) - set(FAMILIES):
            raise WordbetError(f"There is no family {min(unknown)!r}. The families are: {', '.join(FAMILIES)}.")
        if not set(self.orders) <= set(ORDERS):
            raise WordbetError(f"An order must be {ORDERS[0]} to {ORDERS[-1]}.")

    def trials(self, material: Material) -> list[Trial]:
        families = [family for family in FAMILIES if family in (self.families or FAMILIES)]
        trials = list(dict.fromkeys(trial for family in families for trial in self._of_family(family, material)))
        if not trials:
            raise WordbetError(
                f"The text {material.name} is too small for this study: beside the held-out sentences, "
                f"it needs at least {SIZES[0]} to train on."
            )
        return trials

    def _of_family(self, family: Family, material: Material) -> Iterator[Trial]:
        split = material.letters if family == "letters" else material.words
        available = len(split.pool) - (material.prior_sentences if family == "mdi" else 0)
        sizes = [size for size in SIZES if size <= min(self.largest, available)]
        vocabulary_sizes = [min(size, split.symbols) for size in self.vocabulary_sizes or VOCABULARY_SIZES]
        if family == "letters":
            vocabulary_sizes = [split.symbols]
        elif family != "words":
            sizes = [size for size in sizes if size in _COSTLY_SIZES] or sizes[-1:]
            vocabulary_sizes = [max(vocabulary_sizes)]
        orders = self.orders or _USUAL_ORDERS.get(family, _CLASS_ORDERS)
        class_counts = _CLASS_COUNTS if family.startswith("class") else (0,)
        for values in product(sizes, orders, vocabulary_sizes, class_counts):
            yield Trial(family, *values)
