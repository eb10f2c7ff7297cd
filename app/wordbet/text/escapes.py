"""How the Penn Treebank and Moses write the characters that their own formats reserve."""

import re

# In lower case, since a campaign may have folded them.
_CHARACTERS = {
    "-lrb-": "(",
    "-rrb-": ")",
    "-lsb-": "[",
    "-rsb-": "]",
    "-lcb-": "{",
    "-rcb-": "}",
    "\\/": "/",
    "\\*": "*",
    "&amp;": "&",
    "&apos;": "'",
    "&#39;": "'",
    "&quot;": '"',
    "&#34;": '"',
    "&lt;": "<",
    "&gt;": ">",
    "&#91;": "[",
    "&bra;": "[",
    "&#93;": "]",
    "&ket;": "]",
    "&#124;": "|",
    "&bar;": "|",
}
_ESCAPE = re.compile("|".join(map(re.escape, _CHARACTERS)), re.IGNORECASE | re.ASCII)


def unescaped(word: str) -> str:
    """Return the word with its own characters: "(" for "-LRB-", and "l'" for "l&apos;"."""
    return _ESCAPE.sub(lambda escape: _CHARACTERS[escape[0].lower()], word)
