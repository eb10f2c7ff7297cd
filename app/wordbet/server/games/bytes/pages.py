"""The values that the byte game's templates need."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wordbet.evaluation.report import figures_html
from wordbet.game.scores import Summary
from wordbet.server.foundation.site import Site
from wordbet.server.games.bytes.details import passage_results, passages_of, report_of
from wordbet.server.games.bytes.material import PASSAGES, SHARES, read_records
from wordbet.server.games.bytes.results import stored_spent
from wordbet.server.games.bytes.summaries import has_share
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import GamePages, ItemView, Pairing, paging_of
from wordbet.server.subjects.submissions.entries import standing_submissions
from wordbet.server.subjects.submissions.tables import Submission

_PREVIEW_PASSAGES = 8
_PASSAGES_ON_A_PAGE = 25

_SETTING_LABELS = {
    "Text": {"encoding": "Encoding", "text_column": "Text column", "domain_column": "Domain column"},
    "Passages": {
        "passages": "Passages",
        "passage_bytes": "Bytes in a passage",
        "private_share": "Private share",
        "practice": "Practice passages",
        "seed": "Seed",
    },
}


class BytePages(GamePages):
    templates = Path(__file__).parent / "templates"
    setting_labels = _SETTING_LABELS
    proposed_settings = {"practice": 20}  # noqa: RUF012

    def preview(self, site: Site, campaign: Campaign) -> dict[str, Any]:
        """The first passages come from each domain in turn."""
        records = read_records(site.files, campaign.files[PASSAGES])
        return {"passages": [record._asdict() for record in records[:_PREVIEW_PASSAGES]]}

    def review(self, site: Site, campaign: Campaign, offset: int) -> dict[str, Any]:
        """List the passages by the best score that any system has on each. A very low one may have been learned."""
        records = read_records(site.files, campaign.files[PASSAGES])
        with site.transaction() as db:
            standing = [each.results for each in standing_submissions(db, campaign_id=campaign.id)]
        best = np.full(len(records), np.inf)
        for results in standing:
            for share in SHARES:
                for each in passage_results(site, campaign, results, share) if has_share(results, share) else []:
                    best[each.id - 1] = min(best[each.id - 1], each.bits_per_byte)

        rows = [
            (records[index], best[index] if np.isfinite(best[index]) else None) for index in best.argsort(stable=True)
        ]
        return {
            "excluded": [row for row in rows if str(row[0].id) in campaign.exclusions],
            "passages": rows[offset : offset + _PASSAGES_ON_A_PAGE],
            "paging": paging_of(offset, _PASSAGES_ON_A_PAGE, len(rows)),
        }

    def analysis(self, site: Site, campaign: Campaign) -> dict[str, Any]:
        return {}

    def notices(
        self, site: Site, campaign: Campaign, submission: Submission, share: Share, summary: Summary
    ) -> dict[str, Any]:
        return {}

    def results(
        self, site: Site, campaign: Campaign, submission: Submission, share: Share, subset: str, view: ItemView
    ) -> dict[str, Any]:
        spent = stored_spent(site.files, campaign, submission.results, share)
        passages = [each for each in passages_of(site, campaign, spent, share) if each.share == share]
        if view.order != "id":
            passages.sort(key=lambda each: each.bits_per_byte, reverse=view.order == "worst")
        return {
            "figures": figures_html(report_of(site, campaign, {submission.system.name: spent}, share)),
            "passages": passages[view.offset : view.offset + _PASSAGES_ON_A_PAGE],
            "paging": paging_of(view.offset, _PASSAGES_ON_A_PAGE, len(passages)),
        }

    def comparison(self, site: Site, campaign: Campaign, pairing: Pairing) -> dict[str, Any]:
        sides = zip(pairing.labels, (pairing.first, pairing.second), strict=True)
        by_label = {label: stored_spent(site.files, campaign, results, pairing.share) for label, results in sides}
        report = report_of(site, campaign, by_label, pairing.share)
        # The report has tested these two alone, and the verdict may be the leaderboard's.
        differences = [replace(each, is_level=pairing.is_level) for each in report.differences]
        return {"figures": figures_html(replace(report, differences=differences))}
