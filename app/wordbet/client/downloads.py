"""A download that goes on from where it broke."""

import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import httpx

from wordbet.base.errors import WordbetError

_PARTIAL = 206
_GZIP = 16 + zlib.MAX_WBITS
_CONTENT_RANGE = re.compile(r"bytes (?P<start>\d+)-\d+/(?P<total>\d+)")
# It can name neither another folder nor a hidden file.
_FILE_NAME = re.compile(r'filename="([A-Za-z0-9][A-Za-z0-9_.-]*)"')


class BrokenDownload(Exception):
    """A reply did not complete the file. Another request may."""


class Download:
    """What has come of one file, over any number of tries."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = 0
        self._tag: str | None = None
        # The most that any try has reached. To fetch the same bytes again is no progress.
        self.furthest = 0

    def headers(self) -> dict[str, str]:
        """Return the headers that ask for the rest, if the file is still the same."""
        if not (self._tag and self._size):
            return {}
        return {"Range": f"bytes={self._resumes_at}-", "If-Range": self._tag, "Accept-Encoding": "identity"}

    def forget(self) -> None:
        """Have the next try start from the first byte."""
        self._size = 0

    def receive(self, response: httpx.Response) -> None:
        """Write a successful reply, which has the rest of the file or all of it."""
        total = None
        if response.status_code == _PARTIAL and self.headers():
            total = self._total_if_rest(response)
            self._size = self._resumes_at
        else:
            self._size = 0
            self._tag = _tag_of(response)
        with self._path.open("r+b" if self._size else "wb") as file:
            if self._size:
                file.seek(self._size)
            try:
                for chunk in _content_of(response):
                    file.write(chunk)
                    self._size += len(chunk)
                    self.furthest = max(self.furthest, self._size)
            except (httpx.DecodingError, zlib.error) as error:
                self.forget()  # What was unpacked so far may be wrong too.
                raise BrokenDownload(f"it came damaged ({error})") from None
        if total is not None and self._size != total:
            raise BrokenDownload(f"{self._size:,} of the file's {total:,} bytes came")

    @property
    def _resumes_at(self) -> int:
        """One byte early: a reply may break after its last, and a range cannot be empty."""
        return self._size - 1

    def _total_if_rest(self, response: httpx.Response) -> int:
        """Return the file's size. A proxy may have ignored `If-Range`, so the part is checked to be the next."""
        span = _CONTENT_RANGE.fullmatch(response.headers.get("content-range", ""))
        is_same_file = _tag_of(response) == self._tag and "content-encoding" not in response.headers
        if not (span and is_same_file and int(span["start"]) == self._resumes_at):
            self.forget()
            raise BrokenDownload("it sent another part than the one that was asked for")
        return int(span["total"])


def file_name_of(response: httpx.Response) -> str:
    """Return the name that the server gives a file."""
    found = _FILE_NAME.search(response.headers.get("content-disposition", ""))
    if not found:
        raise WordbetError("The server gave this file no usable name. Name a file instead of a folder.")
    return found[1]


def _content_of(response: httpx.Response) -> Iterator[bytes]:
    """httpx does not notice gzip that is cut short, which a proxy that ends replies by closing can pass on."""
    if response.headers.get("content-encoding", "").lower() != "gzip":
        yield from response.iter_bytes()
        return
    unpacker = zlib.decompressobj(_GZIP)
    for chunk in response.iter_raw():
        yield unpacker.decompress(chunk)
    if not unpacker.eof:
        raise BrokenDownload("its compressed reply was cut short")


def _tag_of(response: httpx.Response) -> str | None:
    """Return the ETag of the file itself. Wordbet, like a proxy, only marks it as weak when it compresses the file."""
    return response.headers.get("etag", "").removeprefix("W/") or None
