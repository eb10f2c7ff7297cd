"""The values that the word game's templates need."""

from pathlib import Path
from typing import Any

from wordbet.evaluation.verdicts import written_difference, written_p_value
from wordbet.game.scores import Summary
from wordbet.server.foundation.site import Site
from wordbet.server.games.words import details
from wordbet.server.games.words.comparison import compare
from wordbet.server.games.words.corpus_report import read_corpus_report
from wordbet.server.games.words.material import Material
from wordbet.server.games.words.prediction_gap import prediction_gap
from wordbet.server.games.words.reference import UPLOADED, can_be_reference
from wordbet.server.games.words.review import review_items
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import GamePages, ItemView, Pairing, paging_of
from wordbet.server.subjects.submissions.entries import standing_submissions
from wordbet.server.subjects.submissions.tables import Submission

_SUSPECTS_ON_A_PAGE = 50
_ITEMS_ON_A_PAGE = 25
_SETTING_LABELS = {
    "Text": {
        "raw": "Raw prose in",
        "vocabulary_size": "Vocabulary size",
        "encoding": "Encoding",
        "text_column": "Text column",
        "domain_column": "Domain column",
        "lowercase": "Lower case",
        "strip_punctuation": "No punctuation",
        "add_answers": "Add the answers to the vocabulary",
        "own_vocabularies": "Own vocabularies",
    },
    "Items": {
        "items": "Items",
        "top": "Words in a list",
        "history": "History",
        "private_share": "Private share",
        "practice": "Practice items",
        "sampling": "Sampling",
        "seed": "Seed",
    },
    "Rules": {"unknown_words": "Words outside the vocabulary"},
    "Windows": {
        "windows": "Windows",
        "window_length": "Window length",
        "window_sample": "Window sample",
        "max_rank": "Highest rank",
        "query_budget": "Query budget",
    },
    "Constants": {"entropy_weight": "Weight of entropy", "low_bet_bits": "Low-bet thresholds"},
}
_PROPOSED_SETTINGS = {"private_share": 0.5, "windows": 100, "window_sample": 256, "practice": 100}


class WordPages(GamePages):
    templates = Path(__file__).parent / "templates"
    setting_labels = _SETTING_LABELS
    proposed_settings = _PROPOSED_SETTINGS

    def preview(self, site: Site, campaign: Campaign) -> dict[str, Any]:
        return {"corpus_report": read_corpus_report(site.files, campaign)}

    def review(self, site: Site, campaign: Campaign, offset: int) -> dict[str, Any]:
        review = review_items(site, campaign)
        longest = max(len(review.near_misses), len(review.failed_by_all))
        return {"review": review, "paging": paging_of(offset, _SUSPECTS_ON_A_PAGE, longest)}

    def analysis(self, site: Site, campaign: Campaign) -> dict[str, Any]:
        with site.transaction() as db:
            standing = standing_submissions(db, campaign_id=campaign.id)
        return {
            "baselines": [each for each in standing if can_be_reference(each)],
            "reference": Material(site.files, campaign).manifest.reference if campaign.has_text else None,
            "is_uploaded": campaign.reference == UPLOADED,
        }

    def notices(
        self, site: Site, campaign: Campaign, submission: Submission, share: Share, summary: Summary
    ) -> dict[str, Any]:
        return {"gap": prediction_gap(site, campaign, submission, share, summary)}

    def results(
        self, site: Site, campaign: Campaign, submission: Submission, share: Share, subset: str, view: ItemView
    ) -> dict[str, Any]:
        results = submission.results
        rows = details.subset_rows(site, campaign, results, share, subset)
        shown = details.page_of_rows(rows, view.order, view.offset, _ITEMS_ON_A_PAGE)
        return {
            "items": details.item_results(site, campaign, results, shown),
            "paging": paging_of(view.offset, _ITEMS_ON_A_PAGE, len(rows)),
            "correlations": details.item_correlations(rows),
        }

    def comparison(self, site: Site, campaign: Campaign, pairing: Pairing) -> dict[str, Any]:
        return {
            "comparison": compare(site, campaign, pairing.first, pairing.second, pairing.share, pairing.subset),
            "written_difference": written_difference,
            "written_p_value": written_p_value,
        }
