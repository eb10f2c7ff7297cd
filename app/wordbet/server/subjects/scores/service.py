"""Scores as the campaign now stands: computed from stored results, and cached."""

import hashlib
import threading
from collections.abc import Sequence
from typing import Any, cast

import orjson
from sqlalchemy import select
from sqlalchemy.dialects import postgresql, sqlite

from wordbet.formats.report import score_report
from wordbet.game.rows import ItemRows
from wordbet.game.summary import SCORING_VERSION, list_warnings
from wordbet.game.windows.rules import WindowRank
from wordbet.game.windows.summary import summarise_ranks
from wordbet.server.foundation.background import have_done
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.material import Material, Share, scored_item_ids, window_ids
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.scores.schemas import SubmissionScores
from wordbet.server.subjects.scores.stored import Results
from wordbet.server.subjects.scores.tables import Summary

# Raise it when a score is added, to have cached summaries made again. Unlike SCORING_VERSION, it is in no signature.
SUMMARY_VERSION = 3
# Two threads that miss the same scores do not both compute them.
_COMPUTING = threading.Lock()


def scores_of(
    site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share
) -> dict[str, SubmissionScores]:
    """Return the scores by submission id. It writes the cache, so call it outside a transaction."""
    basis = basis_of(campaign, share)
    keys = [_digest([basis, each.rows_key, _shown_windows_key(campaign, each, share)]) for each in all_results]
    cached = _cached(site, keys)
    missing = {key: results for key, results in zip(keys, all_results, strict=True) if key not in cached}

    def compute_missing() -> None:
        for key, results in missing.items():
            cached[key] = _compute_once(site, campaign, results, share, key)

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
    versions = [SCORING_VERSION, SUMMARY_VERSION]
    sample_key = campaign.files["manifest.json" if campaign.has_text else "answers.jsonl"]
    return _digest([versions, sample_key, sorted(campaign.exclusions), share, campaign.settings.score_rules])


def scored_rows(site: Site, campaign: Campaign, results: Results, share: Share) -> ItemRows:
    """Return the rows of the share's items, but for the excluded ones."""
    return results.rows(site.files).select(scored_item_ids(campaign, share) - 1)


def scored_ranks(site: Site, campaign: Campaign, results: Results, share: Share) -> list[WindowRank] | None:
    """Return the ranks of the share's windows, or None unless it has them all, and they may show."""
    stored = results.ranks(site.files) if _shown_windows_key(campaign, results, share) else {}
    windows = window_ids(campaign, share).tolist()
    if not windows or not all(window in stored for window in windows):
        return None
    return [stored[window] for window in windows]


def _shown_windows_key(campaign: Campaign, results: Results, share: Share) -> str | None:
    """Sampled windows count in the public share too, but a team's final run stays hidden until the finals."""
    is_hidden = campaign.settings.samples_windows and share == "public" and not campaign.is_final
    return None if is_hidden and not results.of_baseline else results.windows_key


def _compute_once(site: Site, campaign: Campaign, results: Results, share: Share, key: str) -> dict[str, Any]:
    with _COMPUTING:
        cached_meanwhile = _cached(site, [key])
        if cached_meanwhile:
            return cached_meanwhile[key]
        scores = _compute(site, campaign, results, share)
        dialect = sqlite if site.engine.dialect.name == "sqlite" else postgresql
        insert = dialect.insert(Summary).values(id=key, submission_id=results.submission_id, scores=scores)
        with site.transaction() as db:
            db.execute(insert.on_conflict_do_nothing())
        return scores


def _compute(site: Site, campaign: Campaign, results: Results, share: Share) -> dict[str, Any]:
    material = Material(site.files, campaign)
    settings = campaign.settings
    rows = scored_rows(site, campaign, results, share)
    vocabulary = material.vocabulary(results.vocabulary_key)
    scores = score_report(
        rows,
        material.answers,
        vocabulary,
        top=settings.top,
        rules=settings.score_rules,
        manifest=material.manifest if campaign.has_text else None,
        seed=settings.seed,
        common=material.vocabulary(),
    )
    scores["windows"] = None
    ranks = scored_ranks(site, campaign, results, share)
    if ranks:
        scores["windows"] = summarise_ranks(ranks)
        window_rules = f"{settings.window_length}-{settings.max_rank}-{settings.query_budget}"
        scores["signature"] += f"|windows:{len(ranks)}x{window_rules}"
    if settings.samples_windows:
        scores["signature"] += f"|window_sample:{settings.window_sample}"
    scores["share"] = share
    scores["warnings"] = list_warnings(rows, len(vocabulary))
    return scores


def _cached(site: Site, keys: list[str]) -> dict[str, dict[str, Any]]:
    if not keys:
        return {}
    with site.transaction() as db:
        return dict(db.execute(select(Summary.id, Summary.scores).where(Summary.id.in_(keys))).all())


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(orjson.dumps(parts)).hexdigest()
