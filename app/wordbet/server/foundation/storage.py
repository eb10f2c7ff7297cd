"""Stored files, in a folder or in S3. A key is written once and never changes, so it can be cached and backed up."""

import logging
import os
import secrets
import shutil
import time
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import obstore
from obstore.exceptions import BaseError as StoreError
from obstore.exceptions import NotFoundError, PermissionDeniedError, UnauthenticatedError
from obstore.store import S3Store

from wordbet.base.errors import WordbetError
from wordbet.base.files import replacing, require_disk_room

_log = logging.getLogger(__name__)
_PATIENCE_SECONDS = 60
_JOINED_BYTES_PER_SECOND = 10 * 2**20
_READ_BYTES = 2**20
_FETCHED_BYTES = 8 * 2**20


class StorageUnavailable(Exception):
    """The store did not answer; it may later."""


@dataclass(frozen=True)
class StoredFile:
    size: int
    stored_at: datetime


class Files(ABC):
    def __init__(self, scratch_root: Path) -> None:
        self.scratch_root = scratch_root

    @abstractmethod
    def put(self, key: str, source: Path) -> None:
        """Store a scratch file, which may be moved. On return it is durable."""

    @abstractmethod
    def local(self, key: str) -> AbstractContextManager[Path]:
        """Lend the file as a path, for reading."""

    @abstractmethod
    def describe(self, key: str) -> StoredFile:
        """Tell of a file without reading it."""

    @abstractmethod
    def chunks(self, key: str, start: int, end: int) -> Generator[bytes, None, None]:
        """Yield the bytes from `start` up to `end`. Only those are read, and no scratch disk is needed."""

    @abstractmethod
    def read(self, key: str) -> bytes: ...

    @abstractmethod
    def keys(self, folder: str) -> list[str]: ...

    @abstractmethod
    def delete(self, key: str) -> None: ...

    def check_configuration(self) -> None:  # noqa: B027 (a folder needs none)
        """Refuse a store that will never work as it is set up. One that is only away for now passes."""

    def require_disk_room(self, size: int) -> None:  # noqa: B027 (a bucket has no end)
        """Raise the error of a full disk, if files of this size would leave the server no room."""

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """Lend an empty folder."""
        self.scratch_root.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=self.scratch_root, ignore_cleanup_errors=True) as folder:
            yield Path(folder)

    def remove_old_scratch(self, older_than_seconds: float) -> None:
        """Remove the folders that killed processes left behind."""
        oldest_kept = time.time() - older_than_seconds
        for folder in self.scratch_root.glob("*"):
            with suppress(FileNotFoundError):
                if all(path.stat().st_mtime < oldest_kept for path in (folder, *folder.glob("*"))):
                    shutil.rmtree(folder)

    def write(self, key: str, content: bytes) -> None:
        with self.scratch() as folder:
            (folder / "file").write_bytes(content)
            self.put(key, folder / "file")

    def delete_folder(self, folder: str) -> None:
        for key in self.keys(folder):
            self.delete(key)


class FolderFiles(Files):
    """Not obstore's local store, which neither moves a file in nor lends a path."""

    def __init__(self, root: Path, scratch_root: Path) -> None:
        super().__init__(scratch_root)
        self.root = root

    def put(self, key: str, source: Path) -> None:
        target = self.root / key
        # From another disk it is a copy, which a full disk would cut short.
        with replacing(target) as arriving:
            shutil.move(source, arriving)
        # A new name is durable only once its folder is.
        folders_up_to_root = target.parents[: key.count("/") + 1]
        for path in (target, *folders_up_to_root):
            _flush_to_disk(path)

    @contextmanager
    def local(self, key: str) -> Iterator[Path]:
        (self.root / key).stat()  # A missing file is the server's fault, not a reader's complaint about the user's.
        yield self.root / key

    def describe(self, key: str) -> StoredFile:
        status = (self.root / key).stat()
        return StoredFile(status.st_size, datetime.fromtimestamp(status.st_mtime, UTC))

    def chunks(self, key: str, start: int, end: int) -> Generator[bytes, None, None]:
        with (self.root / key).open("rb") as file:
            file.seek(start)
            for offset in range(start, end, _READ_BYTES):
                yield file.read(min(_READ_BYTES, end - offset))

    def read(self, key: str) -> bytes:
        return (self.root / key).read_bytes()

    def require_disk_room(self, size: int) -> None:
        self.root.mkdir(parents=True, exist_ok=True)
        require_disk_room(self.root, size)

    def keys(self, folder: str) -> list[str]:
        return [path.relative_to(self.root).as_posix() for path in (self.root / folder).rglob("*") if path.is_file()]

    def delete(self, key: str) -> None:
        (self.root / key).unlink(missing_ok=True)

    def delete_folder(self, folder: str) -> None:
        shutil.rmtree(self.root / folder, ignore_errors=True)


class S3Files(Files):
    """Credentials and the endpoint come from the usual AWS_* variables."""

    def __init__(self, url: str, scratch_root: Path) -> None:
        super().__init__(scratch_root)
        self.url = url
        self.store = self._open(_PATIENCE_SECONDS)

    def _open(self, patience: float) -> S3Store:
        return S3Store.from_url(
            self.url,
            client_options={"allow_http": True, "timeout": "1h", "read_timeout": timedelta(seconds=patience)},
            retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=20)},
        )

    def check_configuration(self) -> None:
        key = f"readiness/{secrets.token_hex(8)}"
        try:
            obstore.put(self.store, key, b"")
            obstore.get(self.store, key)
            obstore.delete(self.store, key)
        except (FileNotFoundError, NotFoundError):
            raise WordbetError(
                "The bucket of WORDBET_STORAGE_URL does not exist. Create it, or check its name."
            ) from None
        except (PermissionError, PermissionDeniedError, UnauthenticatedError):
            raise WordbetError(
                "The store of WORDBET_STORAGE_URL refuses access. Check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and "
                "AWS_REGION, and that this key may write, read, list and delete in the bucket."
            ) from None
        except StoreError as error:
            _log.warning("the store does not answer yet", exc_info=StorageUnavailable(str(error).splitlines()[0]))

    def put(self, key: str, source: Path) -> None:
        # A store may be silent while it joins an upload's parts, for longer the larger the file is.
        joining = source.stat().st_size / _JOINED_BYTES_PER_SECOND
        store = self._open(_PATIENCE_SECONDS + joining) if joining > 1 else self.store
        with _reaching_store():
            obstore.put(store, key, source, chunk_size=16 * 2**20, max_concurrency=2)

    @contextmanager
    def local(self, key: str) -> Iterator[Path]:
        with self.scratch() as folder:
            path = folder / Path(key).name
            with _reaching_store(), path.open("wb") as file:
                fetched = obstore.get(self.store, key)
                require_disk_room(folder, fetched.meta["size"])
                for chunk in fetched.stream(min_chunk_size=4 * 2**20):
                    file.write(chunk)
            yield path

    def describe(self, key: str) -> StoredFile:
        with _reaching_store():
            found = obstore.head(self.store, key)
        return StoredFile(found["size"], found["last_modified"].astimezone(UTC))

    def chunks(self, key: str, start: int, end: int) -> Generator[bytes, None, None]:
        # A request for each, so that a slow reader holds no connection, and one who leaves has cost little.
        for offset in range(start, end, _FETCHED_BYTES):
            with _reaching_store():
                chunk = obstore.get_range(self.store, key, start=offset, end=min(offset + _FETCHED_BYTES, end))
            yield bytes(chunk)

    def read(self, key: str) -> bytes:
        with _reaching_store():
            return bytes(obstore.get(self.store, key).bytes())

    def keys(self, folder: str) -> list[str]:
        with _reaching_store():
            return [entry["path"] for batch in obstore.list(self.store, folder) for entry in batch]

    def delete(self, key: str) -> None:
        with _reaching_store(), suppress(FileNotFoundError):
            obstore.delete(self.store, key)


def _flush_to_disk(path: Path) -> None:
    if os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _reaching_store() -> Iterator[None]:
    try:
        yield
    except StoreError as error:
        raise StorageUnavailable(str(error).splitlines()[0]) from None


def open_files(url: str | None, data_dir: Path) -> Files:
    scratch_root = data_dir / "scratch"
    if url is None:
        return FolderFiles(data_dir / "files", scratch_root)
    if url.startswith("s3://"):
        return S3Files(url, scratch_root)
    if url.startswith("file://"):
        return FolderFiles(Path(url.removeprefix("file://")), scratch_root)
    raise WordbetError("WORDBET_STORAGE_URL must start with s3:// or file://.")
