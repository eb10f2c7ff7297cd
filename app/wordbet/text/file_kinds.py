"""The one place that tells what a file is from its first bytes, so that a wrong file gets its name."""

import re
from collections.abc import Collection
from enum import Enum

import orjson

from wordbet.text.errors import UnreadableFile

_GIVE_ARPA = "give the ARPA file that it was made from"
_AS_TABLE = "save it as Parquet, CSV or plain text"
_LONGEST_RECORD = 1 << 16


class Kind(Enum):
    """Each value says what such a file is and, if no reader takes it, what to do."""

    PARQUET = "a Parquet file"
    ARROW = "a Feather or Arrow file"
    ARPA = "an ARPA model"
    MODEL = "a model from `wordbet train`"
    ITEMS = "a file of items or windows, which has contexts but no lists"
    ANSWERS = "a file of answers"
    IARPA = "IRSTLM's iARPA or qARPA, whose numbers are not ARPA's; convert it with `compile-lm --text=yes`"
    KENLM = f"a KenLM binary; {_GIVE_ARPA}"
    SRILM = "an SRILM binary; convert it with `ngram -lm FILE -write-lm FILE.arpa`"
    IRSTLM = "an IRSTLM binary; convert it with `compile-lm --text=yes`"
    OPENFST = f"an OpenFst automaton, such as Kaldi's G.fst; {_GIVE_ARPA}"
    WEIGHTS = "a neural network's weights; as a MODEL, name their folder after hf:"
    LFS = "a Git LFS pointer, not the file itself; fetch that with `git lfs pull`"
    MARKUP = "XML or HTML; extract its text first or, if it was downloaded, check the address"
    SPREADSHEET = "a spreadsheet; save it as CSV"
    OFFICE = "an office document; save it as CSV or plain text"
    PDF = "a PDF or RTF document; save its text as plain text"
    PICKLE = f"a Python pickle, which is never loaded; {_AS_TABLE}"
    NUMPY = f"a NumPy file; {_AS_TABLE}"
    R_DATA = f"R's own data format; {_AS_TABLE}"
    DATABASE = f"an SQLite, DuckDB, HDF5, ORC or Avro file; {_AS_TABLE}"
    ARCHIVE = "a 7z, RAR or LZ4 archive; use zip, tar, gzip, zstd, xz or bzip2"
    PANDAS_JSON = 'JSON as pandas writes it by default; write one record a line, with orient="records", lines=True'


TABLES = (Kind.PARQUET, Kind.ARROW)

# Each has something that no list of words begins with: a control character, or a space.
_PATTERNS = {
    Kind.PARQUET: rb"PAR1(?![ -~\t\r\n])",
    Kind.ARROW: rb"ARROW1\0|FEA1\0|\xff\xff\xff\xff.{3}\0",
    Kind.KENLM: rb"mmap lm http://kheafield",
    Kind.SRILM: rb"SRILM_BINARY_NGRAM",
    Kind.IRSTLM: rb"Q?blmtI? \d",
    Kind.OPENFST: rb"\xd6\xfd\xb2\x7e",
    Kind.WEIGHTS: rb'GGUF.\0|.{4}\0{4}\{"',
    Kind.OFFICE: rb"\xd0\xcf\x11\xe0",
    Kind.PDF: rb"%PDF-\d\.\d\s*%|\{\\rtf1\\",
    Kind.PICKLE: rb"\x80[\x02-\x05]",
    Kind.NUMPY: rb"\x93NUMPY",
    Kind.R_DATA: rb"(?:RDX\d\n)?X\n\0\0\0",
    Kind.DATABASE: rb"SQLite format 3\0|.{8}DUCK.\0|\x89HDF|ORC[\0-\x08\n\x11].{0,8}\0|Obj\x01",
    Kind.ARCHIVE: rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18",
    Kind.LFS: rb"version https://git-lfs\.",
    Kind.IARPA: rb"\s*[iq]ARPA\b.{0,200}\\data\\",
    Kind.ARPA: rb"\s*\\data\\\s+ngram ",
    Kind.MARKUP: rb"(?i:\s*<(?:\?xml\s|!doctype\s|\w{2,}\s+[\w:]+=[\"']"
    rb"|(?:html|tei|corpus|doc|text)>\s*<(?!unk>|/?s>)))",
    Kind.PANDAS_JSON: rb'\s*\{\s*(?:"(?:columns"\s*:\s*\[.{0,999}"index|schema"\s*:\s*\{\s*"fields)"'
    rb'|"(?:\d+"\s*:\s*\{\s*"id"\s*:\s*\d+\s*,|(?:id|item)"\s*:\s*\{|\w+"\s*:\s*\{\s*"\d+"\s*:\s*["\[]))',
}
_BY_FIRST_BYTES = {kind: re.compile(pattern, re.DOTALL) for kind, pattern in _PATTERNS.items()}
_BY_MEMBER = {
    Kind.MODEL: r"wordbet-model\.json",
    Kind.SPREADSHEET: r"xl/workbook\.\w+",
    Kind.OFFICE: r"\[Content_Types\]\.xml|META-INF/manifest\.xml",
    Kind.WEIGHTS: r".*/data\.pkl",
    Kind.NUMPY: r"[^/]*\.npy",
}


def recognise(head: bytes) -> Kind | None:
    """Return None for other text, whose shape is its reader's to tell."""
    for kind, pattern in _BY_FIRST_BYTES.items():
        if pattern.match(head):
            return kind
    return _kind_of_record(head)


def refuse_unless(head: bytes, expected: Collection[Kind]) -> None:
    kind = recognise(head)
    if kind and kind not in expected:
        raise wrong_kind(kind)


def refuse_packaged(member_names: Collection[str]) -> None:
    """Refuse a zip that is really one document."""
    for kind, pattern in _BY_MEMBER.items():
        if any(re.fullmatch(pattern, name) for name in member_names):
            raise wrong_kind(kind)


def wrong_kind(kind: Kind) -> UnreadableFile:
    return UnreadableFile(f"it is {kind.value}")


def _kind_of_record(head: bytes) -> Kind | None:
    if not head.startswith(b'{"id"'):
        return None
    try:
        keys = orjson.loads(head[:_LONGEST_RECORD].partition(b"\n")[0]).keys()
    except orjson.JSONDecodeError:
        return None
    if keys == {"id", "answer"}:
        return Kind.ANSWERS
    return Kind.ITEMS if keys - {"history", "answer"} == {"id", "context"} else None
