"""Scores as the campaign now stands: computed from stored results, and cached."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, cast

import orjson
from sqlalchemy import select
from sqlalchemy.dialects import postgresql, sqlite

from wordbet.formats.summary import score_reports
from wordbet.game.words.rows import ItemRows
from wordbet.game.words.summary import SCORING_VERSION, list_warnings
from wordbet.game.words.windows.rules import WindowRank
from wordbet.game.words.windows.steering import may_have_steered
from wordbet.game.words.windows.summary import summarise_ranks
from wordbet.server.foundation.background import have_done
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.material import Material, Share, scored_item_ids, window_ids
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.scores.schemas import SubmissionScores
from wordbet.server.subjects.scores.stored import Results
from wordbet.server.subjects.scores.tables import Summary

# Raise it when a score is added, to have cached summaries made again. Unlike SCORING_VERSION, it is in no signature.
SUMMARY_VERSION = 4
# Two threads that miss the same scores do not both compute them.
_COMPUTING = threading.Lock()
# Systems are scored together, up to so many rows in all, which take about 200 MiB.
_ROWS_AT_ONCE = 500_000


def scores_of(
    site: Site, campaign: Campaign, all_results: Sequence[Results], share: Share
) -> dict[str, SubmissionScores]:
    """Return the scores by submission id. It writes the cache, so call it outside a transaction."""
    basis = basis_of(campaign, share)
    keys = [_digest([basis, each.rows_key, _shown_windows_key(campaign, each, share)]) for each in all_results]
    cached = _cached(site, keys)
    missing = {key: results for key, results in zip(keys, all_results, strict=True) if key not in cached}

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
    versions = [SCORING_VERSION, SUMMARY_VERSION]
    sample_key = campaign.files["manifest.json" if campaign.has_text else "answers.jsonl"]
    return _digest([versions, sample_key, sorted(campaign.exclusions), share, campaign.settings.score_rules])


def scored_rows(site: Site, campaign: Campaign, results: Results, share: Share, *, brief: bool = False) -> ItemRows:
    """Return the rows of the share's items, but for the excluded ones."""
    return results.rows(site.files, brief=brief).select(scored_item_ids(campaign, share) - 1)


def scored_ranks(site: Site, campaign: Campaign, results: Results, share: Share) -> list[WindowRank] | None:
    """Return the ranks of the share's windows, or None unless it has them all, and they may show."""
    stored = results.ranks(site.files) if _shown_windows_key(campaign, results, share) else {}
    windows = window_ids(campaign, share).tolist()
    if not windows or not all(window in stored for window in windows):
        return None
    return [stored[window] for window in windows]


def is_mean_only(site: Site, campaign: Campaign, results: Results, share: Share) -> bool:
    """Tell whether the mean is the only figure that may be given of its window ranks."""
    windows = scores_of(site, campaign, [results], share)[results.submission_id]["windows"]
    return windows is not None and windows["mean_only"]


def _shown_windows_key(campaign: Campaign, results: Results, share: Share) -> str | None:
    """Sampled windows count in the public share too, but a team's final run stays hidden until the finals."""
    is_hidden = campaign.settings.samples_windows and share == "public" and not campaign.is_final
    return None if is_hidden and not results.of_baseline else results.windows_key


def _batches(campaign: Campaign, by_key: dict[str, Results]) -> Iterator[dict[str, Results]]:
    """Group the results that can be scored together: they share a vocabulary, and fit in memory."""
    by_vocabulary = defaultdict(list)
    for key, results in by_key.items():
        by_vocabulary[results.vocabulary_key].append(key)
    size = max(_ROWS_AT_ONCE // campaign.settings.items, 1)
    for keys in by_vocabulary.values():
        for start in range(0, len(keys), size):
            yield {key: by_key[key] for key in keys[start : start + size]}


def _compute_once(site: Site, campaign: Campaign, batch: dict[str, Results], share: Share) -> dict[str, dict[str, Any]]:
    with _COMPUTING:
        cached_meanwhile = _cached(site, list(batch))
        missing = {key: results for key, results in batch.items() if key not in cached_meanwhile}
        if not missing:
            return cached_meanwhile
        computed = dict(zip(missing, _compute(site, campaign, list(missing.values()), share), strict=True))
        summaries = [
            {"id": key, "submission_id": missing[key].submission_id, "scores": computed[key]} for key in missing
        ]
        dialect = sqlite if site.engine.dialect.name == "sqlite" else postgresql
        with site.transaction() as db:
            db.execute(dialect.insert(Summary).on_conflict_do_nothing(), summaries)
        return cached_meanwhile | computed


def _compute(site: Site, campaign: Campaign, batch: list[Results], share: Share) -> list[dict[str, Any]]:
    material = Material(site.files, campaign)
    settings = campaign.settings
    systems = [scored_rows(site, campaign, results, share, brief=True) for results in batch]
    # Rows that different releases made might not agree on which answers are unknown.
    if len({rows.unknown.tobytes() for rows in systems}) > 1:
        return [scores for results in batch for scores in _compute(site, campaign, [results], share)]
    vocabulary = material.vocabulary(batch[0].vocabulary_key)
    reports = score_reports(
        systems,
        material.answers,
        vocabulary,
        top=settings.top,
        rules=settings.score_rules,
        manifest=material.manifest if campaign.has_text else None,
        seed=settings.seed,
        common=material.vocabulary(),
        facts=material.facts(vocabulary).select(systems[0].ids - 1) if campaign.has_text else None,
    )
    for scores, results, rows in zip(reports, batch, systems, strict=True):
        _add_windows(scores, campaign, scored_ranks(site, campaign, results, share))
        scores["share"] = share
        scores["warnings"] = list_warnings(rows, len(vocabulary))
    return reports


def _add_windows(scores: dict[str, Any], campaign: Campaign, ranks: list[WindowRank] | None) -> None:
    settings = campaign.settings
    scores["windows"] = None
    if ranks:
        # Not `pp_adjusted`: the draws are over the system's own vocabulary.
        mean_only = may_have_steered(ranks, scores["all"].get("pp_sh"), scores["all"]["items"])
        scores["windows"] = summarise_ranks(ranks, mean_only=mean_only)
        window_rules = f"{settings.window_length}-{settings.max_rank}-{settings.query_budget}"
        scores["signature"] += f"|windows:{len(ranks)}x{window_rules}"
    if settings.samples_windows:
        scores["signature"] += f"|window_sample:{settings.window_sample}"


def _cached(site: Site, keys: list[str]) -> dict[str, dict[str, Any]]:
    if not keys:
        return {}
    with site.transaction() as db:
        return dict(db.execute(select(Summary.id, Summary.scores).where(Summary.id.in_(keys))).all())


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(orjson.dumps(parts)).hexdigest()
