"""A submission's scores, from its rows."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.threads import map_in_threads
from wordbet.game.scores import finite_or_none
from wordbet.game.statistics import percentile_interval, resampled_means
from wordbet.game.words.rows import ItemRows

SCORING_VERSION = 1
# Raise it when a summary is corrected, to have a server make its cached ones again. It is in no signature.
SUMMARY_VERSION = 4

Scores = dict[str, Any]
Columns = dict[str, Floats]  # one value an item
Means = dict[str, Floats]  # of each column: over the items, or over each resample of them
Statistic = Callable[[Means], Floats]


@dataclass(frozen=True)
class ScoreRules:
    """The constants of Clarkson and Robinson's measures."""

    entropy_weight: float = 0.1
    low_bet_bits: tuple[int, ...] = (5, 10, 15, 20)


@dataclass(frozen=True)
class TextFacts:
    """What the whole test text adds to the items, under one vocabulary."""

    missing_words: int  # those that a bet on <unk> is shared among
    inclusions: Floats  # per item: the probability that its word was drawn
    controls: Floats  # per item: the reference model's ln bet
    control_mean: float  # over every word of the text
    known_control_mean: float

    def select(self, rows: Ints | Bools) -> "TextFacts":
        return replace(self, inclusions=self.inclusions[rows], controls=self.controls[rows])

    def without_control(self) -> "TextFacts":
        """Return facts under which `pp_text` is the weighted mean alone."""
        return replace(self, controls=np.zeros_like(self.controls), control_mean=0, known_control_mean=0)


def summarise(rows: ItemRows, rules: ScoreRules, facts: TextFacts | None = None) -> dict[str, Scores]:
    """Return the scores of `all` and `known` items. An infinite or undefined score is None."""
    return summarise_each([rows], rules, facts)[0]


def summarise_each(
    systems: Sequence[ItemRows], rules: ScoreRules, facts: TextFacts | None = None
) -> list[dict[str, Scores]]:
    """Summarise systems that share their items and their vocabulary. Together they take far less time than apart."""
    # Rows that different releases made might not agree on which answers are unknown.
    if len({rows.unknown.tobytes() for rows in systems}) > 1:
        return [summarise(rows, rules, facts) for rows in systems]
    known = ~systems[0].unknown
    known_facts = None
    if facts:
        known_facts = replace(facts.select(known), control_mean=facts.known_control_mean)
    rank_only = [rows.rank_only for rows in systems]

    def scores_of(subset: str) -> list[Scores]:
        if subset == "all":
            return _scores(systems, rank_only, facts, rules)
        return _scores([rows.select(known) for rows in systems], rank_only, known_facts, rules)

    all_scores, known_scores = map_in_threads(scores_of, ["all", "known"])
    return [{"all": one, "known": other} for one, other in zip(all_scores, known_scores, strict=True)]


def summarise_domains(
    systems: Sequence[ItemRows], domains: Sequence[str], rules: ScoreRules, facts: TextFacts | None = None
) -> list[dict[str, Scores]]:
    """Return each system's scores on all items of each domain, in order of name. `domains` has one for each row."""
    places_by_domain = defaultdict(list)
    for place, domain in enumerate(domains):
        places_by_domain[domain].append(place)
    rank_only = [rows.rank_only for rows in systems]
    summaries: list[dict[str, Scores]] = [{} for _ in systems]
    for domain in sorted(places_by_domain):
        places = np.array(places_by_domain[domain])
        # The control's mean is that of the whole text, and would pull every domain towards it.
        own_facts = facts.select(places).without_control() if facts else None
        all_scores = _scores([rows.select(places) for rows in systems], rank_only, own_facts, rules)
        for summary, scores in zip(summaries, all_scores, strict=True):
            summary[domain] = scores
    return summaries


def adjusted_log_bets(rows: ItemRows, missing_words: int) -> Floats:
    """Return ln bet, with a bet on `<unk>` shared among the words that it stands for."""
    with np.errstate(divide="ignore"):
        return np.log(rows.bets) - rows.unknown * math.log(max(missing_words, 1))


def list_warnings(rows: ItemRows, vocabulary_size: int) -> list[str]:
    """Return what a team should know about its lists. Nothing here depends on the answers."""
    has_unlisted = rows.lengths < vocabulary_size
    without_tail = int((has_unlisted & (rows.tail_bets == 0)).sum())
    with_zeros = int(rows.lists_zero.sum())
    warnings = []
    if without_tail:
        warnings.append(
            f"{without_tail:,} of {len(rows):,} lists leave nothing for unlisted words. "
            "If one of them misses its answer, PP_Sh is infinite."
        )
    if with_zeros:
        warnings.append(
            f"{with_zeros:,} of {len(rows):,} lists have a zero bet on a listed word. If that is an answer, PP_Sh is "
            "infinite. Check that nothing rounded the bets, as pandas' to_json does below 1e-10."
        )
    return warnings


def _scores(
    systems: Sequence[ItemRows], rank_only: Sequence[bool], facts: TextFacts | None, rules: ScoreRules
) -> list[Scores]:
    """Return each system's scores on one subset. All intervals come from one set of resamples."""
    with np.errstate(all="ignore"):
        shared = _control_columns(facts) if facts else {}
        measures = [_measures(*system, facts, shared) for system in zip(systems, rank_only, strict=True)]
        shared_resamples, *resamples = _resampled([shared, *(columns for columns, _ in measures)])
        shared_means = _means(shared)
        all_scores = []
        for index, (columns, statistics) in enumerate(measures):
            scores = _counts(systems[index])
            scores |= _with_intervals(statistics, _means(columns) | shared_means, resamples[index] | shared_resamples)
            if not rank_only[index]:
                scores |= _bet_scores(systems[index], rules)
            all_scores.append(scores)
    return all_scores


def _counts(rows: ItemRows) -> Scores:
    return {
        "items": len(rows),
        "in_list": int(rows.listed.sum()),
        "rank_1": int((rows.listed & (rows.ranks <= 1)).sum()),
        "rank_5": int((rows.listed & (rows.ranks <= 5)).sum()),
    }


def _measures(
    rows: ItemRows, rank_only: bool, facts: TextFacts | None, shared: Columns
) -> tuple[Columns, dict[str, Statistic]]:
    """Return a system's columns, and the scores that follow from their means and those of the `shared` ones."""
    columns: Columns = {
        "listed": rows.listed.astype(float),
        "listed_rank": rows.listed * rows.ranks,
        "rank": rows.ranks,
        "log_rank": np.log2(rows.ranks),
        "reciprocal": rows.listed / rows.ranks,
    }
    statistics: dict[str, Statistic] = {
        "mean_rank": lambda mean: mean["listed_rank"] / mean["listed"],
        "mean_rank_all": lambda mean: mean["rank"],
        "mean_log_rank": lambda mean: mean["log_rank"],
        "mrr": lambda mean: mean["reciprocal"],
    }
    if not rank_only:
        columns["log_bet"] = np.log(rows.bets)
        statistics = {"pp_sh": lambda mean: np.exp(-mean["log_bet"]), **statistics}
    if facts and not rank_only:
        columns["adjusted"] = adjusted_log_bets(rows, facts.missing_words)
        columns["wy"] = shared["w"] * columns["log_bet"]
        columns["wxy"] = shared["wx"] * columns["log_bet"]
        statistics["pp_adjusted"] = lambda mean: np.exp(-mean["adjusted"])
        statistics["pp_text"] = lambda mean: np.exp(-_regression_estimate(mean))
    return columns, statistics


def _means(columns: Columns) -> Means:
    return {name: values.sum() / len(values) for name, values in columns.items()}


def _resampled(tables: Sequence[Columns]) -> list[Means]:
    means = iter(resampled_means([column for table in tables for column in table.values()]))
    return [{name: next(means) for name in table} for table in tables]


def _with_intervals(statistics: dict[str, Statistic], means: Means, resamples: Means) -> Scores:
    """Return each statistic with its bootstrap interval."""
    scores = {}
    for name, statistic in statistics.items():
        score = finite_or_none(statistic(means))
        low, high = (np.nan, np.nan) if score is None else percentile_interval(statistic(resamples))
        scores[name] = score
        scores[f"{name}_low"] = finite_or_none(low)
        scores[f"{name}_high"] = finite_or_none(high)
    return scores


def _control_columns(facts: TextFacts) -> Columns:
    """Return what all systems share of a regression, weighted by w, of the ln bet y on the control's gap x."""
    weights = 1 / facts.inclusions
    gaps = facts.controls - facts.control_mean
    return {"w": weights, "wx": weights * gaps, "wxx": weights * gaps**2}


def _regression_estimate(mean: Means) -> Floats:
    """Return the weighted mean ln bet, moved along its regression line to where the control has its true mean."""
    x = mean["wx"] / mean["w"]
    y = mean["wy"] / mean["w"]
    variance = mean["wxx"] / mean["w"] - x * x
    covariance = mean["wxy"] / mean["w"] - x * y
    slope = np.where(variance > 1e-9, covariance / variance, 0)
    return y - x * slope


def _bet_scores(rows: ItemRows, rules: ScoreRules) -> Scores:
    def mean(values: Floats) -> float | None:
        return finite_or_none(values.sum() / len(values))

    # Clarkson and Robinson mix the answer's bet with the list's entropy: as logarithms, and as probabilities.
    weight = rules.entropy_weight
    mixed_logs = (1 - weight) * np.log2(rows.bets) - weight * rows.entropies
    mixed_bets = (1 - weight) * rows.bets + weight * 2**-rows.entropies
    return {
        "zero_bets": int((rows.bets == 0).sum()),
        "mean_entropy": mean(rows.entropies),
        "low_bets": {f"2^-{bits}": int((rows.bets <= 2.0**-bits).sum()) for bits in rules.low_bet_bits},
        "c_log": mean(mixed_logs),
        "c_exp": mean(np.log2(mixed_bets)),
    }
