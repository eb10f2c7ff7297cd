"""Backups, exports and imports on real disks that are full."""

import os
import random
import shutil
import threading
import zipfile
from contextlib import closing

import pytest

from tests.disks import MIB, fill, small_disk, use_up_inodes, watching
from tests.server.factories import Caller
from tests.server.servers import InlineServer
from tests.support import run_wordbet
from wordbet.server.foundation.storage import FolderFiles
from wordbet.server.operations.archives import read_archive, write_archive

COMMANDS = {"backup": ["backup"], "campaign": ["export", "trial"]}
NOISE = random.Random(0).randbytes(3 * MIB)


@pytest.fixture
def disk(tmp_path):
    with small_disk(tmp_path / "disk") as folder:
        yield folder


def admin(settings, *arguments, check=True):
    environment = os.environ | {f"WORDBET_{name.upper()}": str(value) for name, value in settings.items()}
    return run_wordbet("admin", *arguments, env=environment, check=check)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def assert_holds(archive, kind, new_server, team, submission):
    restored = new_server("one-machine")
    assert read_archive(restored.site, archive, kind=kind) == ["trial"]
    assert Caller(restored.http, team.token).get(f"/submissions/{submission['id']}/file").content == NOISE


@pytest.mark.parametrize("kind", COMMANDS)
def test_a_running_server_with_a_full_disk_is_archived(disk, new_settings, new_server, setup, tmp_path, kind):
    settings = new_settings(setup, data_dir=disk / "data")
    with closing(InlineServer(settings)) as server:
        team = server.campaign().team()
        submission = team.submit(NOISE)
        fill(disk)
        admin(settings, *COMMANDS[kind], "--out", tmp_path / "new" / "archive.zip")
    assert names_in(tmp_path / "new") == ["archive.zip"]
    assert_holds(tmp_path / "new" / "archive.zip", kind, new_server, team, submission)


@pytest.mark.parametrize(
    ("kind", "ending", "exhaust"),
    [("backup", "stopped", fill), ("campaign", "stopped", use_up_inodes), ("backup", "killed", fill)],
)
def test_a_stopped_one_too(disk, new_settings, new_server, tmp_path, kind, ending, exhaust):
    settings = new_settings("one-machine")
    with closing(InlineServer(settings)) as server:
        team = server.campaign().team()
        submission = team.submit(NOISE)
        if ending == "killed":
            shutil.copytree(settings["data_dir"], disk / "data", ignore=shutil.ignore_patterns("*-shm"))
            assert (disk / "data" / "wordbet.sqlite-wal").stat().st_size
    if ending == "stopped":
        shutil.copytree(settings["data_dir"], disk / "data")
        assert not list(disk.glob("data/wordbet.sqlite-*"))
    exhaust(disk)
    admin({"data_dir": disk / "data"}, *COMMANDS[kind], "--out", tmp_path / "new" / "archive.zip")
    assert names_in(tmp_path / "new") == ["archive.zip"]
    assert_holds(tmp_path / "new" / "archive.zip", kind, new_server, team, submission)


@pytest.mark.parametrize("free", [0, 64 * 1024, 2 * MIB], ids=["nothing", "not the rows", "not the files"])
def test_a_backup_to_a_full_disk_says_so_and_keeps_the_old_one(disk, local, free):
    local.campaign().team().submit(NOISE)
    (disk / "backup.zip").write_bytes(b"the old one")
    fill(disk, leaving=free)
    failed = admin({"data_dir": local.site.settings.data_dir}, "backup", "--out", disk / "backup.zip", check=False)
    assert failed.returncode == 1
    assert failed.stderr.strip() == f"Error: {disk / 'backup.zip'}: Its disk is too full for the archive."
    assert names_in(disk) == ["backup.zip", "filler"]
    assert (disk / "backup.zip").read_bytes() == b"the old one"


def test_a_backup_may_go_to_a_pipe(local, tmp_path):
    local.campaign()
    os.mkfifo(tmp_path / "pipe")
    reader = threading.Thread(target=lambda: (tmp_path / "copy").write_bytes((tmp_path / "pipe").read_bytes()))
    # A writer of our own, so that the reader sees no end while zipfile tries how the pipe can be opened.
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDWR), "wb"):
        reader.start()
        write_archive(local.site, tmp_path / "pipe")
    reader.join()
    with zipfile.ZipFile(tmp_path / "copy") as archive:
        assert archive.testzip() is None and "rows.sqlite" in archive.namelist()


def test_an_export_leaves_the_server_room(disk, new_server):
    server = new_server("one-machine", data_dir=disk / "data")
    campaign = server.campaign()
    campaign.team().submit(NOISE * 2)
    fill(disk, leaving=5 * MIB)
    with watching(disk) as free:
        server.organizer.get(f"{campaign.path}/archive", 507)
    assert min(free) > 2 * MIB


def test_an_archive_that_does_not_fit_is_refused_before_any_file_is_stored(disk, local, new_settings, tmp_path):
    team = local.campaign().team()
    for _ in range(3):
        team.submit(NOISE)
    write_archive(local.site, tmp_path / "archive.zip", slug="trial")
    settings = new_settings("one-machine", data_dir=disk / "data")
    filler = fill(disk, leaving=8 * MIB)
    failed = admin(settings, "import", tmp_path / "archive.zip", check=False)
    assert failed.stderr.strip() == f"Error: {disk / 'data'}: Its disk is too full for the archive."
    assert list(disk.glob("data/files/*")) == []
    filler.unlink()
    assert "Imported: trial" in admin(settings, "import", tmp_path / "archive.zip").stderr


def test_a_store_on_a_full_disk_of_its_own_keeps_no_half_file(disk, tmp_path):
    files = FolderFiles(disk / "files", tmp_path / "scratch")
    fill(disk, leaving=MIB)
    with pytest.raises(OSError, match="No space"):
        files.write("folder/key", NOISE)
    assert files.keys("folder") == []
