"""From a submission's stored bits to its summary, and to its losses for the paired tests."""

from collections.abc import Iterator, Sequence
from typing import Any

from wordbet.evaluation.paired_tests import Losses
from wordbet.game.bytes.summary import SCORING_VERSION
from wordbet.game.scores import ALL, Summary
from wordbet.server.foundation.site import Site
from wordbet.server.games.bytes.material import PASSAGES, scored_ids, scored_text
from wordbet.server.games.bytes.results import keys_of, token_bits
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.submissions.tables import Results, Submission
from wordbet.text.errors import counted


def basis(campaign: Campaign) -> list[Any]:
    return [SCORING_VERSION, campaign.files[PASSAGES]]


def has_share(results: Results, share: Share) -> bool:
    return share in keys_of(results)


def summarise(site: Site, campaign: Campaign, batch: Sequence[Results], share: Share) -> list[dict[str, Any]]:
    text = scored_text(site.files, campaign, scored_ids(campaign, share))
    summaries = []
    for results in batch:
        summary = text.summarise(token_bits(site.files, campaign, results, share).tally)
        warnings = list(_warnings(summary[ALL], share))
        summaries.append(summary | {"share": share, "signature": text.signature, "warnings": warnings})
    return summaries


def losses(site: Site, campaign: Campaign, batch: Sequence[Results], share: Share, domain: str | None) -> list[Losses]:
    text = scored_text(site.files, campaign, scored_ids(campaign, share))
    all_losses = (text.losses(token_bits(site.files, campaign, results, share).tally, domain) for results in batch)
    return [Losses(main=each, fallback=each) for each in all_losses]


def row_scores(campaign: Campaign, submission: Submission, summary: Summary) -> dict[str, Any]:
    return {
        "seen_before": summary["share"] == "public" and submission.source.get("seen_before", False),
        "cut_off": summary["share"] == "private" and submission.source.get("cut_off", False),
    }


def _warnings(scores: dict[str, Any], share: Share) -> Iterator[str]:
    """None of them quotes the text, or counts anything of the private share."""
    if scores["bits_per_byte"] is None:
        yield "Its score is infinite, since it bet nothing on a token. Give every token a logit above minus infinity."
    if share == "public" and scores["restored_bytes"]:
        yield (
            f"Its tokens do not spell {counted(scores['restored_bytes'], 'byte')} of the text, which it has paid for "
            "at a fixed price. A lossless tokenizer pays nothing."
        )
