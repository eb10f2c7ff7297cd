"""The extension for a file's content. Wordbet reads a file by its content, but other tools go by its name."""

import re

HEAD_BYTES = 512
_PATTERNS = {
    ".parquet": rb"PAR1",
    ".feather": rb"ARROW1|FEA1",
    ".zip": rb"PK\x03\x04",
    ".gz": rb"\x1f\x8b",
    ".zst": rb"\x28\xb5\x2f\xfd",
    ".xz": rb"\xfd7zXZ",
    ".bz2": rb"BZh[1-9]",
    ".tar": rb"(?s:.{257})ustar",
    ".jsonl": rb"\s*\{",
    ".json": rb"\s*\[\s*\{",
    # A table's header. GEval's lines have colons.
    ".tsv": rb"[^:\n]+\t[^:\n]+\n",
    ".csv": rb"[^:\n]+[,;][^:\n]+\n",
}


def extension_for(head: bytes) -> str:
    """Return the extension, with its dot, for a file of lists that begins with these `HEAD_BYTES`."""
    content = head.removeprefix(b"\xef\xbb\xbf")
    return next((extension for extension, pattern in _PATTERNS.items() if re.match(pattern, content)), ".txt")
