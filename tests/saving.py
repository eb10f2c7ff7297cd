"""The ways in which people, Windows and archivers save one and the same text."""

import bz2
import gzip
import io
import lzma
import unicodedata
import zipfile

import pytest
import zstandard


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def in_two(compress):
    return lambda data: compress(data[: len(data) // 2]) + compress(data[len(data) // 2 :])


COMPRESSIONS = {
    "gzip": gzip.compress,
    "xz": lzma.compress,
    "bzip2": bz2.compress,
    "zstd": zstandard.compress,
    "zip": lambda data: zipped({"file": data}),
}
PACKINGS = {
    **COMPRESSIONS,
    **{f"{name}-of-two-members": in_two(COMPRESSIONS[name]) for name in ("gzip", "xz", "bzip2", "zstd")},
    "mac-zip": lambda data: zipped({"run/": b"", "run/file": data, "run/.DS_Store": b"x", "__MACOSX/run/._file": b"x"}),
    "gzip-in-zip": lambda data: zipped({"file.gz": gzip.compress(data)}),
}
SAVINGS = {
    "utf-8": str.encode,
    "byte-order-mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be-unmarked": lambda text: text.encode("utf-16-be"),
    "utf-16-le-unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.replace("'", "’").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no-final-newline": lambda text: text.rstrip("\n").encode(),
    "blank-lines-after": lambda text: f"{text}\n \n".encode(),
    "trailing-spaces": lambda text: text.replace("\n", "  \n").encode(),
    "dos-end-of-file": lambda text: text.encode() + b"\x1a",
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "curly-apostrophes": lambda text: text.replace("'", "’").encode(),
    "upper-case-unk": lambda text: text.replace("<unk>", "<UNK>").encode(),
    **{name: lambda text, pack=pack: pack(text.encode()) for name, pack in PACKINGS.items()},
}
every_saving = pytest.mark.parametrize("save", SAVINGS.values(), ids=SAVINGS)

# Words that spreadsheets and data frames take for something else.
TRICKY_WORDS = ["null", "NA", "nan", "true", "007", "1,5", "10:30", '"']


def saved(folder, content, name="file"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
