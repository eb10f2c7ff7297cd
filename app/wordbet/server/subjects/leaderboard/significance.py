"""Paired tests between submissions, from their rows."""

import threading
from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from wordbet.base.arrays import Bools, Floats
from wordbet.game.comparison import Outcomes, pairwise_p_values
from wordbet.game.statistics import holm
from wordbet.game.summary import adjusted_log_bets
from wordbet.server.foundation.background import have_done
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

# Even the largest matrix must fit, since readers wait until they find it here.
_P_VALUES: LRUCache[Hashable, Floats] = LRUCache(
    _P_VALUES_BYTES, getsizeof=lambda p_values: min(p_values.nbytes + _ENTRY_BYTES, _P_VALUES_BYTES)
)
_P_VALUES_LOCK = threading.Lock()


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


def corrected_p_values(
    site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share, subset: Subset
) -> Floats:
    """Return the p-value of every pair, with Holm's correction; NaN for a pair that cannot be tested."""
    if len(all_results) < 2:
        return np.ones((len(all_results), len(all_results)))
    key = (basis_of(campaign, share), subset, *(results.rows_key for results in all_results))
    test = partial(_test_all_pairs, key, site, campaign, all_results, share, subset)
    with _P_VALUES_LOCK:
        is_cached = key in _P_VALUES
    if not is_cached:
        have_done(test, key=key)
    return test()


@cached(_P_VALUES, key=lambda key, *_: key, lock=_P_VALUES_LOCK)
def _test_all_pairs(
    key: Hashable, site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share, subset: Subset
) -> Floats:
    outcomes, _ = shared_outcomes(site, campaign, all_results, share, subset)
    if not campaign.settings.own_vocabularies:
        return holm(pairwise_p_values(outcomes))
    # Ranks in different vocabularies do not compare, so only systems with bets are tested.
    betting = [index for index, each in enumerate(outcomes) if each.has_bets]
    p_values = np.full((len(outcomes), len(outcomes)), np.nan)
    p_values[np.ix_(betting, betting)] = holm(pairwise_p_values([outcomes[index] for index in betting]))
    return p_values


def _loading_key(site: Site, campaign: Campaign, results: Results, share: Share) -> tuple[str, str]:
    return basis_of(campaign, share), results.rows_key


def _loaded_bytes(loaded: _Loaded) -> int:
    return loaded.outcomes.log_bets.nbytes + loaded.outcomes.log_ranks.nbytes + loaded.unknown.nbytes + _ENTRY_BYTES


@cached(LRUCache(_OUTCOMES_BYTES, getsizeof=_loaded_bytes), key=_loading_key, lock=threading.Lock())
def _load(site: Site, campaign: Campaign, results: Results, share: Share) -> _Loaded:
    rows = scored_rows(site, campaign, results, share)
    missing_words = 0
    if campaign.settings.own_vocabularies:
        material = Material(site.files, campaign)
        own = material.vocabulary(results.vocabulary_key)
        missing_words = material.manifest.missing_words(own, material.vocabulary())
    outcomes = Outcomes(adjusted_log_bets(rows, missing_words), np.log2(rows.ranks))
    return _Loaded(outcomes, rows.unknown)
