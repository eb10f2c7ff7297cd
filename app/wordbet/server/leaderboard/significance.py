"""Paired tests between submissions, from their rows."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from wordbet.base.arrays import Bools, Floats
from wordbet.game.comparison import Outcomes, pairwise_p_values
from wordbet.game.statistics import holm
from wordbet.game.summary import adjusted_log_bets
from wordbet.server.campaigns.material import Material, Share
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.leaderboard.scores import basis_of, scored_rows
from wordbet.server.leaderboard.views import Subset
from wordbet.server.site import Site
from wordbet.server.submissions.tables import Submission

Value = TypeVar("Value")
_CACHE_BYTES = 256 * 2**20


class _ArrayCache:
    """Least recently used, bounded in bytes. One thread computes at a time, so that no work is repeated."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0
        self._computing = threading.RLock()

    def get(self, key: Hashable, compute: Callable[[], Value], size: int) -> Value:
        with self._computing:
            if key not in self._entries:
                self._entries[key] = compute(), size
                self._bytes += size
            self._entries.move_to_end(key)
            while self._bytes > _CACHE_BYTES and len(self._entries) > 1:
                self._bytes -= self._entries.popitem(last=False)[1][1]
            return self._entries[key][0]


_cache = _ArrayCache()


def shared_outcomes(
    site: Site, campaign: Campaign, submissions: Sequence[Submission], share: Share, subset: Subset
) -> tuple[list[Outcomes], Bools]:
    """Return each submission's outcomes on the compared items, and which of the share's items those are.

    Under own vocabularies, `known` means known to every one of the systems.
    """
    basis, size = basis_of(campaign, share), 17 * campaign.settings.items
    loaded = [
        _cache.get((basis, each.rows_key), lambda each=each: _load(site, campaign, each, share), size)  # type: ignore[misc]
        for each in submissions
    ]
    unknown = np.logical_or.reduce([unknown for _, unknown in loaded])
    compared = ~unknown if subset == "known" else np.ones_like(unknown)
    return [outcomes.select(compared) for outcomes, _ in loaded], compared


def corrected_p_values(
    site: Site, campaign: Campaign, submissions: Sequence[Submission], share: Share, subset: Subset
) -> Floats:
    """Return the test of every pair, with Holm's correction."""

    def compute() -> Floats:
        return holm(pairwise_p_values(shared_outcomes(site, campaign, submissions, share, subset)[0]))

    if len(submissions) < 2:
        return np.ones((len(submissions), len(submissions)))
    key = (basis_of(campaign, share), subset, tuple(each.rows_key for each in submissions))
    return _cache.get(key, compute, 8 * len(submissions) ** 2 + 1000)


def _load(site: Site, campaign: Campaign, submission: Submission, share: Share) -> tuple[Outcomes, Bools]:
    rows, missing_words = scored_rows(site, campaign, submission, share), 0
    if campaign.settings.own_vocabularies:
        material = Material(site.files, campaign)
        missing_words = material.manifest.missing_words(material.vocabulary(submission.vocabulary_key))
    return Outcomes(adjusted_log_bets(rows, missing_words), np.log2(rows.ranks)), rows.unknown
