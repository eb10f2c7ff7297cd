"""From a submission's stored rows and ranks to its summary, and to its losses for the paired tests."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.evaluation.paired_tests import Losses
from wordbet.formats.signed_summaries import signed_summaries
from wordbet.game.scores import Summary
from wordbet.game.words.rows import ItemRows
from wordbet.game.words.summary import SCORING_VERSION, SUMMARY_VERSION, adjusted_log_bets, list_warnings
from wordbet.game.words.windows.rules import WindowRank
from wordbet.game.words.windows.steering import may_have_steered
from wordbet.game.words.windows.summary import summarise_ranks
from wordbet.server.foundation.site import Site
from wordbet.server.games.words.material import Material, scored_item_ids, settings_of, window_ids
from wordbet.server.games.words.results import stored_ranks, stored_rows
from wordbet.server.subjects.campaigns.settings import CampaignSettings
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.submissions.tables import Results, Submission


def basis(campaign: Campaign) -> list[Any]:
    sample_key = campaign.files["manifest.json" if campaign.has_text else "answers.jsonl"]
    return [SCORING_VERSION, SUMMARY_VERSION, sample_key, settings_of(campaign).score_rules]


def visible_results(campaign: Campaign, results: Results, share: Share) -> Results:
    """Sampled windows count in the public share too, but a team's final run stays hidden until the finals."""
    is_hidden = settings_of(campaign).samples_windows and share == "public" and not campaign.is_final
    return replace(results, windows_key=None) if is_hidden and not results.of_baseline else results


def scored_rows(site: Site, campaign: Campaign, results: Results, share: Share) -> ItemRows:
    """Return the rows of the share's items, but for the excluded ones."""
    return stored_rows(site.files, results).select(scored_item_ids(campaign, share) - 1)


def scored_ranks(site: Site, campaign: Campaign, results: Results, share: Share) -> list[WindowRank] | None:
    """Return the ranks of the share's windows, or None unless it has them all, and they may show."""
    return _ranks_of(site, visible_results(campaign, results, share), window_ids(campaign, share).tolist())


def summarise(site: Site, campaign: Campaign, batch: Sequence[Results], share: Share) -> list[dict[str, Any]]:
    material = Material(site.files, campaign)
    settings = settings_of(campaign)
    systems = list(_brief_rows(site, batch, scored_item_ids(campaign, share)))
    vocabulary = material.vocabulary(batch[0].vocabulary_key)
    summaries = signed_summaries(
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
    windows = window_ids(campaign, share).tolist()
    for summary, results, rows in zip(summaries, batch, systems, strict=True):
        _add_windows(summary, settings, _ranks_of(site, results, windows))
        summary["share"] = share
        summary["warnings"] = list_warnings(rows, len(vocabulary))
    return summaries


def losses(
    site: Site, campaign: Campaign, batch: Sequence[Results], share: Share, domain: str | None = None
) -> list[Losses]:
    """Return -ln bet and log2 rank on the share's items, or on those of one domain.

    Under own vocabularies, a bet on <unk> is shared as in `pp_adjusted`.
    """
    material = Material(site.files, campaign)
    ids = scored_item_ids(campaign, share)
    if domain is not None:
        ids = np.intersect1d(ids, material.item_ids_in(domain), assume_unique=True)
    all_losses = []
    for results, rows in zip(batch, _brief_rows(site, batch, ids), strict=True):
        missing_words = 0
        if settings_of(campaign).own_vocabularies:
            own = material.vocabulary(results.vocabulary_key)
            missing_words = material.manifest.missing_words(own, material.vocabulary())
        log_bets = adjusted_log_bets(rows, missing_words)
        all_losses.append(Losses(main=-log_bets, fallback=np.log2(rows.ranks), subsets={"known": ~rows.unknown}))
    return all_losses


def row_scores(campaign: Campaign, submission: Submission, summary: Summary) -> dict[str, Any]:
    if settings_of(campaign).samples_windows:
        windows_awaited = submission.final_run is not None and summary["windows"] is None
    else:
        windows_awaited = submission.final_run == "started" and summary["share"] == "private"
    return {
        "pp_is": submission.system.pp_is,
        "predicted_perplexity": submission.predicted_perplexity,
        "unknown_share": 1 - summary["known"]["items"] / summary["all"]["items"],
        "rank_only": "pp_sh" not in summary["all"],
        "windows_awaited": windows_awaited,
    }


def _brief_rows(site: Site, batch: Sequence[Results], ids: Ints) -> Iterator[ItemRows]:
    places = ids - 1
    for results in batch:
        yield stored_rows(site.files, results, brief=True).select(places)


def _ranks_of(site: Site, results: Results, windows: list[int]) -> list[WindowRank] | None:
    stored = stored_ranks(site.files, results)
    if not windows or not all(window in stored for window in windows):
        return None
    return [stored[window] for window in windows]


def _add_windows(summary: dict[str, Any], settings: CampaignSettings, ranks: list[WindowRank] | None) -> None:
    summary["windows"] = None
    if ranks:
        # Not `pp_adjusted`: the draws are over the system's own vocabulary.
        mean_only = may_have_steered(ranks, summary["all"].get("pp_sh"), summary["all"]["items"])
        summary["windows"] = summarise_ranks(ranks, mean_only=mean_only)
        window_rules = f"{settings.window_length}-{settings.max_rank}-{settings.query_budget}"
        summary["signature"] += f"|windows:{len(ranks)}x{window_rules}"
    if settings.samples_windows:
        summary["signature"] += f"|window_sample:{settings.window_sample}"
