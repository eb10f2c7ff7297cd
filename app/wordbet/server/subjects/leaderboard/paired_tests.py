"""When a leaderboard's paired tests are run, and for how long their verdicts are kept."""

import threading
from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np
from cachetools import LRUCache, cached

from wordbet.base.arrays import Bools
from wordbet.evaluation.paired_tests import Losses, indistinct_pairs
from wordbet.server.foundation.background import have_done, start
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.scores.cache import basis_of
from wordbet.server.subjects.submissions.tables import Results

# The tests of so few systems take less time than a reader would notice.
MOST_QUICK_SYSTEMS = 100
_LOSSES_BYTES = 224 * 2**20
_VERDICTS_BYTES = 32 * 2**20
# What an entry costs beside its arrays.
_ENTRY_BYTES = 1000

# Even the largest matrix must fit, since readers wait until they find it here.
_VERDICTS: LRUCache[Hashable, Bools] = LRUCache(
    _VERDICTS_BYTES, getsizeof=lambda verdicts: min(verdicts.nbytes + _ENTRY_BYTES, _VERDICTS_BYTES)
)
_VERDICTS_LOCK = threading.Lock()
# One new submission has every pair tested again, and those of a large board would take seconds to read.
_LOSSES: LRUCache[Hashable, Losses] = LRUCache(
    _LOSSES_BYTES, getsizeof=lambda losses: min(losses.nbytes + _ENTRY_BYTES, _LOSSES_BYTES)
)
_LOSSES_LOCK = threading.Lock()


def level_pairs(
    site: Site,
    campaign: Campaign,
    all_results: Sequence[Results],
    share: Share,
    subset: str,
    domain: str | None,
    *,
    wait: bool,
) -> Bools | None:
    """Return which pairs the test cannot tell apart, with Holm's correction; none that cannot be tested.

    Without `wait`, tests that would take long are only started, and give None until they are done.
    """
    if len(all_results) < 2:
        return np.zeros((len(all_results), len(all_results)), bool)
    key = (basis_of(campaign, share), subset, domain, *map(_keys_of, all_results))
    test = partial(_test_all_pairs, key, site, campaign, all_results, share, subset, domain)
    with _VERDICTS_LOCK:
        verdicts = _VERDICTS.get(key)
    if verdicts is not None:
        return verdicts
    is_long = len(all_results) > MOST_QUICK_SYSTEMS
    # One long test at a time for a board, or a stream of submissions would pile up tests that nobody will read.
    work_key = (campaign.id, share, subset, domain) if is_long else key
    if is_long and not wait:
        start(test, key=work_key, is_long=True)
        return None
    have_done(test, key=work_key, is_long=is_long)
    return test()


@cached(_VERDICTS, key=lambda key, *_: key, lock=_VERDICTS_LOCK)
def _test_all_pairs(
    key: Hashable,
    site: Site,
    campaign: Campaign,
    all_results: Sequence[Results],
    share: Share,
    subset: str,
    domain: str | None,
) -> Bools:
    losses = _losses_of(site, campaign, all_results, share, domain)
    can_fall_back = campaign.settings.is_comparable and game_of(campaign).scores.fallback is not None
    return indistinct_pairs(losses, subset, comparable=can_fall_back)


def _keys_of(results: Results) -> Hashable:
    return results.rows_key, results.windows_key


def _losses_of(
    site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share, domain: str | None
) -> list[Losses]:
    basis = basis_of(campaign, share)
    keys = {results: (basis, domain, _keys_of(results)) for results in all_results}
    with _LOSSES_LOCK:
        found = {key: _LOSSES[key] for key in keys.values() if key in _LOSSES}
    missing = [results for results in all_results if keys[results] not in found]
    new_losses = game_of(campaign).losses(site, campaign, missing, share, domain)
    loaded = {keys[results]: losses for results, losses in zip(missing, new_losses, strict=True)}
    with _LOSSES_LOCK:
        _LOSSES.update(loaded.items())
    found |= loaded
    return [found[keys[results]] for results in all_results]
