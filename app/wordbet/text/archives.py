"""The files in a folder, a zip or a tar archive, or one file on its own, each decompressed."""

import os
import re
import tarfile
import zipfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

from wordbet.base.progress import report
from wordbet.text.compression import ReadLimits, blaming_the_data, chunks_of, peeked, uncompressed
from wordbet.text.errors import UnreadableFile, quoted
from wordbet.text.file_kinds import refuse_packaged
from wordbet.text.temporary_files import Unpacking

MOST_TEXT_FILES = 200_000
_MAGIC = re.compile(rb"(?P<zip>PK\x03\x04|PK\x05\x06)|(?P<tar>.{257}ustar(?:\0|  \0))", re.DOTALL)
_MOST_DEPTH = 3
# Archives list folders and litter too.
_SPARE_ENTRIES = 1000
_ZIP_ENTRY_BYTES = 256
_TAR_ENTRY_BYTES = 2048
# What archivers, Python, Spark and the `datasets` library put beside the data.
_LITTER = re.compile(
    r"(?:.*/)?(?:(?:\.[^./][^/]*|__MACOSX|__pycache__)(?:/.*)?|thumbs\.db|desktop\.ini"
    r"|_SUCCESS|_(?:common_)?metadata|_(?:started|committed)_\d+|dataset_infos?\.json|state\.json)",
    re.IGNORECASE,
)
_PAPERWORK = re.compile(r"(?:.*/)?(?:readme|licen[cs]e|copying|citation|changelog)(?:\.\w+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Place:
    """Where a file lies in what the user gave. An archive counts as a folder."""

    file_name: str
    # From the top down to the file; none for a file on its own.
    parts: tuple[str, ...] = ()

    def inside(self, names: list[str]) -> dict[str, "Place"]:
        """Return the place of each file of the archive that lies here. One folder around them all is left out."""
        paths = {name: PurePosixPath(name.replace("\\", "/").lstrip("/")).parts or (name,) for name in names}
        first = paths[names[0]]
        if len(names) == 1 and len(first) == 1:
            return {names[0]: Place(first[0], self.parts)}  # The archive only compresses it.
        is_wrapped = all(len(path) > 1 and path[0] == first[0] for path in paths.values())
        start = 1 if is_wrapped else 0
        return {name: Place(path[-1], self.parts + path[start:]) for name, path in paths.items()}


@dataclass(frozen=True)
class Member:
    """One file. Read its chunks before asking for the next."""

    name: str | None  # None for a file on its own
    head: bytes  # its first chunk
    chunks: Iterator[bytes]  # all of them
    path: Path | None  # where the same bytes lie, if they do
    unpacking: Unpacking  # where they can be put, if not
    place: Place

    def blamed(self, error: UnreadableFile) -> UnreadableFile:
        """Return the error with this file's name in it."""
        return error.within(self.name) if self.name else error


def read_chunks(path: Path, limits: ReadLimits, progress: str | None = None) -> Generator[bytes, None, None]:
    """Yield the content of one file in pieces, and report under the name `progress` how far it is read."""
    with closing(read_members(path, limits, progress, most_files=1)) as members:
        for member in members:
            yield from member.chunks


def read_members(
    path: Path, limits: ReadLimits, progress: str | None = None, *, most_files: int, unpacking: Unpacking | None = None
) -> Generator[Member, None, None]:
    """Yield the files in the order of their names. The limit on size holds for their sum.

    A caller that has temporary files of its own gives its `unpacking`, so that all are counted together.
    """
    with ExitStack() as stack:
        unpacking = unpacking or stack.enter_context(closing(Unpacking(path)))
        reader = _Reader(limits, most_files, progress, unpacking)
        if path.is_dir():
            yield from reader.folder(path)
        else:
            size = path.stat().st_size if path.is_file() else 0
            yield from reader.file(path, name=None, before=0, total=size)
    if progress:
        report(progress, 1, 1)


def content_of(folder: Path) -> list[str]:
    """Return the names of the files in a folder that hold its data, in order."""
    walk = os.walk(folder)
    names = [Path(parent, name).relative_to(folder).as_posix() for parent, _, files in walk for name in files]
    return _content(names)


def _content(names: Iterable[str]) -> list[str]:
    kept = [name for name in names if not _LITTER.fullmatch(name.replace("\\", "/"))]
    data = [name for name in kept if not _PAPERWORK.fullmatch(name)]
    return sorted(data or kept, key=_natural_order)


def _natural_order(name: str) -> list[str]:
    """So that part-2 comes before part-10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in PurePosixPath(name).parts]


class _TooManyFiles(UnreadableFile):
    """No one file is to blame for this."""


class _Reader:
    def __init__(self, limits: ReadLimits, most_files: int, progress: str | None, unpacking: Unpacking) -> None:
        self._limits = limits
        self._most_files = most_files
        self._progress = progress
        self._unpacking = unpacking
        self._files = 0
        self._size = 0

    def folder(self, folder: Path) -> Iterator[Member]:
        names = self._checked(content_of(folder))
        sizes = [(folder / name).stat().st_size for name in names]
        total = sum(sizes)
        self._limits.check_size(total)
        before = 0
        for name, size in zip(names, sizes, strict=True):
            try:
                yield from self.file(folder / name, name, before, total)
            except _TooManyFiles:
                raise
            except UnreadableFile as error:
                raise error.within(name) from None
            before += size

    def file(self, path: Path, name: str | None, before: int, total: int) -> Iterator[Member]:
        """`before` of the `total` bytes are read already. A pipe has no total."""
        self._limits.check_size(total)
        place = Place(path.name, PurePosixPath(name or "").parts)
        with path.open("rb") as file:

            def reporting(chunks: Iterator[bytes]) -> Iterator[bytes]:
                for chunk in chunks:
                    if self._progress and total:
                        report(self._progress, min(before + file.tell(), total - 1), total)
                    yield chunk

            for member in self._opened(chunks_of(file), name, place, file if total else None, _MOST_DEPTH):
                yield replace(member, chunks=reporting(member.chunks))

    def _opened(
        self, chunks: Iterator[bytes], name: str | None, place: Place, whole: IO[bytes] | None, depth: int
    ) -> Iterator[Member]:
        """`whole` is the same content as a file that can seek, if there is one."""
        stored_head, chunks = peeked(chunks)
        head, chunks = peeked(uncompressed(chunks, self._limits))
        if head != stored_head:
            whole = None
        magic = _MAGIC.match(head)
        if not magic:
            self._files += 1
            if self._files > self._most_files:
                raise self._too_many([])
            stored = Path(whole.name) if whole else None
            yield Member(name, head, self._counted(chunks), stored, self._unpacking, place)
            return
        if not depth:
            raise UnreadableFile(f"it is compressed more than {_MOST_DEPTH} times over")
        with ExitStack() as stack:
            if whole is None:
                content = self._counted(chunks) if depth < _MOST_DEPTH else chunks
                path = stack.enter_context(self._unpacking.spooled(content))
                whole = stack.enter_context(path.open("rb"))
            entries = self._zip_entries(whole) if magic["zip"] else self._tar_entries(whole)
            places = place.inside(list(entries))
            for inner_name, inner_chunks in entries.items():
                # An only file needs no name.
                shown_name = inner_name if len(entries) > 1 else name
                yield from self._opened(inner_chunks, shown_name, places[inner_name], None, depth - 1)

    def _counted(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._size += len(chunk)
            self._limits.check_size(self._size)
            yield chunk

    def _checked(self, names: list[str]) -> list[str]:
        if not names:
            raise UnreadableFile("an archive or a folder must hold a file, and this one holds none")
        if len(names) > self._most_files:
            raise self._too_many(names)
        return names

    def _too_many(self, names: list[str]) -> UnreadableFile:
        if self._most_files > 1:
            return _TooManyFiles(f"it exceeds the limit of {self._most_files:,} files")
        held = f"several: {', '.join(map(quoted, names[:3]))}" if names else "too many"
        return _TooManyFiles(f"an archive or a folder must hold one file, and this one holds {held}")

    def _zip_entries(self, file: IO[bytes]) -> dict[str, Iterator[bytes]]:
        """Return each file's chunks by its name. Nothing is unpacked until they are read."""
        with blaming_the_data("zip"):
            # zipfile loads the whole directory, so its size is looked at first.
            end = zipfile._EndRecData(file)  # type: ignore[attr-defined]
            directory_bytes = end[zipfile._ECD_SIZE] if end else 0  # type: ignore[attr-defined]
            if directory_bytes > (self._most_files + _SPARE_ENTRIES) * _ZIP_ENTRY_BYTES:
                raise self._too_many([])
            archive = zipfile.ZipFile(file)
        refuse_packaged(archive.namelist())
        names = self._checked(_content(name for name in archive.namelist() if not name.endswith(("/", "\\"))))
        if len(set(names)) < len(names):
            raise UnreadableFile("the zip holds two files of one name")
        self._limits.check_size(sum(archive.getinfo(name).file_size for name in names))
        return {name: _zipped_chunks(archive, archive.getinfo(name)) for name in names}

    def _tar_entries(self, file: IO[bytes]) -> dict[str, Iterator[bytes]]:
        most_entries = self._most_files + _SPARE_ENTRIES
        file.seek(0)
        listing = _Rationed(file, most_entries * _TAR_ENTRY_BYTES, self._too_many([]))
        with blaming_the_data("tar"):
            archive = tarfile.TarFile(fileobj=listing)  # type: ignore[arg-type]
            entries = list(islice(archive, most_entries + 1))
        if len(entries) > most_entries:
            raise self._too_many([])
        # tarfile takes a file that ends between two members for a whole one.
        if file.seek(0, os.SEEK_END) <= archive.offset:
            raise UnreadableFile("its tar data is cut short")
        archive.fileobj = file
        files = {entry.name.removeprefix("./"): entry for entry in entries if entry.isfile()}
        names = self._checked(_content(files))
        self._limits.check_size(sum(files[name].size for name in names))
        return {name: _tarred_chunks(archive, files[name]) for name in names}


class _Rationed:
    """A file of which only so much may be read: tarfile loads any header whole, whatever size it claims."""

    def __init__(self, file: IO[bytes], ration: int, error: UnreadableFile) -> None:
        self._file = file
        self._ration = ration
        self._error = error
        self.seek = file.seek
        self.tell = file.tell

    def read(self, size: int) -> bytes:
        self._ration -= size
        if self._ration < 0 or size < 0:
            raise self._error
        return self._file.read(size)


def _zipped_chunks(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    if entry.flag_bits & 1:
        raise UnreadableFile("the zip has a password")
    # zipfile inflates the other methods without a bound on memory.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UnreadableFile("the zip's method is not Deflate; use that, or gzip, zstd, xz or bzip2 without a zip")
    with blaming_the_data("zip"), archive.open(entry) as member:
        yield from chunks_of(member)


def _tarred_chunks(archive: Any, entry: tarfile.TarInfo) -> Iterator[bytes]:
    with blaming_the_data("tar"), archive.extractfile(entry) as member:
        yield from chunks_of(member)
