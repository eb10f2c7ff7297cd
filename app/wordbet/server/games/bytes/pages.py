"""The values that the byte game's templates need."""

from pathlib import Path
from typing import Any

import numpy as np

from wordbet.evaluation.report import figures_html
from wordbet.game.scores import Summary
from wordbet.server.foundation.site import Site
from wordbet.server.games.bytes.details import passage_results, report_of
from wordbet.server.games.bytes.material import PASSAGES, SHARES, read_records
from wordbet.server.games.bytes.summaries import has_share
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import GamePages, ItemView, paging_of
from wordbet.server.subjects.submissions.entries import standing_submissions
from wordbet.server.subjects.submissions.tables import Results, Submission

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
        passages = [each for each in passage_results(site, campaign, submission.results, share) if each.share == share]
        if view.order != "id":
            passages.sort(key=lambda each: each.bits_per_byte, reverse=view.order == "worst")
        return {
            "figures": figures_html(report_of(site, campaign, {submission.system.name: submission.results}, share)),
            "passages": passages[view.offset : view.offset + _PASSAGES_ON_A_PAGE],
            "paging": paging_of(view.offset, _PASSAGES_ON_A_PAGE, len(passages)),
        }

    def comparison(
        self, site: Site, campaign: Campaign, first: Submission, second: Submission, share: Share, subset: str
    ) -> dict[str, Any]:
        return {"figures": figures_html(report_of(site, campaign, _by_label(first, second), share))}


def _by_label(first: Submission, second: Submission) -> dict[str, Results]:
    """Name each by its system, and add its id only where that does not tell them apart."""
    if first.system.name != second.system.name:
        return {each.system.name: each.results for each in (first, second)}
    return {f"{each.system.name} ({each.id})": each.results for each in (first, second)}
