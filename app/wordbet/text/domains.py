"""The domain of a document, such as news or code. Both games take it from a column, or from where the file lies."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

from wordbet.text.archives import Place
from wordbet.text.corpus_records import Record
from wordbet.text.errors import UnreadableFile, quoted

DOMAIN_OPTION = "--domain-column"
# The domain of the documents without one, where others have one.
OTHER = "other"
_USUAL_COLUMN = "domain"
_PACKING = re.compile(r"(?:\.(?:gz|bz2|xz|zstd?|zip|tar|tgz|snappy))+\Z", re.IGNORECASE)
# As in train-00001-of-00004, part-7 and web_003. A year, as in news-2019, makes no shard.
_SHARD_NUMBER = re.compile(r"(?:\A|[-_. ])(?:\d+[-_]of[-_]\d+|(?:part|shard|chunk)[-_]?\d+|0\d{2,})(?![^\W_]).*", re.I)
_LISTED_COLUMNS = 8
_WITHOUT_COLUMNS = (
    f'a text without columns needs a sub-folder for each domain, and "{_USUAL_COLUMN}" as {DOMAIN_OPTION}'
)


class DomainColumn:
    """Finds the domain in the records of one text: under the user's name for its column, or else under `domain`."""

    def __init__(self, name: str | None) -> None:
        self._name = name
        self._wanted = (name or _USUAL_COLUMN).strip()
        self._is_found = False
        self._first_columns: list[str] = []

    @property
    def columns(self) -> set[str]:
        """Return the names, in lower case, of the columns that it may read."""
        wanted = self._wanted.lower()
        return {wanted, wanted.partition(".")[0]}

    def domain_of(self, record: Record, number: int) -> str | None:
        self._first_columns = self._first_columns or list(record)
        value = _field(record, self._wanted)
        if isinstance(value, (list, dict, bytes)):
            if not self._name:
                return None
            cause = f"the {quoted(self._name)} of record {number:,} is not a name or a number"
            raise UnreadableFile(f"{cause}; name another column with {DOMAIN_OPTION}, or a field as COLUMN.FIELD")
        domain = _as_name(value)
        self._is_found = self._is_found or domain is not None
        return domain

    def require_found(self, *, has_domains: bool) -> None:
        """Refuse a column that the user named, if no record had it. The usual name also asks for sub-folders."""
        is_usual = self._wanted.lower() == _USUAL_COLUMN
        if not self._name or self._is_found or (is_usual and has_domains):
            return
        listed = ", ".join(map(quoted, self._first_columns[:_LISTED_COLUMNS]))
        remedy = f"{DOMAIN_OPTION} may name {listed}" if listed else _WITHOUT_COLUMNS
        raise UnreadableFile(f"no record of it has a domain in a column {quoted(self._name)}; {remedy}")


def domain_of_place(place: Place, *, has_records: bool) -> str | None:
    """Return the top sub-folder's name, or else the stem of a file of records in a folder or archive."""
    if len(place.parts) > 1:
        return _as_name(without_packing(place.parts[0]))
    if place.parts and has_records:
        stem = PurePosixPath(without_packing(place.parts[0])).stem
        return _as_name(_SHARD_NUMBER.sub("", stem))
    return None


def completed(domains: Sequence[str | None]) -> list[str | None]:
    """Give `OTHER` to those without a domain, unless none has one."""
    missing = OTHER if any(domains) else None
    return [domain or missing for domain in domains]


def lookalike_warnings(domains: Iterable[str | None]) -> Iterator[str]:
    """They are not merged, since `US` and `us` may be meant as two."""
    first_spellings: dict[str, str] = {}
    for name in filter(None, dict.fromkeys(domains)):
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        first = first_spellings.setdefault(plain, name)
        if first != name:
            yield f"{quoted(first)} and {quoted(name)} count as two domains. If they are one, spell them alike."


def without_packing(file_name: str) -> str:
    """Return a file's name without the suffixes of compression and archives."""
    return _PACKING.sub("", file_name)


def _field(record: Mapping[str, Any], name: str) -> Any:
    """Find a column in any case. `meta.source` may also be the field `source` of the column `meta`."""
    if name in record:
        return record[name]
    lower_name = name.lower()
    for key, value in record.items():
        if key.strip().lower() == lower_name:
            return value
    outer, _, inner = name.partition(".")
    nested = _field(record, outer) if inner else None
    return _field(nested, inner) if isinstance(nested, dict) else None


def _as_name(value: Any) -> str | None:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # pandas makes floats of a column of integers that has a gap.
    # A file's name need not be Unicode, and macOS decomposes its accents.
    name = str(value).encode(errors="backslashreplace").decode()
    return unicodedata.normalize("NFC", " ".join(name.split())) or None
