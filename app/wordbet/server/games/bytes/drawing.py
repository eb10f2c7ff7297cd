"""From an organizer's text to a campaign's passages, and a preview of them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import orjson

from wordbet.base.errors import WordbetError
from wordbet.game.bytes.passages import Passage
from wordbet.game.bytes.shares import Purpose, Shares, draw_shares
from wordbet.game.bytes.summary import FEWEST_DOCUMENTS
from wordbet.game.dice import Dice
from wordbet.server.foundation.storage import Files
from wordbet.server.games.bytes.material import (
    DOCUMENTS,
    DOCUMENTS_FORMAT,
    PASSAGES,
    PRACTICE,
    SHARES,
    Record,
    as_lines,
    digest_of,
    used_digests,
    whole_settings,
)
from wordbet.server.games.bytes.texts import (
    read_test_text,
    read_training_text,
    share_shown_elsewhere,
    write_shared_training,
)
from wordbet.server.lifecycle.leaks import unshared_training_warnings
from wordbet.server.lifecycle.overlap import letters_of_documents
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings
from wordbet.server.subjects.campaigns.settings import ByteCampaignSettings
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING
from wordbet.server.subjects.campaigns.workbench import open_workbench, with_seed
from wordbet.server.subjects.game import Drawing, game_for
from wordbet.text.documents import Document
from wordbet.text.errors import counted

SOURCES = ("corpus", "training")
_COLLUSION = (
    "Playing shows a team the text. So teams that collude can pass the private share on to each other, "
    "and the server cannot tell. Rule that out in the terms."
)
_PREVIEW_DOMAINS = 100
_FEW_PASSAGES = 5


def draw(
    files: Files,
    campaign: Campaign,
    settings: HostingSettings,
    given: Mapping[str, Path],
    other_rounds: Sequence[Campaign],
) -> Drawing:
    """Draw the passages, and store them under new keys. `given` are scratch files, which are stored once read."""
    settings = whole_settings(with_seed(settings))
    with open_workbench(files, campaign, given, kept_roles=SOURCES) as bench:
        sources = bench.sources
        if "corpus" not in sources:
            raise WordbetError("A campaign needs the file `corpus`: its test text.")
        test = read_test_text(sources["corpus"], settings)
        training = read_training_text(sources["training"], settings) if "training" in sources else None

        used = {digest for each in other_rounds for digest in used_digests(files, each)}
        fresh = [document for document in test.documents if not used or digest_of(document) not in used]
        shares = _draw_shares(fresh, settings, left_out=len(test.documents) - len(fresh))
        _write(shares, bench.folder)
        if training and settings.share_training:
            write_shared_training(training.documents, bench.folder / SHARED_TRAINING)
        keys = bench.store()

    preview = _preview(shares, test.documents, fresh)
    preview["recognised"] = [*test.notes, *(training.notes if training else []), _COLLUSION]
    preview["warnings"] = [*test.warnings, *_warnings(shares), *_domain_warnings(shares)]
    preview["warnings"] += training.warnings if training else []
    if training and not settings.share_training:
        letters = letters_of_documents(training.documents)
        preview["warnings"] += unshared_training_warnings(files, game_for(settings), keys, letters)
    return Drawing(keys, preview, settings)


def _draw_shares(documents: Sequence[Document], settings: ByteCampaignSettings, *, left_out: int) -> Shares:
    assert settings.seed is not None
    if not documents:
        raise WordbetError("Other rounds have drawn from every document of the test text. A round needs fresh text.")
    counts: dict[Purpose, int] = {
        "public": settings.passages - settings.private_count,
        "private": settings.private_count,
        "practice": settings.practice,
    }
    try:
        return draw_shares(documents, counts, settings.passage_bytes, Dice(settings.seed))
    except WordbetError as error:
        with_practice = " The practice passages count too." if settings.practice else ""
        without_used = f" Other rounds have used {counted(left_out, 'document')} of it." if left_out else ""
        raise WordbetError(f"{error}{with_practice}{without_used}") from None


def _write(shares: Shares, folder: Path) -> None:
    (folder / PASSAGES).write_bytes(b"".join(as_lines(_records(shares, SHARES))))
    if shares.passages["practice"]:
        (folder / PRACTICE).write_bytes(b"".join(as_lines(_records(shares, ["practice"]))))
    used = {passage.document.name: passage.document for own in shares.passages.values() for passage in own}
    documents = {
        "format": DOCUMENTS_FORMAT,
        "names": [passage.document.name for share in SHARES for passage in shares.passages[share]],
        "digests": sorted(map(digest_of, used.values())),
    }
    (folder / DOCUMENTS).write_bytes(orjson.dumps(documents))


def _records(shares: Shares, purposes: Sequence[Purpose]) -> list[Record]:
    in_order = [(purpose, passage) for purpose in purposes for passage in shares.passages[purpose]]
    return [
        Record(number, passage.document.domain, purpose, passage.text.decode())
        for number, (purpose, passage) in enumerate(in_order, 1)
    ]


def _preview(shares: Shares, documents: Sequence[Document], fresh: Sequence[Document]) -> dict[str, Any]:
    sizes = Counter(document.domain for document in documents)
    counts = {purpose: Counter(each.document.domain for each in own) for purpose, own in shares.passages.items()}
    largest = sorted(sizes.most_common(_PREVIEW_DOMAINS), key=lambda pair: pair[0] or "")
    return {
        "documents": len(documents),
        "repeated_documents": len(fresh) - len({document.text for document in fresh}),
        "used_documents": len(documents) - len(fresh),
        "bytes": sum(len(passage.text) for share in SHARES for passage in shares.passages[share]),
        "domains": [
            {"name": name, "documents": size} | {purpose: counts[purpose][name] for purpose in counts}
            for name, size in largest
        ],
    }


def _warnings(shares: Shares) -> Iterator[str]:
    if divided := shares.divided_documents:
        yield (
            f"The text has too few documents to keep each in one share: {counted(divided, 'document')} had to be "
            "divided. The parts lie as far apart as the text allows, but a team learns something of one from another."
        )
    shown = [*shares.passages["public"], *shares.passages["practice"]]
    if repeated := share_shown_elsewhere(shares.passages["private"], shown):
        yield (
            f"{repeated:.1%} of the private passages nearly repeat public or practice ones, so a team can learn them "
            "before its final run. Remove documents that are near copies of each other."
        )
    if min(_document_count(shares.passages[share]) for share in SHARES) < FEWEST_DOCUMENTS:
        yield (
            f"With fewer than {FEWEST_DOCUMENTS} documents in a share, its intervals and tests use blocks of about "
            "2 kB. They hold for these documents, and are too narrow for others like them."
        )


def _domain_warnings(shares: Shares) -> Iterator[str]:
    counts = [Counter(passage.document.domain for passage in shares.passages[share]) for share in SHARES]
    domains = {domain for own in counts for domain in own if domain}
    if small := sum(min(own[domain] for own in counts) < _FEW_PASSAGES for domain in domains):
        yield (
            f"A share has fewer than {_FEW_PASSAGES} passages in {small:,} of the {counted(len(domains), 'domain')}, "
            "whose scores are then very uncertain. Check the column of domains, or ask for more passages."
        )


def _document_count(passages: Sequence[Passage]) -> int:
    return len({passage.document.name for passage in passages})
