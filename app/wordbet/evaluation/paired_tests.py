"""Which differences between systems are real. A game gives each system's loss on each item, and nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from wordbet.base.arrays import Bools, Floats
from wordbet.evaluation.student import two_sided_p_values
from wordbet.game.scores import ALL

SIGNIFICANCE = 0.05
# Of two rows' squared lengths. A squared distance below this share has lost too many digits to their products.
_LEAST_DISTANCE_SHARE = 1e-5
# Bets may come in single precision, as probabilities or as logarithms. That moves a loss by up to this share of it.
_ROUNDING = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class Losses:
    """One system's loss on each item; lower is better. Systems that are compared have the same items."""

    # Behind the main score. Unless all are finite, the system has no such score.
    main: Floats
    # Behind the table's `fallback`. A pair is tested on these unless both have the main score.
    fallback: Floats
    # The items of each subset but `all`, which may depend on the system.
    subsets: Mapping[str, Bools] = field(default_factory=dict)

    @property
    def has_main(self) -> bool:
        return bool(np.isfinite(self.main).all())

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (self.main, self.fallback, *self.subsets.values()))


@dataclass(frozen=True)
class Pair:
    """The test of two systems, which is not corrected for other pairs."""

    is_on_main: bool
    # Marks the items that are compared.
    items: Bools
    # On each of those: the second's loss less the first's, and whether that is more than rounding.
    leads_of_first: Floats
    differs: Bools
    p_value: float

    @property
    def better(self) -> Literal["first", "second"] | None:
        if self.p_value >= SIGNIFICANCE:
            return None
        return "first" if self.leads_of_first.sum() > 0 else "second"


def indistinct_pairs(systems: Sequence[Losses], subset: str = ALL, *, comparable: bool = True) -> Bools:
    """Mark the pairs that the test cannot tell apart, with Holm's correction.

    Unless the systems are `comparable`, only those that have the main score are tested.
    """
    verdicts = np.zeros((len(systems), len(systems)), bool)
    if len(systems) < 2:
        return verdicts
    shared, _ = _on_shared_items(systems, subset)
    tested = [index for index, losses in enumerate(shared) if comparable or losses.has_main]
    p_values = holm(pairwise_p_values([shared[index] for index in tested]))
    verdicts[np.ix_(tested, tested)] = p_values >= SIGNIFICANCE
    np.fill_diagonal(verdicts, False)
    return verdicts


def compare_pair(first: Losses, second: Losses, subset: str = ALL) -> Pair:
    (first, second), items = _on_shared_items([first, second], subset)
    is_on_main = first.has_main and second.has_main
    of_first, of_second = (first.main, second.main) if is_on_main else (first.fallback, second.fallback)
    p_value = float(pairwise_p_values([first, second])[0, 1])
    return Pair(is_on_main, items, of_second - of_first, beyond_rounding(of_first, of_second), p_value)


def beyond_rounding(first: Floats | float, second: Floats | float) -> Bools:
    """Mark the losses that differ by more than two ways of writing the same bets could explain."""
    size = np.maximum(np.abs(first), np.abs(second))
    return np.abs(first - second) > _ROUNDING * np.maximum(size, 1)


def pairwise_p_values(systems: Sequence[Losses]) -> Floats:
    """Test each pair on its main losses, or on the fallback if either system lacks the main score."""
    if not systems:
        return np.ones((0, 0))
    with_main = [index for index, losses in enumerate(systems) if losses.has_main]
    if len(with_main) == len(systems):
        return _p_values_beyond_rounding(np.array([losses.main for losses in systems]))
    p_values = _p_values_beyond_rounding(np.array([losses.fallback for losses in systems]))
    if with_main:
        main = np.array([systems[index].main for index in with_main])
        p_values[np.ix_(with_main, with_main)] = _p_values_beyond_rounding(main)
    return p_values


def _p_values_beyond_rounding(losses: Floats) -> Floats:
    """A t-test knows no scale: it is as sure of a rounding error on every item as of a real lead."""
    p_values = paired_p_values(losses)
    if not losses.size:
        return p_values
    means = losses.mean(axis=1)
    return np.where(beyond_rounding(means[:, None], means), p_values, 1)


def paired_p_values(values: Floats) -> Floats:
    """Return the two-sided paired t-test of every pair of rows, as a square matrix."""
    systems, items = values.shape
    if systems < 2 or items < 2:
        return np.ones((systems, systems))
    means = values.mean(axis=1)
    firsts, seconds = np.triu_indices(systems, 1)
    squares = _squared_distances(values - means[:, None])[firsts, seconds]
    errors = np.sqrt(squares / (items * (items - 1)))
    gaps = np.abs(means[firsts] - means[seconds])
    p_values = np.ones((systems, systems))
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values[firsts, seconds] = np.where(gaps == 0, 1, two_sided_p_values(gaps / errors, items - 1))
    return np.minimum(p_values, p_values.T)


def holm(p_values: Floats) -> Floats:
    """Correct a square matrix of p-values for the number of its pairs."""
    rows, columns = np.triu_indices(len(p_values), 1)
    pair_values = p_values[rows, columns]
    order = np.argsort(pair_values)
    pairs_left = np.arange(len(order), 0, -1)
    rising = np.maximum.accumulate(pair_values[order] * pairs_left)
    corrected = np.ones_like(p_values)
    corrected[rows[order], columns[order]] = np.minimum(rising, 1)
    return np.minimum(corrected, corrected.T)


def _on_shared_items(systems: Sequence[Losses], subset: str) -> tuple[Sequence[Losses], Bools]:
    """Keep the items that are in the subset for every one of the systems, and mark them."""
    if subset == ALL:
        return systems, np.ones(len(systems[0].main), bool)
    items = np.logical_and.reduce([losses.subsets[subset] for losses in systems])
    return [Losses(losses.main[items], losses.fallback[items]) for losses in systems], items


def _squared_distances(values: Floats) -> Floats:
    """Return the squared Euclidean distance of each pair of rows, as a square matrix."""
    squares, is_noise = _by_products(values - values.mean(axis=0))
    # Products cancel to noise for nearly equal systems, so those are measured again, from one of their own.
    for origin in range(len(values)):
        if not is_noise[origin].any():
            continue
        close = np.append(np.flatnonzero(is_noise[origin]), origin)
        pairs = np.ix_(close, close)
        finer_squares, is_still_noise = _by_products(values[close] - values[origin])
        squares[pairs] = np.where(is_noise[pairs], finer_squares, squares[pairs])
        is_noise[pairs] &= is_still_noise
    return squares


def _by_products(rows: Floats) -> tuple[Floats, Bools]:
    """Return the squared distances of the rows, and mark those that have lost too many digits."""
    products = rows @ rows.T
    lengths = np.add.outer(products.diagonal(), products.diagonal())
    squares = lengths - 2 * products
    is_noise = squares < _LEAST_DISTANCE_SHARE * lengths
    np.fill_diagonal(is_noise, False)
    return squares, is_noise
