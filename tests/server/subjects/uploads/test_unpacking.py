"""Unpacking on a real disk of 24 MiB: a file that is too large fails, and a disk that is full is waited out."""

import errno
import gzip
import io
import json
import multiprocessing
import os
import random
import signal
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import cache

import pyarrow as pa
import pyarrow.feather
import pytest
from sqlalchemy import select

from tests.disks import MIB, fill, small_disk, use_up_inodes, watching
from tests.formats.lists import as_parquet, faults
from tests.saving import saved, zipped
from wordbet.server.jobs.tables import Job
from wordbet.text.archives import read_chunks
from wordbet.text.compression import DEFAULT_LIMITS
from wordbet.text.errors import UnreadableFile
from wordbet.text.temporary_files import Unpacking

TOO_LARGE = "more than the disk has room for"


@pytest.fixture
def data_disk(tmp_path):
    with small_disk(tmp_path / "data-disk") as folder:
        yield folder


@pytest.fixture
def disk(tmp_path, monkeypatch):
    """It is the temporary folder too."""
    with small_disk(tmp_path / "disk") as folder:
        monkeypatch.setattr(tempfile, "tempdir", str(folder))
        yield folder


def tar_gz(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz", compresslevel=1) as archive:
        entry = tarfile.TarInfo("file")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def feather(table):
    buffer = io.BytesIO()
    pyarrow.feather.write_feather(table, buffer, compression="zstd")
    return buffer.getvalue()


def repeated_noise():
    """Its repeats lie too far apart for Parquet's Snappy, and near enough for zstd."""
    noise = random.Random(0).randbytes(128 * 1024).hex()
    return pa.table({"id": range(120), "word": [f"{row}{noise}" for row in range(120)]})


BOMBS = {
    "tar in gzip": lambda: tar_gz(b"\n" * 30 * MIB),
    "zip in zip": lambda: zipped({"inner.zip": zipped({"file": b"\n" * 30 * MIB}, method=0)}),
    "Parquet in gzip": lambda: gzip.compress(b"PAR1" + bytes(30 * MIB), 1),
    "Feather": lambda: feather(repeated_noise()),
    "rows to regroup": lambda: gzip.compress(b"id,word,bet\n" + b"1,w1,0\n2,w1,0\n" * 600_000, 1),
}


@cache
def bomb(kind):
    return BOMBS[kind]()


def padded_table(campaign):
    """An honest submission, with 2 MiB in a column that nobody reads."""
    records = [json.loads(line) for line in campaign.bets().splitlines()]
    noise = random.Random(0)
    return pa.Table.from_pylist([record | {"note": noise.randbytes(26_000).hex()} for record in records])


def as_rows(campaign):
    records = map(json.loads, campaign.bets().splitlines())
    rows = [(each["id"], *pair) for each in records for pair in zip(each["words"], each["bets"], strict=True)]
    return "".join(f"{item},{word},{bet}\n" for item, word, bet in [("id", "word", "bet"), *rows]).encode()


HONEST = {
    "tar in gzip": lambda campaign: tar_gz(campaign.bets()),
    "Parquet in gzip": lambda campaign: gzip.compress(as_parquet(table=padded_table(campaign)), 1),
    "Feather": lambda campaign: feather(padded_table(campaign)),
    "rows to regroup": as_rows,
}


def scoring_jobs(server):
    with server.site.transaction() as db:
        return db.scalars(select(Job).where(Job.kind == "score").order_by(Job.created_at)).all()


def assert_waits_and_is_then_scored(team, content, clock, make_room):
    server = team.campaign.server
    submission = team.submit(content)
    for _ in range(5):
        server.step()
        clock.advance(seconds=30)
    [job] = scoring_jobs(server)
    assert (job.status, job.claims, job.failures) == ("queued", 5, 0)
    make_room()
    assert team.finished(submission)["scores"] == team.scored()["scores"]


@pytest.mark.parametrize("kind", BOMBS)
def test_a_file_that_unpacks_to_more_than_the_disk_fails_at_once(local, disk, kind):
    team = local.campaign().team()
    submission = team.submit(bomb(kind))
    with watching(disk) as free:
        failed = team.finished(submission)
    assert failed["status"] == "failed" and TOO_LARGE in failed["error"]
    assert min(free) > 2 * MIB
    assert list(disk.iterdir()) == []


@pytest.mark.parametrize("kind", BOMBS)
def test_it_fails_on_a_disk_that_is_full_too(disk, kind):
    fill(disk, leaving=MIB)
    assert TOO_LARGE in faults(saved(disk.parent, bomb(kind)))[-1]


@pytest.mark.parametrize(
    ("free", "pack"),
    [(8 * MIB, tar_gz), (3 * MIB, lambda content: gzip.compress(tar_gz(content)))],
    ids=["on a disk in good order", "a tiny file on a disk that is nearly full"],
)
def test_a_file_that_would_fit_an_empty_disk_fails_too_and_holds_up_nothing(local, disk, free, pack):
    campaign = local.campaign()
    team = campaign.team()
    fill(disk, leaving=free)
    too_large = team.submit(pack(b"\n" * 10 * MIB))
    plain = team.submit()
    campaign.move("close")
    assert TOO_LARGE in team.finished(too_large)["error"]
    assert team.show(plain)["status"] == "scored" and campaign.finals()["final"]


def test_the_files_of_one_archive_count_together(disk):
    noise = random.Random(0).randbytes(4 * MIB).hex()
    shards = {
        f"{item}.parquet": as_parquet(table=pa.table({"id": [item], "words": [["le"]], "note": [noise]}))
        for item in (1, 2, 3, 4)
    }
    assert TOO_LARGE in faults(saved(disk.parent, zipped(shards, method=0)))[-1]


@pytest.mark.parametrize("kind", HONEST)
def test_an_honest_file_waits_for_room_and_uses_no_try(local, disk, clock, kind):
    team = local.campaign().team()
    filler = fill(disk, leaving=8192)
    assert_waits_and_is_then_scored(team, HONEST[kind](team.campaign), clock, filler.unlink)


def test_it_waits_too_where_no_file_can_be_made(local, disk, clock):
    def make_room():
        for path in disk.iterdir():
            path.unlink()

    team = local.campaign().team()
    use_up_inodes(disk)
    assert_waits_and_is_then_scored(team, tar_gz(team.campaign.bets()), clock, make_room)


def test_it_waits_too_where_python_finds_no_temporary_folder(local, disk, clock, monkeypatch):
    team = local.campaign().team()
    filler = fill(disk)
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setattr(tempfile, "_candidate_tempdir_list", lambda: [str(disk)])
    assert_waits_and_is_then_scored(team, tar_gz(team.campaign.bets()), clock, filler.unlink)


@pytest.mark.cluster
def test_a_file_is_fetched_from_s3_only_when_that_leaves_room(new_server, data_disk, clock):
    team = new_server("cluster", data_dir=data_disk / "data").campaign().team()
    submission = team.submit(team.campaign.bets() + b"\n" * 4 * MIB)
    filler = fill(data_disk, leaving=3 * MIB)
    with watching(data_disk) as free:
        assert team.finished(submission)["busy"]
    assert min(free) > 2 * MIB
    filler.unlink()
    clock.advance(seconds=30)
    assert team.finished(submission)["status"] == "scored"


def test_the_parts_of_an_upload_are_joined_only_when_that_leaves_room(new_server, data_disk):
    team = new_server("one-machine", data_dir=data_disk / "data").campaign().team()
    tus = {"Tus-Resumable": "1.0.0"}
    described = {"Upload-Length": str(4 * MIB + 1), "Upload-Metadata": "name YQ=="}
    url = team.post(f"{team.campaign.path}/uploads", headers=tus | described).headers["location"]

    def send(offset, content, expect):
        part = {"Upload-Offset": str(offset), "Content-Type": "application/offset+octet-stream"}
        return team.call("PATCH", url, expect, tus | part, content=content)

    send(0, bytes(4 * MIB), 204)
    filler = fill(data_disk, leaving=3 * MIB)
    with watching(data_disk) as free:
        send(4 * MIB, b"\n", 507)
    assert min(free) > 2 * MIB
    filler.unlink()
    assert "wordbet-submission" in send(4 * MIB, b"\n", 204).headers


def size_read(path):
    return sum(map(len, read_chunks(path, DEFAULT_LIMITS)))


def test_a_file_is_not_blamed_for_the_room_that_another_has_taken(disk):
    """Each is more than half of the disk, and fits only alone."""
    path = saved(disk.parent, tar_gz(bytes(16 * MIB)))
    with closing(read_chunks(path, DEFAULT_LIMITS)) as first:
        size = len(next(first))
        with watching(disk) as free, pytest.raises(OSError) as full:
            size_read(path)
        assert full.value.errno == errno.ENOSPC and min(free) > 2 * MIB
        assert size + sum(map(len, first)) == 16 * MIB
    assert size_read(path) == 16 * MIB


def test_two_files_that_are_too_large_both_fail_and_leave_room(disk):
    path = saved(disk.parent, bomb("tar in gzip"))
    with watching(disk) as free, ThreadPoolExecutor(2) as pool:
        errors = [each.exception() for each in [pool.submit(size_read, path) for _ in range(2)]]
    assert [type(error) for error in errors] == [UnreadableFile] * 2
    assert min(free) > 1.5 * MIB


@pytest.mark.parametrize(("mebibytes", "is_too_large"), [(16, False), (30, True)])
def test_the_verdict_holds_while_another_file_gives_up_its_room(disk, mebibytes, is_too_large):
    """Room runs out for both at the same moment, so one measures the disk while the other empties its file."""
    source = saved(disk.parent, b"small")

    def unpack():
        with closing(Unpacking(source)) as unpacking:
            unpacking.spool([bytes(MIB)] * mebibytes)

    with ThreadPoolExecutor(2) as pool:
        for _ in range(100):
            errors = [each.exception() for each in [pool.submit(unpack) for _ in range(2)]]
            assert [isinstance(error, UnreadableFile) for error in errors] == [is_too_large] * 2


def close_a_reader_while_the_disk_is_measured(path, disk):
    tempfile.tempdir = str(disk)
    abandoned = read_chunks(path, DEFAULT_LIMITS)
    next(abandoned)
    walk = os.walk

    def collect_and_walk(folder):
        abandoned.close()  # As the garbage collector may.
        return walk(folder)

    os.walk = collect_and_walk
    with suppress(OSError):
        size_read(path)
    assert abandoned.gi_frame is None


def test_a_reader_that_is_collected_while_the_disk_is_measured_holds_up_nothing(disk):
    path = saved(disk.parent, tar_gz(bytes(16 * MIB)))
    context = multiprocessing.get_context("spawn")
    worker = context.Process(target=close_a_reader_while_the_disk_is_measured, args=[path, disk])
    worker.start()
    worker.join(30)
    worker.kill()
    assert worker.exitcode == 0


def die_in_mid_reading(path, disk):
    tempfile.tempdir = str(disk)
    for _ in read_chunks(path, DEFAULT_LIMITS):
        os.kill(os.getpid(), signal.SIGKILL)


def test_what_a_killed_worker_left_is_removed(disk):
    path = saved(disk.parent, tar_gz(bytes(16 * MIB)))
    worker = multiprocessing.get_context("spawn").Process(target=die_in_mid_reading, args=[path, disk])
    worker.start()
    worker.join()
    assert worker.exitcode == -signal.SIGKILL and list(disk.iterdir())
    assert size_read(path) == 16 * MIB
    assert list(disk.iterdir()) == []


@pytest.mark.parametrize("kind", ["tar in gzip", "Parquet in gzip"])
def test_an_organizers_text_is_told_apart_in_the_same_way(local, disk, kind):
    def create(content, expect):
        form = {"slug": "new", "settings": json.dumps({"items": 2, "top": 2})}
        files = {"corpus": content, "vocabulary": b"a\nb\nc\n"}
        return local.organizer.post("/campaigns", expect, data=form, files=files).json()

    assert TOO_LARGE in create(bomb(kind), 422)["detail"]
    lines = ["a b c", "c b a"] * 20
    honest = {
        "tar in gzip": tar_gz("\n".join(lines).encode()),
        "Parquet in gzip": gzip.compress(as_parquet(table=pa.table({"text": lines}))),
    }
    filler = fill(disk)
    assert "disk is full" in create(honest[kind], 507)["detail"]
    filler.unlink()
    create(honest[kind], 201)
