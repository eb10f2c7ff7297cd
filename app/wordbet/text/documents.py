"""A user's text as the byte game reads it: documents of UTF-8, never split into words, folded or normalised."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify, notify_of
from wordbet.text.archives import MOST_TEXT_FILES, Place, read_members
from wordbet.text.compression import DEFAULT_LIMITS, ReadLimits
from wordbet.text.corpus_shapes import WHOLE_LINES
from wordbet.text.document_files import AS_PLAIN, FileReader, FileTexts
from wordbet.text.domains import DomainColumn, completed, domain_of_place, lookalike_warnings
from wordbet.text.errors import UnreadableFile, counted, listed, printable, quoted, quoted_name

# How many files, kinds or domains a message names.
_LISTED = 10
_LISTED_FAILURES = 30

_File = tuple[Place, FileTexts]


@dataclass(frozen=True)
class Document:
    """One plain file, or one record's text."""

    name: str  # a file's path in its folder, a record's number from 1, or both: "part/a.jsonl:12"
    domain: str | None
    text: bytes  # valid UTF-8, never empty


def read_documents(
    path: Path,
    *,
    name: str | None = None,
    column: str | None = None,
    domain_column: str | None = None,
    encoding: str | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> list[Document]:
    """Read a file, a folder or an archive, and say how it was read. Empty files and records are left out."""
    reader = FileReader(column, DomainColumn(domain_column), encoding, limits)
    shown_name = name or path.name or path.resolve().name
    try:
        files = _read_files(path, reader)
        documents = _documents_in(files)
        if not documents:
            raise UnreadableFile("it holds no text, only empty files or records; check that it is the one you meant")
        _require_column(files, column)
        reader.domain_column.require_found(has_domains=documents[0].domain is not None)
    except UnreadableFile as error:
        raise error.named(shown_name) from None
    shown_name = printable(shown_name, 200)
    notify(_description(shown_name, files, documents))
    notify_of(_warnings(shown_name, files))
    return documents


def documents_of(texts: Iterable[str] | Mapping[str, str | Iterable[str]]) -> list[Document]:
    """Return a document for each string that is not empty, named by its number from 1. A mapping's keys are domains."""
    if isinstance(texts, (str, bytes)):
        raise WordbetError("The texts must be a list of strings. Put a single text in a list.")
    by_domain: dict[str | None, Iterable[str]] = {None: texts}
    if isinstance(texts, Mapping):
        by_domain = {str(domain): _as_several(own) for domain, own in texts.items()}
    given = enumerate(((domain, text) for domain, own in by_domain.items() for text in own), 1)
    encoded = [Document(str(number), domain, _encoded(text, number)) for number, (domain, text) in given]
    documents = [document for document in encoded if document.text]
    if not documents:
        raise WordbetError("There is no text. Give at least one string that is not empty.")
    if len(documents) < len(encoded):
        notify(f"Left out {counted(len(encoded) - len(documents), 'empty text')}.")
    return documents


def _as_several(texts: str | Iterable[str]) -> Iterable[str]:
    return [texts] if isinstance(texts, str) or not isinstance(texts, Iterable) else texts


def _encoded(text: object, number: int) -> bytes:
    if not isinstance(text, str):
        remedy = "Decode it first." if isinstance(text, bytes) else "Give each document's text, or one path in no list."
        raise WordbetError(f"Text {number:,} is of the type {type(text).__name__}, and not a string. {remedy}")
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        raise WordbetError(
            f"Text {number:,} is not Unicode: its character {error.start + 1:,} is the lone surrogate "
            f"U+{ord(text[error.start]):04X}. Remove it, or decode the text again with its true encoding."
        ) from None


def _read_files(path: Path, reader: FileReader) -> list[_File]:
    """Go on after a bad file, so that one message names them all."""
    files: list[_File] = []
    failures: list[tuple[Place, UnreadableFile]] = []
    members = read_members(path, reader.limits, "Reading the text", most_files=MOST_TEXT_FILES)
    try:
        for member in members:
            try:
                files.append((member.place, reader.read(member)))
            except UnreadableFile as error:
                # A copy, since the error's traceback holds the file's bytes.
                failures.append((member.place, UnreadableFile(error.cause, error.line)))
    except UnreadableFile as error:
        # An archive that cannot be opened ends the walk.
        if not failures:
            raise
        raise UnreadableFile(f"{_joined(failures).cause}. Also, {error.cause}") from None
    finally:
        members.close()
    if failures:
        raise _joined(failures)
    return files


def _joined(failures: list[tuple[Place, UnreadableFile]]) -> UnreadableFile:
    (place, error), *others = failures
    first = error.within(_name_of(place)) if place.parts else error
    if not others:
        return first
    names = listed([quoted_name(_name_of(place)) for place, _ in others], _LISTED_FAILURES)
    return UnreadableFile(f"{first.cause}. Nor can {counted(len(others), 'other file')} be read: {names}")


def _documents_in(files: list[_File]) -> list[Document]:
    names: list[str] = []
    domains: list[str | None] = []
    texts: list[bytes] = []
    for place, file in files:
        file_name = _name_of(place)
        file_domain = domain_of_place(place, has_records=file.has_records)
        before_number = f"{file_name}:" if place.parts else ""
        for number, (text, domain) in enumerate(zip(file.texts, file.domains, strict=True), 1):
            if text:
                names.append(f"{before_number}{number}" if file.has_records else file_name)
                domains.append(domain or file_domain)
                texts.append(text)
    notify_of(lookalike_warnings(domains))
    return list(map(Document, names, completed(domains), texts))


def _name_of(place: Place) -> str:
    name = "/".join(place.parts) or place.file_name
    # A file's name need not be Unicode.
    return name.encode(errors="backslashreplace").decode()


def _require_column(files: list[_File], column: str | None) -> None:
    if column and column != WHOLE_LINES and not any(file.has_records for _, file in files):
        raise UnreadableFile(
            f"it was taken for plain text, which has no column {quoted(column)}; "
            "leave out --column, or give a file of records the suffix .csv, .tsv, .json or .jsonl"
        )


def _description(name: str, files: list[_File], documents: list[Document]) -> str:
    kinds = Counter(file.kind for _, file in files if any(file.texts))
    if kinds.total() == 1:
        [read_as] = kinds
    elif len(kinds) == 1:
        read_as = f"{kinds.total():,} files of {next(iter(kinds))}"
    else:
        by_kind = listed([f"{count:,} of {kind}" for kind, count in kinds.most_common()], _LISTED, "; ")
        read_as = f"{kinds.total():,} files ({by_kind})"
    size = sum(len(document.text) for document in documents)
    sentences = [f"Read {name} as {read_as}: {counted(len(documents), 'document')}, {counted(size, 'byte')}."]
    if domains := Counter(document.domain for document in documents if document.domain):
        by_domain = listed([f"{printable(domain)} ({count:,})" for domain, count in domains.most_common()], _LISTED)
        sentences.append(f"It has {counted(len(domains), 'domain')}: {by_domain}.")
    empty_files = sum(not file.has_records and not any(file.texts) for _, file in files)
    empty_records = sum(file.texts.count(b"") for _, file in files if file.has_records)
    empties = [counted(n, noun) for n, noun in ((empty_files, "empty file"), (empty_records, "empty record")) if n]
    if empties:
        sentences.append(f"Left out {' and '.join(empties)}.")
    return " ".join(sentences)


def _warnings(name: str, files: list[_File]) -> Iterator[str]:
    doubts = [f"{printable(_name_of(place), 200)} {file.warning}." for place, file in files if file.warning]
    yield from doubts[:_LISTED]
    if len(doubts) > _LISTED:
        yield f"{name} has such a doubt about {counted(len(doubts) - _LISTED, 'more file')}."
    of_records = [quoted_name(_name_of(place)) for place, file in files if file.has_records]
    if of_records and any(not file.has_records and any(file.texts) for _, file in files):
        yield f"{name} has both plain files and files of records ({listed(of_records, _LISTED)}). {AS_PLAIN}."
