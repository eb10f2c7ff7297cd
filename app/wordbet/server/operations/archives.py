"""A backup, or one campaign, as a zip: a header, its rows as an SQLite file, and its stored files.

The rows carry their own schema version, so the ordinary migrations open an old archive.
"""

import errno
import json
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory, gettempdir

from sqlalchemy import Connection, Engine, NullPool, create_engine, select, update
from sqlalchemy.exc import DatabaseError, IntegrityError, OperationalError

from wordbet.base.errors import WordbetError
from wordbet.base.files import is_disk_full, replacing, require_disk_room
from wordbet.base.notices import notify
from wordbet.base.progress import track
from wordbet.server.foundation.database import now, open_engine, sqlite_url
from wordbet.server.foundation.settings import Settings
from wordbet.server.foundation.site import Site
from wordbet.server.operations.imported_campaigns import import_campaign
from wordbet.server.operations.migrating import migrate, site_to_read, sqlite_code, unusable_database
from wordbet.server.operations.row_copies import copy_rows, snapshot
from wordbet.server.subjects.accounts.tables import Organizer
from wordbet.server.subjects.campaigns.catalogue import find_campaign
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.live.final_runs import hold_for_export
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import System

ARCHIVE_FORMAT = 1
_HEADER = "wordbet-archive.json"
_ROWS = "rows.sqlite"
_FILES = "files/"


def archive_installation(settings: Settings, path: Path, *, slug: str | None = None) -> None:
    """Do as `write_archive` does, for an installation that is not open yet and whose disk may be full."""
    try:
        with _naming_a_full_disk(path), site_to_read(settings, _folder_beside(path)) as site:
            write_archive(site, path, slug=slug)
    except OperationalError as error:
        raise unusable_database(error) from None


def write_archive(site: Site, path: Path, *, slug: str | None = None) -> None:
    """Archive one campaign, or with no slug everything. The server may be running: stored files never change.

    It needs room only on the archive's own disk.
    """
    if slug:
        _hold_final_runs(site, slug)
    header = {"format": ARCHIVE_FORMAT, "kind": "campaign" if slug else "backup", "created_at": now().isoformat()}
    with (
        _naming_a_full_disk(path),
        TemporaryDirectory(prefix=".wordbet-", dir=_folder_beside(path)) as folder,
        replacing(path) as scratch,
        zipfile.ZipFile(scratch, "w") as archive,
    ):
        archive.writestr(_HEADER, json.dumps(header))
        rows_path = Path(folder, _ROWS)
        with _new_sqlite(rows_path).begin() as target:
            with snapshot(site.engine) as source:
                campaign_id = source.scalar(select(Campaign.id).where(Campaign.slug == slug))
                if slug and not campaign_id:
                    raise WordbetError(f"There is no campaign {slug!r}.")
                copy_rows(source, target, campaign_id=campaign_id)
            for key in track("Copying files", _stored_keys(target)):
                _copy_file(site, key, archive, target, Path(folder))
        archive.write(rows_path, _ROWS, zipfile.ZIP_DEFLATED)


def _hold_final_runs(site: Site, slug: str) -> None:
    with site.transaction() as db:
        campaign = find_campaign(db, slug=slug)
        held = hold_for_export(db, campaign) if campaign else []
    if held:
        teams = ", ".join(f"{each.system.team.name} ({each.id})" for each in held)
        notify(
            f"The final runs of these teams are held here: {teams}. They go on where the campaign is imported. "
            "Only if it will not be, let each go on here with `wordbet campaign rescore ID`."
        )


def _folder_beside(path: Path) -> Path:
    """Return where an archive's temporary files go. A pipe or a device has no disk of its own."""
    if path.exists() and not path.is_file():
        return Path(gettempdir())
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.parent


@contextmanager
def _naming_a_full_disk(path: Path) -> Iterator[None]:
    """Python and SQLite each have their own error for it, and neither names a file."""
    try:
        yield
    except (OSError, OperationalError) as error:
        if is_disk_full(error) or sqlite_code(error) == sqlite3.SQLITE_FULL:
            raise OSError(errno.ENOSPC, "Its disk is too full for the archive", str(path)) from None
        raise


def _copy_file(site: Site, key: str, archive: zipfile.ZipFile, rows: Connection, folder: Path) -> None:
    """Add a file. One that the server has removed as unused since the rows were copied leaves those rows too."""
    try:
        stored = site.files.describe(key)
        if _is_on_data_disk(site, folder):
            require_disk_room(folder, stored.size)
        entry = zipfile.ZipInfo(_FILES + key, now().timetuple()[:6])
        entry.file_size = stored.size  # By it, zipfile knows whether the entry needs Zip64.
        with archive.open(entry, "w") as member:
            member.writelines(site.files.chunks(key, 0, stored.size))
    except FileNotFoundError:
        with site.engine.connect() as live:
            if key in _stored_keys(live):
                raise
        rows.execute(update(Submission).where(Submission.file_key == key).values(file_key=None))
        rows.execute(update(System).where(System.vocabulary_key == key).values(vocabulary_key=None))
        if key in _stored_keys(rows):
            raise


def _is_on_data_disk(site: Site, folder: Path) -> bool:
    return folder.stat().st_dev == site.settings.data_dir.stat().st_dev


def read_archive(site: Site, path: Path, *, kind: str) -> list[str]:
    """Add an archive's content, and return its campaigns' slugs. Rows come last, so a failure changes nothing."""
    try:
        with (
            _naming_a_full_disk(site.settings.data_dir),
            site.files.scratch() as folder,
            zipfile.ZipFile(path) as archive,
        ):
            _check_header(json.loads(archive.read(_HEADER)), kind)
            _extract(archive, _ROWS, folder / _ROWS)
            with _sqlite(folder / _ROWS) as rows, rows.connect() as source:
                slugs = _check_room(site, source, kind)
                keys = _stored_keys(source)
                site.files.require_disk_room(sum(archive.getinfo(_FILES + key).file_size for key in keys))
                for key in track("Copying files", keys):
                    if not key.startswith("campaigns/") or ".." in PurePosixPath(key).parts or "\\" in key:
                        raise ValueError("a file lies outside its campaign")
                    _extract(archive, _FILES + key, folder / "file")
                    site.files.put(key, folder / "file")
                with site.transaction() as db:
                    if kind == "campaign":
                        import_campaign(source, db)
                    else:
                        copy_rows(source, db.connection())
                return slugs
    except IntegrityError:
        raise WordbetError("Part of this archive is already on this server.") from None
    except OperationalError:
        raise  # This server's own database is away; the archive is not at fault.
    except (zipfile.BadZipFile, zlib.error, DatabaseError, EOFError, KeyError, ValueError) as error:
        raise WordbetError(f"{path.name} is not a whole Wordbet archive: {error}") from None


def _check_header(header: dict[str, object], kind: str) -> None:
    if header["format"] != ARCHIVE_FORMAT:
        raise WordbetError(f"This archive has format {header['format']}; upgrade Wordbet to open it.")
    if header["kind"] != kind:
        command = "restore" if header["kind"] == "backup" else "import"
        raise WordbetError(f"This archive is a {header['kind']}: open it with `wordbet admin {command}`.")


def _check_room(site: Site, source: Connection, kind: str) -> list[str]:
    slugs = list(source.scalars(select(Campaign.slug)))
    with site.transaction() as db:
        present = set(db.scalars(select(Campaign.slug)))
        is_in_use = present or db.scalar(select(Organizer.id).limit(1)) or db.scalar(select(Series.id).limit(1))
        if kind == "backup" and is_in_use:
            raise WordbetError(
                "A backup is restored into an empty installation, and this one has campaigns or organizers."
            )
    if taken := present.intersection(slugs):
        raise WordbetError(f"There is already a campaign {taken.pop()!r}.")
    return slugs


def _stored_keys(rows: Connection) -> list[str]:
    keys = {key for files in rows.scalars(select(Campaign.files)) for key in files.values()}
    keys |= {source.get("training") for source in rows.scalars(select(Submission.source))}
    for column in (
        Submission.file_key,
        Submission.vocabulary_key,
        Submission.rows_key,
        Submission.windows_key,
        System.vocabulary_key,
    ):
        keys.update(rows.scalars(select(column)))
    return sorted(keys - {None, ""})


def _extract(archive: zipfile.ZipFile, name: str, target: Path) -> None:
    # zipfile reads no more than the size that an entry claims.
    require_disk_room(target.parent, archive.getinfo(name).file_size)
    with archive.open(name) as member, target.open("wb") as file:
        shutil.copyfileobj(member, file, 2**22)


def _new_sqlite(path: Path) -> Engine:
    """Without locks or a write-ahead log, which a network's disk may lack. Nobody else knows of this file."""
    address = f"{path.resolve().as_uri()}?nolock=1"
    engine = create_engine(
        "sqlite://", creator=lambda: sqlite3.connect(address, uri=True), poolclass=NullPool, hide_parameters=True
    )
    migrate(engine)
    return engine


@contextmanager
def _sqlite(path: Path) -> Iterator[Engine]:
    engine = open_engine(sqlite_url(path))
    try:
        migrate(engine)
        yield engine
    finally:
        engine.dispose()  # Closing folds the write-ahead log into the file.
