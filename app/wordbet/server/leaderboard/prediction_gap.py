"""A submission's predicted perplexity beside its PP_Sh."""

import math
from functools import lru_cache

from pydantic import Field

from wordbet.game.expectation import SentenceEnds, Verdict, judge_gap, sentence_ends, tail_cost, words_only_perplexity
from wordbet.server.campaigns.material import Material, Share
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.leaderboard.scores import scored_rows, scores_of
from wordbet.server.site import Site
from wordbet.server.storage import Files
from wordbet.server.submissions.tables import Submission
from wordbet.server.web.schemas import Reply
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary


class PredictionGap(Reply):
    predicted_perplexity: float = Field(description="As submitted, with the ends of sentences.")
    expected_pp_sh: float = Field(description="The same, converted to words only.")
    pp_sh: float
    verdict: Verdict


def prediction_gap(site: Site, campaign: Campaign, submission: Submission, share: Share) -> PredictionGap | None:
    """Return None without a prediction, or without a finite PP_Sh to compare it with."""
    if not (submission.predicted_perplexity and submission.rows_key):
        return None
    scores = scores_of(site, campaign, [submission], share)[submission.id]["all"]
    pp_sh = scores.get("pp_sh")
    if pp_sh is None:
        return None
    vocabulary = Material(site.files, campaign).vocabulary(submission.vocabulary_key)
    ends = _sentence_ends(site.files, campaign.files["sentences.txt"], vocabulary)
    expected = words_only_perplexity(submission.predicted_perplexity, ends)
    tail = tail_cost(scored_rows(site, campaign, submission, share), len(vocabulary))
    verdict = judge_gap(expected, scores["pp_sh_low"] or 0, scores["pp_sh_high"] or math.inf, tail)
    return PredictionGap(
        predicted_perplexity=submission.predicted_perplexity, expected_pp_sh=expected, pp_sh=pp_sh, verdict=verdict
    )


@lru_cache(maxsize=32)
def _sentence_ends(files: Files, text_key: str, vocabulary: Vocabulary) -> SentenceEnds:
    with files.local(text_key) as path:
        text = read_corpus(path)
    return sentence_ends(text.word_ids(vocabulary), text.offsets)
