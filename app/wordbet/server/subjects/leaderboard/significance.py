"""Paired tests between submissions, from their rows."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from wordbet.base.arrays import Bools, Floats
from wordbet.game.comparison import Outcomes, pairwise_p_values
from wordbet.game.statistics import holm
from wordbet.game.summary import adjusted_log_bets
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.material import Material, Share
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.leaderboard.views import Subset
from wordbet.server.subjects.scores.service import basis_of, scored_rows
from wordbet.server.subjects.scores.stored import Results

_OUTCOMES_BYTES = 224 * 2**20
_P_VALUES_BYTES = 32 * 2**20
# What an entry costs beside its arrays.
_ENTRY_BYTES = 1000


class _Loaded(NamedTuple):
    outcomes: Outcomes
    unknown: Bools


def shared_outcomes(
    site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share, subset: Subset
) -> tuple[list[Outcomes], Bools]:
    """Return each submission's outcomes on the compared items, and which of the share's items those are.

    Under own vocabularies, `known` means known to every one of the systems.
    """
    loaded = [_load(site, campaign, results, share) for results in all_results]
    unknown_to_any = np.logical_or.reduce([each.unknown for each in loaded])
    compared = ~unknown_to_any if subset == "known" else np.ones_like(unknown_to_any)
    return [each.outcomes.select(compared) for each in loaded], compared


def _comparison_key(
    site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share, subset: Subset
) -> tuple[str, ...]:
    return basis_of(campaign, share), subset, *(results.rows_key for results in all_results)


# With a condition, readers who want the same value wait for the one who is computing it.
@cached(
    LRUCache(_P_VALUES_BYTES, getsizeof=lambda p_values: p_values.nbytes + _ENTRY_BYTES),
    key=_comparison_key,
    condition=threading.Condition(),
)
def corrected_p_values(
    site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share, subset: Subset
) -> Floats:
    """Return the p-value of every pair, with Holm's correction."""
    if len(all_results) < 2:
        return np.ones((len(all_results), len(all_results)))
    outcomes, _ = shared_outcomes(site, campaign, all_results, share, subset)
    return holm(pairwise_p_values(outcomes))


def _loading_key(site: Site, campaign: Campaign, results: Results, share: Share) -> tuple[str, str]:
    return basis_of(campaign, share), results.rows_key


def _loaded_bytes(loaded: _Loaded) -> int:
    return loaded.outcomes.log_bets.nbytes + loaded.outcomes.log_ranks.nbytes + loaded.unknown.nbytes + _ENTRY_BYTES


@cached(LRUCache(_OUTCOMES_BYTES, getsizeof=_loaded_bytes), key=_loading_key, condition=threading.Condition())
def _load(site: Site, campaign: Campaign, results: Results, share: Share) -> _Loaded:
    rows = scored_rows(site, campaign, results, share)
    missing_words = 0
    if campaign.settings.own_vocabularies:
        material = Material(site.files, campaign)
        missing_words = material.manifest.missing_words(material.vocabulary(results.vocabulary_key))
    outcomes = Outcomes(adjusted_log_bets(rows, missing_words), np.log2(rows.ranks))
    return _Loaded(outcomes, rows.unknown)
