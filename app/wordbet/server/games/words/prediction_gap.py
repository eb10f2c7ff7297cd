"""A submission's predicted perplexity beside its PP_Sh."""

import math

from pydantic import Field

from wordbet.game.scores import Summary
from wordbet.game.words.expectation import Verdict, judge_gap, tail_cost, words_only_perplexity
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.games.words.material import Material
from wordbet.server.games.words.summaries import scored_rows
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.submissions.tables import Submission


class PredictionGap(Reply):
    predicted_perplexity: float = Field(description="As submitted, with the ends of sentences.")
    expected_pp_sh: float = Field(description="The same, converted to words only.")
    pp_sh: float
    verdict: Verdict


def prediction_gap(
    site: Site, campaign: Campaign, submission: Submission, share: Share, scores: Summary | None
) -> PredictionGap | None:
    """Judge the prediction by the submission's `scores` on that share.

    Return None without it, a finite PP_Sh, or a test text to count the ends of sentences in.
    """
    predicted = submission.predicted_perplexity
    if not (predicted and scores and submission.has_results and campaign.has_text):
        return None
    pp_sh = scores["all"].get("pp_sh")
    if pp_sh is None:
        return None
    material = Material(site.files, campaign)
    vocabulary = material.vocabulary(submission.vocabulary_key)
    expected = words_only_perplexity(predicted, material.sentence_ends(vocabulary))
    tail = tail_cost(scored_rows(site, campaign, submission.results, share), len(vocabulary))
    low = scores["all"]["pp_sh_low"] or 0
    high = scores["all"]["pp_sh_high"] or math.inf
    verdict = judge_gap(expected, low, high, tail)
    return PredictionGap(predicted_perplexity=predicted, expected_pp_sh=expected, pp_sh=pp_sh, verdict=verdict)
