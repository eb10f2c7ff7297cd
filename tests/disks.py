"""Real disks that are small enough to fill."""

import errno
import shutil
import subprocess
import threading
from contextlib import contextmanager

import pytest

MIB = 2**20


@contextmanager
def small_disk(folder, mebibytes=24, inodes=1000):
    folder.mkdir()
    options = f"size={mebibytes}m,nr_inodes={inodes}"
    if subprocess.run(["mount", "-t", "tmpfs", "-o", options, "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("needs the right to mount a small file system")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk, leaving=0):
    """Return a file that takes all but so many bytes of the disk."""
    filler = disk / "filler"
    with filler.open("ab", buffering=0) as file:
        file.write(bytes(shutil.disk_usage(disk).free - leaving))
    assert shutil.disk_usage(disk).free == leaving
    return filler


def use_up_inodes(disk):
    with pytest.raises(OSError) as full:
        for number in range(10_000):
            (disk / f"empty-{number}").touch()
    assert full.value.errno == errno.ENOSPC


@contextmanager
def watching(disk):
    """Yield a list that gets the disk's free bytes, again and again."""
    seen = [shutil.disk_usage(disk).free]
    ended = threading.Event()

    def watch():
        while not ended.wait(0.0002):
            seen.append(shutil.disk_usage(disk).free)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield seen
    finally:
        ended.set()
        watcher.join()
