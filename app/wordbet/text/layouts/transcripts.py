"""Transcripts in which a speaker's label opens each line: CHAT files, and BabyLM's CHILDES and Switchboard."""

import re
from collections.abc import Iterable, Iterator, Sequence

from wordbet.text.layouts.markup import is_markup
from wordbet.text.reading_notes import ReadingNotes

_LABEL = re.compile(r"(?:(?P<chat>\*[\w+-]{1,12})|[A-Z]\d?):(?:\s+|$)")
# CHAT's headers, such as @Begin, and its tiers, such as %mor:
_ANNOTATION = re.compile(r"@[A-Z][\w ']*+(?::(?:\s.*+)?)?\s*+$|%\w+:")
ACTION = re.compile(r"\s*+\[[^\[\]]*+\][\s.]*+$")
_NOISE = re.compile(r"\[[a-z_ -]+\]")
# Codes in brackets, times, events and fragments, pauses, links between utterances, and words that were not said.
_CHAT_CODE = re.compile(
    r"\[[^\[\]]*\]|\x15[^\x15]*\x15|(?<!\S)(?:&[=+*{}~][^\s>]*|\([\d:]*\.+\d*\)|\+[<^+,\"](?!\S)|0[^\W\d]*(?![^\s.]))"
)
# Around or inside a word: <the dog>, &-um, (be)cause, doggie@c, no:, and the first signs of an ending such as +/.
_CHAT_SIGNS = re.compile(r"<(?!unk>)|(?<!<unk)>|&-?(?=\w)|[()⌈⌉⌊⌋↑↓‡„]|@[\w:$]+|(?<=[^\W\d]):|\+[/\"!.]*(?=[.?!])")
# As in ice+cream and Mickey_Mouse.
_CHAT_LINK = re.compile(r"(?<=\w)[+_](?=\w)")
_LEAST_SHARE = 0.8


def is_transcript(sample: Sequence[str]) -> bool:
    lines = [line for line in _unfolded(sample) if line.strip()]
    spoken = [line for line in lines if not (_ANNOTATION.match(line) or ACTION.match(line) or is_markup(line))]
    labels = [match for match in map(_LABEL.match, spoken) if match]
    # A single letter before a colon tells less than CHAT's star does.
    if any(label["chat"] for label in labels):
        return 2 * len(labels) >= len(spoken)
    return len(labels) > 1 and len(labels) >= _LEAST_SHARE * len(spoken)


def utterances(lines: Iterable[str], notes: ReadingNotes) -> Iterator[str]:
    """Yield what is said, with one utterance a line."""
    for line in _unfolded(lines):
        if label := _LABEL.match(line):
            notes.drop_markup("speaker label")
            speech = _speech(line[label.end() :], notes, is_chat=bool(label["chat"]))
            if speech:
                yield speech
        elif _ANNOTATION.match(line):
            notes.drop_markup("CHAT header or tier line")
            if line.strip() == "@End":
                yield from ("", "")
        elif ACTION.match(line):
            notes.drop_markup("bracketed action")
        else:
            yield line


def _unfolded(lines: Iterable[str]) -> Iterator[str]:
    """In CHAT, a line that starts with a tab continues the one before."""
    parts: list[str] = []
    for line in lines:
        is_continuation = line.startswith("\t") and line.strip() and parts and parts[0].startswith(("*", "%", "@"))
        if parts and not is_continuation:
            yield " ".join(parts)
            parts = []
        parts.append(line.strip())
    if parts:
        yield " ".join(parts)


def _speech(utterance: str, notes: ReadingNotes, *, is_chat: bool) -> str:
    """Return "" if no word is left."""
    speech, codes = (_CHAT_CODE if is_chat else _NOISE).subn(" ", utterance)
    if is_chat:
        speech, signs = _CHAT_SIGNS.subn("", speech)
        speech, links = _CHAT_LINK.subn(" ", speech)
        codes += signs + links
    notes.drop_markup("transcription code", codes)
    return speech if any(map(str.isalnum, speech)) else ""
