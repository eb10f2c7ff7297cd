"""Rows and answers in, signed scores out. The server and `wordbet score` both end here."""

import hashlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson

from wordbet.formats.items import Answers
from wordbet.game.scores import DOMAINS
from wordbet.game.words.rows import ItemRows
from wordbet.game.words.summary import SCORING_VERSION, ScoreRules, TextFacts, summarise_domains, summarise_each
from wordbet.text.vocabulary import Vocabulary

if TYPE_CHECKING:  # Building its models would delay a `score` that has no manifest.
    from wordbet.formats.sample.manifest import Manifest


def signed_summaries(
    systems: Sequence[ItemRows],
    answers: Answers,
    vocabulary: Vocabulary,
    *,
    top: int | None,
    rules: ScoreRules,
    manifest: "Manifest | None",
    common: Vocabulary | None = None,
    seed: int | None = None,
    facts: TextFacts | None = None,
) -> list[dict[str, Any]]:
    """Return `all`, `known`, `signature` and, if the answers have any, `domains` for each system's rows.

    The systems cover the same items, perhaps not all.
    `common` is the campaign's vocabulary, where `vocabulary` may be the system's own. Without a manifest, `seed`
    salts the signature. A caller that has the manifest's `facts` for these rows saves working them out again.
    """
    scored = answers.select(systems[0].ids)
    if manifest and not facts:
        facts = manifest.facts(scored, vocabulary, common)
    signed = signature(scored, vocabulary, top=top, rules=rules, manifest=manifest, seed=seed)
    if manifest and common and common.digest != vocabulary.digest:
        signed += f"|adjusted:{len(common)}-{common.digest[:10]}"
    summaries: list[dict[str, Any]] = summarise_each(systems, rules, facts)
    if scored.domains is not None:
        by_domain = summarise_domains(systems, scored.domains, rules, facts)
        summaries = [summary | {DOMAINS: domains} for summary, domains in zip(summaries, by_domain, strict=True)]
    return [summary | {"signature": signed} for summary in summaries]


def signature(
    answers: Answers,
    vocabulary: Vocabulary,
    *,
    top: int | None,
    rules: ScoreRules,
    manifest: "Manifest | None",
    seed: int | None = None,
) -> str:
    """Name all that a score depends on. The secret seed salts the items' hash, so that it cannot confirm a guess."""
    salt = [manifest.text_digest, manifest.seed] if manifest else seed
    spelled = [vocabulary.normalisation.word(word) for word in answers.words]
    items = hashlib.sha256(orjson.dumps([salt, answers.ids.tolist(), spelled])).hexdigest()
    parts = {
        "scoring": SCORING_VERSION,
        "items": f"{len(answers.ids)}-{items[:10]}",
        "vocabulary": f"{len(vocabulary)}-{vocabulary.digest[:10]}",
        "top": "any" if top is None else top,
        "sampling": manifest.sampling if manifest else "unknown",
        "lambda": rules.entropy_weight,
        "low": ",".join(map(str, rules.low_bet_bits)),
    }
    if manifest and manifest.history:
        parts["history"] = manifest.history
    if manifest and manifest.reference:
        rounded_bets = np.round(manifest.reference.item_log_bets, 4)
        parts["reference"] = hashlib.sha256(rounded_bets.tobytes()).hexdigest()[:10]
    return "|".join(f"{name}:{value}" for name, value in parts.items())
