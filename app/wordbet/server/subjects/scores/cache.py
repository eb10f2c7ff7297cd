"""Scores as the campaign now stands: computed from stored results, and cached."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, cast

import orjson
from sqlalchemy import select
from sqlalchemy.dialects import postgresql, sqlite

from wordbet.server.foundation.background import have_done
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.scores.schemas import SubmissionScores
from wordbet.server.subjects.scores.tables import Summary
from wordbet.server.subjects.submissions.tables import Results

# Two threads that miss the same scores do not both compute them.
_COMPUTING = threading.Lock()
# Systems are scored together, up to so many rows in all, which take about 200 MiB.
_ROWS_AT_ONCE = 500_000


def scores_of(
    site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share
) -> dict[str, SubmissionScores]:
    """Return the scores by submission id: on `share`, or on the public one for results that lack it.

    It writes the cache, so call it outside a transaction.
    """
    by_share = defaultdict(list)
    for results in all_results:
        by_share[game_of(campaign).common_share([results], share)].append(results)
    scores: dict[str, SubmissionScores] = {}
    for own_share, group in by_share.items():
        scores |= _scores_on(site, campaign, group, own_share)
    return scores


def _scores_on(
    site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share
) -> dict[str, SubmissionScores]:
    basis = basis_of(campaign, share)
    visible = [game_of(campaign).visible_results(campaign, each, share) for each in all_results]
    keys = [_digest([basis, each.rows_key, each.windows_key]) for each in visible]
    cached = _cached(site, keys)
    missing = {key: results for key, results in zip(keys, visible, strict=True) if key not in cached}

    def compute_missing() -> None:
        for batch in _batches(campaign, missing):
            cached.update(_compute_once(site, campaign, batch, share))

    if missing:
        have_done(compute_missing, key=basis)
    return {
        results.submission_id: cast(SubmissionScores, cached[key])
        for key, results in zip(keys, all_results, strict=True)
    }


def fill_cache(site: Site, campaign: Campaign, results: Results) -> None:
    """Compute the scores of each share now, so that no page has to, not even at the closing."""
    scores_of(site, campaign, [results], "public")
    if campaign.settings.private_share:
        scores_of(site, campaign, [results], "private")


def basis_of(campaign: Campaign, share: Share) -> str:
    """Return a hash of all that a campaign contributes to its scores."""
    game = game_of(campaign)
    # With the names, so that a new score has the cached summaries made again.
    names = [score.name for score in game.scores.scores]
    return _digest([names, game.basis(campaign), sorted(campaign.exclusions), share])


def _batches(campaign: Campaign, by_key: dict[str, Results]) -> Iterator[dict[str, Results]]:
    """Group the results that can be scored together: they share a vocabulary, and fit in memory."""
    by_vocabulary = defaultdict(list)
    for key, results in by_key.items():
        by_vocabulary[results.vocabulary_key].append(key)
    size = max(_ROWS_AT_ONCE // campaign.settings.item_count, 1)
    for keys in by_vocabulary.values():
        for start in range(0, len(keys), size):
            yield {key: by_key[key] for key in keys[start : start + size]}


def _compute_once(site: Site, campaign: Campaign, batch: dict[str, Results], share: Share) -> dict[str, dict[str, Any]]:
    with _COMPUTING:
        cached_meanwhile = _cached(site, list(batch))
        missing = {key: results for key, results in batch.items() if key not in cached_meanwhile}
        if not missing:
            return cached_meanwhile
        new_scores = game_of(campaign).summarise(site, campaign, list(missing.values()), share)
        computed = dict(zip(missing, new_scores, strict=True))
        summaries = [
            {"id": key, "submission_id": missing[key].submission_id, "scores": computed[key]} for key in missing
        ]
        dialect = sqlite if site.engine.dialect.name == "sqlite" else postgresql
        with site.transaction() as db:
            db.execute(dialect.insert(Summary).on_conflict_do_nothing(), summaries)
        return cached_meanwhile | computed


def _cached(site: Site, keys: list[str]) -> dict[str, dict[str, Any]]:
    if not keys:
        return {}
    with site.transaction() as db:
        return dict(db.execute(select(Summary.id, Summary.scores).where(Summary.id.in_(keys))).all())


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(orjson.dumps(parts)).hexdigest()
