"""Telling a file's encoding from its bytes, where that is safe."""

import codecs
import re
from collections import Counter

from wordbet.text.errors import UnreadableFile, quoted

ENCODING_HINT = "save it as UTF-8, or name its encoding with --encoding (API: encoding=)"
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# French, Spanish and Catalan, Portuguese, Italian, German and Swedish, Danish, Dutch, Icelandic.
_WESTERN_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",
    "áéíóúüñàèòïçºª",
    "áâãàçéêíóôõúºª",
    "àèéìòù",
    "äöüßåé",
    "æøåé",
    "éèëïöü",
    "áðéíóúýþæö",
)
_LOANWORD_SHARE = 0.1
# What other code pages look like when read as Windows-1252: a sign within a word, or a word all of accents.
_GARBLED = re.compile(r"[A-Za-z][\x80-\x9f¡-©¬®-³µ¶¸¹¼-¿×÷‚ƒ„†‡ˆ‰˜™]+[a-z]|[À-ÿ]{4}|[a-z][ŠŽŸÀ-Þ][a-z]")


def marked_encoding(head: bytes) -> tuple[str | None, int]:
    """Return the encoding that a byte-order mark or a pattern of zero bytes shows, and the mark's length."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name, len(mark)
    sample = head[:4096]
    zeros = [sample[place::4].count(0) > len(sample) / 8 for place in range(4)]
    patterns = {
        "utf-16-le": [0, 1, 0, 1],
        "utf-16-be": [1, 0, 1, 0],
        "utf-32-le": [0, 1, 1, 1],
        "utf-32-be": [1, 1, 1, 0],
    }
    return next((name for name, pattern in patterns.items() if pattern == zeros), None), 0


def named_encoding(name: str) -> str:
    """Return the codec for a user's name of an encoding."""
    try:
        codec = codecs.lookup(name).name
        "a".encode(codec)  # Refuses the codecs that are not for text, such as zlib.
    except (LookupError, ValueError):
        codec = ""
    if codec in ("", "idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"):
        raise UnreadableFile(f"the encoding {quoted(name)} is unknown; try utf-8, utf-16, cp1252 or latin-1")
    # As in browsers: files said to be Latin-1 often hold Windows' curly apostrophe.
    return {"utf-8-sig": "utf-8", "iso8859-1": "cp1252"}.get(codec, codec)


def unmarked_encoding(sample: bytes, first_line: int) -> str:
    """Choose between UTF-8 and Windows-1252, which includes Latin-1. Any other code page needs its name."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError as error:
        first_bad = error.start
    else:
        return "utf-8"
    beyond_ascii = len(sample) - len(sample.decode("ascii", "ignore"))
    not_utf8 = len(sample) - len(sample.decode("utf-8", "ignore").encode())
    if not_utf8 < 0.9 * beyond_ascii:
        cause = "mixes UTF-8 with another encoding, or is damaged"
    elif _is_western(sample.decode("cp1252", "replace")):
        return "cp1252"
    else:
        cause = "is neither UTF-8 nor clearly Windows-1252"
    raise undecodable(sample, first_bad, first_line, cause)


def undecodable(data: bytes, position: int, first_line: int, cause: str) -> UnreadableFile:
    around = data[max(position - 15, data.rfind(b"\n", 0, position) + 1) : position + 15].split(b"\n")[0]
    return UnreadableFile(
        f"the text {cause} (near {quoted(around.decode('utf-8', 'backslashreplace'))}); {ENCODING_HINT}",
        first_line + data.count(b"\n", 0, position),
    )


def _is_western(text: str) -> bool:
    letters = Counter(filter(str.isalpha, re.findall(r"[^\x00-\x7f]", text.lower())))
    foreign = min(sum(n for letter, n in letters.items() if letter not in own) for own in _WESTERN_ALPHABETS)
    garbled = len(_GARBLED.findall(text))
    return "\ufffd" not in text and foreign <= _LOANWORD_SHARE * letters.total() and garbled <= letters.total() / 2000
