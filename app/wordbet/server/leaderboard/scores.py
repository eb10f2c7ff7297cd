"""Submissions' scores as the campaign now stands: computed from their rows, and cached."""

import hashlib
import threading
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import orjson
from sqlalchemy import select
from sqlalchemy.dialects import postgresql, sqlite

from wordbet.base.arrays import Bools, Floats
from wordbet.formats.report import score_report
from wordbet.game.rows import ItemRows
from wordbet.game.summary import SCORING_VERSION, list_warnings
from wordbet.game.windows.summary import summarise_windows
from wordbet.server.campaigns.material import Material, Share, scored_item_ids, window_ids
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.leaderboard.score_schemas import SubmissionScores
from wordbet.server.leaderboard.tables import Summary
from wordbet.server.site import Site
from wordbet.server.submissions.results import stored_ranks, stored_rows
from wordbet.server.submissions.tables import Submission

# After an exclusion every reader misses the cache at once; one of them does the work.
_COMPUTING = threading.Lock()


def scores_of(
    site: Site, campaign: Campaign, submissions: Sequence[Submission], share: Share
) -> dict[str, SubmissionScores]:
    """Return the scores by submission id. It writes the cache, so call it outside a transaction."""
    basis = basis_of(campaign, share)
    keys = {each.id: _digest([basis, each.rows_key, each.windows_key]) for each in submissions}
    found = _cached(site, list(keys.values()))
    for submission in submissions:
        key = keys[submission.id]
        if key not in found:
            with _COMPUTING:
                found[key] = _cached(site, [key]).get(key) or _compute_and_cache(site, campaign, submission, share, key)
    return {submission_id: cast(SubmissionScores, found[key]) for submission_id, key in keys.items()}


def basis_of(campaign: Campaign, share: Share) -> str:
    """Name all that a campaign contributes to its scores."""
    parts = [SCORING_VERSION, campaign.files["manifest.json"], sorted(campaign.exclusions), share]
    return _digest([*parts, campaign.settings.score_rules])


def scored_rows(site: Site, campaign: Campaign, submission: Submission, share: Share) -> ItemRows:
    return stored_rows(site.files, submission).select(scored_item_ids(campaign, share) - 1)


def scored_ranks(site: Site, campaign: Campaign, submission: Submission, share: Share) -> tuple[Floats, Bools] | None:
    """Return the share's window ranks and which are censored, or None unless it has them all."""
    ranks, ids = stored_ranks(site.files, submission), window_ids(campaign, share).tolist()
    if not ids or not all(window in ranks for window in ids):
        return None
    return np.array([ranks[window][0] for window in ids]), np.array([ranks[window][1] for window in ids])


def _compute_and_cache(
    site: Site, campaign: Campaign, submission: Submission, share: Share, key: str
) -> dict[str, Any]:
    material, settings = Material(site.files, campaign), campaign.settings
    rows, vocabulary = scored_rows(site, campaign, submission, share), material.vocabulary(submission.vocabulary_key)
    scores = score_report(
        rows, material.answers, vocabulary, top=settings.top, rules=settings.score_rules, manifest=material.manifest
    )
    ranks = scored_ranks(site, campaign, submission, share)
    if ranks:
        scores["signature"] += (
            f"|windows:{len(ranks[0])}x{settings.window_length}-{settings.max_rank}-{settings.query_budget}"
        )
    scores |= {
        "windows": ranks and summarise_windows(*ranks),
        "share": share,
        "warnings": list_warnings(rows, len(vocabulary)),
    }
    insert = (sqlite if site.engine.dialect.name == "sqlite" else postgresql).insert
    with site.transaction() as db:
        db.execute(insert(Summary).values(id=key, submission_id=submission.id, scores=scores).on_conflict_do_nothing())
    return scores


def _cached(site: Site, keys: list[str]) -> dict[str, dict[str, Any]]:
    with site.transaction() as db:
        return dict(db.execute(select(Summary.id, Summary.scores).where(Summary.id.in_(keys))).all()) if keys else {}


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(orjson.dumps(parts)).hexdigest()
