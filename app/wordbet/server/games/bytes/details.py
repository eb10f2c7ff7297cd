"""What a submission spent on each passage and token, and the figures of `evaluate`'s report. It reveals the text."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

from pydantic import Field

from wordbet.evaluation.paired_tests import compare_pair
from wordbet.evaluation.report import Report
from wordbet.evaluation.spreadsheets import Dialect
from wordbet.game.bytes.records import Spent
from wordbet.game.jackknife import student_interval
from wordbet.offline.byte_analysis import ByteAnalysis
from wordbet.offline.evaluation import Evaluation
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.games.bytes.material import PASSAGES, read_records, scored_ids, scored_text, share_ids
from wordbet.server.games.bytes.results import bits_on, keys_of, stored_spent, token_bits
from wordbet.server.games.bytes.summaries import losses
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.leaderboard.result_files import results_csv
from wordbet.server.subjects.leaderboard.verdicts import Verdict
from wordbet.server.subjects.submissions.tables import Results

_TOKEN_COLUMNS = ("passage", "offset", "text", "bits")


class PassageResult(NamedTuple):
    id: int
    # Or `excluded`.
    share: str
    domain: str | None
    bytes: int
    tokens: int
    restored_bytes: int
    bits: float
    bits_per_byte: float
    text: str


class Difference(Reply):
    bits_per_byte: float | None = Field(description="The first's less the second's. Null if either is infinite.")
    bits_per_byte_low: float | None = None
    bits_per_byte_high: float | None = None
    share: Share
    p_value: float = Field(description="Of the paired test, not corrected for other pairs.")
    better: Literal["first", "second"] | None = Field(description="By that test alone. Prefer the `verdict`.")
    verdict: Verdict


def passage_results(site: Site, campaign: Campaign, results: Results, share: Share) -> list[PassageResult]:
    return passages_of(site, campaign, stored_spent(site.files, campaign, results, share), share)


def passages_of(site: Site, campaign: Campaign, all_spent: Mapping[int, Spent], share: Share) -> list[PassageResult]:
    records = read_records(site.files, campaign.files[PASSAGES])
    found = []
    for number, spent in all_spent.items():
        record = records[number - 1]
        size = len(record.text.encode())
        bits = float(spent.bits.sum() + spent.restored_bits.sum())
        found.append(
            PassageResult(
                id=number,
                share=_share_or_excluded(campaign, number, share),
                domain=record.domain,
                bytes=size,
                tokens=len(spent.bits),
                restored_bytes=int(spent.restored_sizes.sum()),
                bits=bits,
                bits_per_byte=bits / size,
                text=record.text,
            )
        )
    return found


def passages_csv(site: Site, campaign: Campaign, results: Results, dialect: Dialect) -> bytes:
    """Return a row for each passage that it has read, without the text."""
    rows = (each[:-1] for share in keys_of(results) for each in passage_results(site, campaign, results, share))
    return results_csv(campaign, results, PassageResult._fields[:-1], rows, dialect)


def tokens_csv(site: Site, campaign: Campaign, results: Results, dialect: Dialect) -> bytes:
    def rows() -> Iterator[tuple[object, ...]]:
        for share in keys_of(results):
            ids = share_ids(campaign, share)
            analysis = ByteAnalysis(scored_text(site.files, campaign, ids))
            for batch in analysis.rows(token_bits(site.files, campaign, results, share, ids)):
                for passage, *cells in zip(*(batch[name] for name in _TOKEN_COLUMNS), strict=True):
                    yield passage, *cells, _share_or_excluded(campaign, passage, share)

    return results_csv(campaign, results, [*_TOKEN_COLUMNS, "share"], rows(), dialect)


def _share_or_excluded(campaign: Campaign, passage: int, share: Share) -> str:
    return "excluded" if str(passage) in campaign.exclusions else share


def result_files(site: Site, campaign: Campaign, results: Results) -> Iterator[tuple[str, Iterable[bytes]]]:
    yield "passages.csv", [passages_csv(site, campaign, results, "standard")]


def difference(site: Site, campaign: Campaign, first: Results, second: Results, verdict: Verdict) -> Difference:
    share = verdict.share
    of_first, of_second = losses(site, campaign, [first, second], share, domain=None)
    if not (of_first.has_main and of_second.has_main):
        return Difference(bits_per_byte=None, share=share, p_value=1, better=None, verdict=verdict)
    pair = compare_pair(of_first, of_second)
    differences = 0 - pair.leads_of_first
    low, high = student_interval(differences) or (None, None)
    return Difference(
        bits_per_byte=differences.mean(),
        bits_per_byte_low=low,
        bits_per_byte_high=high,
        share=share,
        p_value=pair.p_value,
        better=pair.better,
        verdict=verdict,
    )


def report_of(site: Site, campaign: Campaign, by_label: Mapping[str, Mapping[int, Spent]], share: Share) -> Report:
    ids = scored_ids(campaign, share)
    analysis = ByteAnalysis(scored_text(site.files, campaign, ids))
    bits = {label: bits_on(site.files, campaign, spent, ids) for label, spent in by_label.items()}
    return Evaluation(analysis, bits, failures={}, warnings=[], title=campaign.title).report
