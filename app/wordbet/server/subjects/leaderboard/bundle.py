"""Every standing submission in one zip, made as it is sent: together they may be larger than any scratch disk."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from wordbet.evaluation.boards import Row
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.leaderboard.campaign_board import CampaignBoard
from wordbet.server.subjects.leaderboard.exports import leaderboard_csv
from wordbet.server.subjects.leaderboard.replies import standing_of
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.text.compression import chunks_of
from wordbet.text.extensions import HEAD_BYTES, extension_for

_ABOUT_FOLDERS = (
    "That holds for leaderboard.csv, and for the folders' positions. The CSV files in a folder have all of a system's "
    "results, whatever their share or domain, and the excluded ones too."
)


class _Pipe(io.RawIOBase):
    """Holds what is written until it is drained."""

    def __init__(self) -> None:
        self._written = bytearray()

    def write(self, data: Any) -> int:
        self._written += data
        return len(data)

    def drain(self) -> bytes:
        drained = bytes(self._written)
        self._written.clear()
        return drained


def bundle_of(site: Site, shown: CampaignBoard) -> Iterator[bytes]:
    """Yield the zip's bytes: a note on its scores, the leaderboard, and a folder for each of its rows."""
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        archive.writestr("README.txt", f"{shown.caption}\n{_ABOUT_FOLDERS}\n")
        archive.writestr("leaderboard.csv", leaderboard_csv(shown, "standard"))
        for row in shown.board.all_rows:
            for name, chunks in _files_of(site, shown.campaign, row):
                with archive.open(_entry(row, name), "w", force_zip64=True) as member:
                    for chunk in chunks:
                        member.write(chunk)
                        yield pipe.drain()
    yield pipe.drain()


def _entry(row: Row, name: str) -> zipfile.ZipInfo:
    """Names are cut down to what is safe on any disk. The id keeps them apart."""
    team, system = (re.sub(r"\W+", "_", each)[:30] for each in (row.team, row.system))
    place = "late" if row.position is None else f"{row.position:03}"
    folder = f"{place}-{team}-{system}-{row.details['submission_id']}"
    entry = zipfile.ZipInfo(f"{folder}/{name}", row.details["submitted_at"].timetuple()[:6])
    entry.external_attr = 0o644 << 16
    return entry


def _files_of(site: Site, campaign: Campaign, row: Row) -> Iterator[tuple[str, Iterable[bytes]]]:
    with site.transaction() as db:
        submission = db.get(Submission, row.details["submission_id"])
    if submission is None:
        return  # A baseline that has just been removed.
    yield "row.json", [standing_of(row).model_dump_json(indent=2).encode()]
    yield from game_of(campaign).result_files(site, campaign, submission.results)
    if submission.kind == "upload" and submission.file_key:
        with site.files.local(submission.file_key) as path, path.open("rb") as file:
            yield f"upload{_extension_of(path)}", chunks_of(file)


def _extension_of(path: Path) -> str:
    with path.open("rb") as file:
        return extension_for(file.read(HEAD_BYTES))
