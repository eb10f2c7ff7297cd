"""A pass's second move: where the curvature that `newton_steps` assumes is far too high, groups of weights slide."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.base.pairs import ABSENT
from wordbet.base.threads import do_in_threads
from wordbet.lm.exponential.objective import Objective, Point, Problem

# Rarer groups converge well without sliding.
_LEAST_GROUP_COUNT = 12
# Groups overlap, so together their full moves would overshoot.
_SLIDE_SHARE = 0.2

# What is summed of a group's free members, and how far they can move before one of them reaches zero.
_MASS, _SLOPE, _MEMBERS, _LOW, _HIGH = range(5)
_EMPTY_SUMS = (0.0, 0.0, 0.0, -1.0, 1.0)


class Groups:
    """Features whose weights can move together and hardly change the likelihood.

    Either those of one condition, as normalising undoes the move; or those that split a *leader*'s events between
    them, while the leader moves the other way.
    """

    def __init__(self, problem: Problem, objective: Objective) -> None:
        self._parts = objective.parts
        conditions = np.searchsorted(problem.features.offsets, objective.features, side="right")
        self._partitions = [_Partition(conditions, objective.counts, has_leaders=False)]
        if problem.leaders is not None:
            leaders = objective.positions_of(problem.leaders)
            self._partitions.append(_Partition(leaders, objective.counts, has_leaders=True))

    def slide(self, stepped: Floats, point: Point, caution: float, ridge: float) -> None:
        """Add to `stepped` a share of what Newton's step along each group lacks, but take no weight past zero."""
        share = _SLIDE_SHARE / caution
        all_moves = do_in_threads(lambda partition: partition.moves(stepped, point, share, ridge), self._partitions)

        def move_members(part: slice) -> None:
            for partition, moves in zip(self._partitions, all_moves, strict=True):
                _move_members(stepped[part], point.weights[part], partition.groups[part], moves)

        do_in_threads(move_members, self._parts)
        for partition, moves in zip(self._partitions, all_moves, strict=True):
            _move_leaders(stepped, partition.leaders, moves)


class _Partition:
    """Groups that share no member. Their labels are their leaders, if they have any."""

    def __init__(self, labels: Ints, counts: Floats, *, has_leaders: bool) -> None:
        is_labelled = labels != ABSENT
        totals = np.bincount(labels[is_labelled], counts[is_labelled])
        kept = np.flatnonzero(totals >= _LEAST_GROUP_COUNT)
        group_of_label = np.full(len(totals) + 1, ABSENT, np.int32)
        group_of_label[kept] = np.arange(len(kept))
        self.groups = group_of_label[labels]  # of each feature, or ABSENT
        self.leaders = kept if has_leaders else np.full_like(kept, ABSENT)
        self._counts = totals[kept].astype(np.float64)

    def moves(self, stepped: Floats, point: Point, share: float, ridge: float) -> Floats:
        state = (stepped, point.weights, point.expected, point.slopes)
        sums = np.tile(_EMPTY_SUMS, (len(self._counts), 1))
        _sum_members(*state, self.groups, sums)
        return _moves(*state, sums, self.leaders, self._counts, share, ridge)


@kernel
def _sum_members(
    stepped: Floats, weights: Floats, expected: Floats, slopes: Floats, groups: Ints, sums: Floats
) -> None:
    """A member is free if its step has kept its sign."""
    for feature, group in enumerate(groups):
        weight = stepped[feature]
        if group == ABSENT or not weight * weights[feature] > 0:
            continue
        row = np.uint32(group)
        sums[row, _MASS] += expected[feature]
        sums[row, _SLOPE] += slopes[feature]
        sums[row, _MEMBERS] += 1
        sums[row, _LOW] = max(sums[row, _LOW], -weight if weight > 0 else -1.0)
        sums[row, _HIGH] = min(sums[row, _HIGH], -weight if weight < 0 else 1.0)


@kernel
def _moves(
    stepped: Floats,
    weights: Floats,
    expected: Floats,
    slopes: Floats,
    sums: Floats,
    leaders: Ints,
    counts: Floats,
    share: float,
    ridge: float,
) -> Floats:
    moves = np.zeros(len(leaders))
    for group, leader in enumerate(leaders):
        mass, slope, members, low, high = sums[group]
        stiffness = ridge * members
        if mass < counts[group] / 2:
            continue
        if leader == ABSENT:
            curvature = mass * (1 - mass / counts[group])
        elif stepped[leader] * weights[leader] > 0:
            curvature = expected[leader] - mass
            slope -= slopes[leader]
            stiffness += ridge
            if stepped[leader] > 0:
                high = min(high, stepped[leader])
            else:
                low = max(low, stepped[leader])
        else:
            continue
        lacking = max(1 / (max(curvature, 0.0) + stiffness) - 1 / (mass + stiffness), 0.0)
        moves[group] = min(max(-share * slope * lacking, low), high)
    return moves


@kernel
def _move_members(stepped: Floats, weights: Floats, groups: Ints, moves: Floats) -> None:
    for feature, group in enumerate(groups):
        if group != ABSENT and stepped[feature] * weights[feature] > 0:
            stepped[feature] = _short_of_zero(stepped[feature], moves[np.uint32(group)])


@kernel
def _move_leaders(stepped: Floats, leaders: Ints, moves: Floats) -> None:
    for group, leader in enumerate(leaders):
        if leader != ABSENT:
            stepped[leader] = _short_of_zero(stepped[leader], -moves[group])


@kernel
def _short_of_zero(weight: float, move: float) -> float:
    """The moves of two groups may add up to more than either allows."""
    moved = weight + move
    return moved if moved * weight > 0 else 0.0
