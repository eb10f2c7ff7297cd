"""Scoring a submission of the word game, as the server would."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify_of
from wordbet.formats.checks import ListRules
from wordbet.formats.items import read_answers
from wordbet.formats.signed_summaries import signed_summaries
from wordbet.formats.submissions import score_submission
from wordbet.game.words.summary import ScoreRules, list_warnings
from wordbet.text.normalisation import DEFAULT_NORMALISATION, Normalisation
from wordbet.text.vocabulary import read_vocabulary


class NormalisationFixed(WordbetError):
    """The options ask for another normalisation than the manifest has."""


def score_files(
    submission: Path,
    answers: Path,
    vocabulary: Path,
    *,
    manifest: Path | None,
    campaign_vocabulary: Path | None,
    lists: ListRules,
    normalisation: Normalisation,
    entropy_weight: float,
    low_bet_bits: Sequence[int] | None,
) -> dict[str, Any]:
    """Return `all`, `known`, `signature`, `warnings` and, if the answers have any, `domains`."""
    sample = None
    if manifest:
        # Late, since building its models would delay a run that has no manifest.
        from wordbet.formats.sample.manifest import read_manifest

        sample = read_manifest(manifest)
        if normalisation not in (DEFAULT_NORMALISATION, sample.normalisation):
            raise NormalisationFixed("the manifest fixes the normalisation; drop --lowercase and --strip-punctuation")
        normalisation = sample.normalisation
    words = read_vocabulary(vocabulary, normalisation)
    common = read_vocabulary(campaign_vocabulary, normalisation) if campaign_vocabulary else None
    truth = read_answers(answers)
    rows = score_submission(submission, truth, words, lists)
    # A sample with a manifest was cut from a text, where unknown words are part of the game.
    if lists.fold_unknown and not manifest:
        # Late, since it brings the code that draws samples.
        from wordbet.formats.sample.added_answers import lacking_answer_warnings

        notify_of(lacking_answer_warnings(truth.words, words, "`wordbet cloze --add-answers` on your own items"))
    rules = ScoreRules(entropy_weight, tuple(low_bet_bits or ScoreRules.low_bet_bits))
    [result] = signed_summaries([rows], truth, words, top=lists.top, rules=rules, manifest=sample, common=common)
    return result | {"warnings": list_warnings(rows, len(words))}
