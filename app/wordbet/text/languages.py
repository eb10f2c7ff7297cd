"""The language of raw prose, by its code."""

import re

from wordbet.base.errors import WordbetError

# Two letters, or three where a language has no shorter code.
Language = str

SEGMENT_FIRST = "must come segmented: one sentence a line, with spaces between its words, and not declared raw"
# The marks that end a sentence in any script, and what may close after them.
SENTENCE_ENDING = re.compile(r"[.!?…।॥؟۔։።。！？][\s\"'”’“«»)\]_*]{0,6}$")
_CODE = re.compile(r"([a-z]{2,3})(?:[-_]\w{2,8})*", re.ASCII)
_SHORTER_CODES = {
    "ar": "ara",
    "az": "aze",
    "ca": "cat",
    "de": "deu ger",
    "el": "ell gre",
    "en": "eng",
    "es": "spa",
    "fr": "fra fre",
    "hi": "hin",
    "it": "ita",
    "nl": "nld dut",
    "pl": "pol",
    "pt": "por",
    "ru": "rus",
    "tr": "tur",
}
_WITHOUT_SPACES = {
    "Chinese": "zh zho chi cmn yue cn",
    "Japanese": "ja jpn jp",
    "Thai": "th tha",
    "Lao": "lo lao",
    "Khmer": "km khm",
    "Burmese": "my mya bur",
    "Tibetan": "bo bod tib dz",
}


def parse_language(written: str) -> Language:
    """Read `de`, `pt-BR` or `fra`."""
    match = _CODE.fullmatch(written.strip().lower())
    if not match:
        raise WordbetError("The language of raw prose is given by its code, such as en, fr, de or hi.")
    code = match[1]
    for name, codes in _WITHOUT_SPACES.items():
        if code in codes.split():
            raise WordbetError(f"{name} puts no spaces between words, so the text {SEGMENT_FIRST}.")
    return next((short for short, codes in _SHORTER_CODES.items() if code in codes.split()), code)
