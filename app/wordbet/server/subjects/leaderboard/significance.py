"""Paired tests between submissions, from their rows."""

import threading
from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from wordbet.base.arrays import Bools
from wordbet.game.comparison import Outcomes, pairwise_p_values
from wordbet.game.statistics import SIGNIFICANCE, holm
from wordbet.game.words.summary import adjusted_log_bets
from wordbet.server.foundation.background import have_done, start
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.material import Material, Share
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.leaderboard.views import Subset
from wordbet.server.subjects.scores.cache import basis_of, scored_rows
from wordbet.server.subjects.scores.stored import Results

# The tests of so few systems take less time than a reader would notice.
MOST_QUICK_SYSTEMS = 100
_OUTCOMES_BYTES = 224 * 2**20
_VERDICTS_BYTES = 32 * 2**20
# What an entry costs beside its arrays.
_ENTRY_BYTES = 1000

# Even the largest matrix must fit, since readers wait until they find it here.
_VERDICTS: LRUCache[Hashable, Bools] = LRUCache(
    _VERDICTS_BYTES, getsizeof=lambda verdicts: min(verdicts.nbytes + _ENTRY_BYTES, _VERDICTS_BYTES)
)
_VERDICTS_LOCK = threading.Lock()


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
    if subset == "all":
        return [each.outcomes for each in loaded], np.ones_like(unknown_to_any)
    return [each.outcomes.select(~unknown_to_any) for each in loaded], ~unknown_to_any


def indistinct_pairs(
    site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share, subset: Subset, *, wait: bool
) -> Bools | None:
    """Return which pairs the test cannot tell apart, with Holm's correction; none that cannot be tested.

    Without `wait`, tests that would take long are only started, and give None until they are done.
    """
    if len(all_results) < 2:
        return np.zeros((len(all_results), len(all_results)), bool)
    key = (basis_of(campaign, share), subset, *(results.rows_key for results in all_results))
    test = partial(_test_all_pairs, key, site, campaign, all_results, share, subset)
    with _VERDICTS_LOCK:
        verdicts = _VERDICTS.get(key)
    if verdicts is not None:
        return verdicts
    is_long = len(all_results) > MOST_QUICK_SYSTEMS
    # One long test at a time for a board, or a stream of submissions would pile up tests that nobody will read.
    work_key = (campaign.id, share, subset) if is_long else key
    if is_long and not wait:
        start(test, key=work_key, is_long=True)
        return None
    have_done(test, key=work_key, is_long=is_long)
    return test()


@cached(_VERDICTS, key=lambda key, *_: key, lock=_VERDICTS_LOCK)
def _test_all_pairs(
    key: Hashable, site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share, subset: Subset
) -> Bools:
    outcomes, _ = shared_outcomes(site, campaign, all_results, share, subset)
    # Ranks in different vocabularies do not compare, so there only systems with bets are tested.
    ranks_compare = not campaign.settings.own_vocabularies
    tested = [index for index, each in enumerate(outcomes) if ranks_compare or each.has_bets]
    p_values = holm(pairwise_p_values([outcomes[index] for index in tested]))
    verdicts = np.zeros((len(outcomes), len(outcomes)), bool)
    verdicts[np.ix_(tested, tested)] = p_values >= SIGNIFICANCE
    np.fill_diagonal(verdicts, False)
    return verdicts


def _loading_key(site: Site, campaign: Campaign, results: Results, share: Share) -> tuple[str, str]:
    return basis_of(campaign, share), results.rows_key


def _loaded_bytes(loaded: _Loaded) -> int:
    return loaded.outcomes.log_bets.nbytes + loaded.outcomes.log_ranks.nbytes + loaded.unknown.nbytes + _ENTRY_BYTES


@cached(LRUCache(_OUTCOMES_BYTES, getsizeof=_loaded_bytes), key=_loading_key, lock=threading.Lock())
def _load(site: Site, campaign: Campaign, results: Results, share: Share) -> _Loaded:
    rows = scored_rows(site, campaign, results, share, brief=True)
    missing_words = 0
    if campaign.settings.own_vocabularies:
        material = Material(site.files, campaign)
        own = material.vocabulary(results.vocabulary_key)
        missing_words = material.manifest.missing_words(own, material.vocabulary())
    outcomes = Outcomes(adjusted_log_bets(rows, missing_words), np.log2(rows.ranks))
    return _Loaded(outcomes, rows.unknown)
