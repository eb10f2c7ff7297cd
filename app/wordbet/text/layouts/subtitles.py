"""The speech in subtitles: SubRip (SRT), WebVTT and SubStation Alpha (SSA, ASS)."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence

from wordbet.text.languages import SENTENCE_ENDING
from wordbet.text.reading_notes import ReadingNotes

_TIME = r"(?:\d+:)?\d\d?:\d\d(?:[.,:]\d{1,3})?"
TIMING = re.compile(rf"\s*{_TIME}\s*--?>\s*{_TIME}")
_SUBSTATION_START = "[script info]"
# The text is the last of an event's ten fields, and may have commas of its own.
_SUBSTATION_EVENT = re.compile(r"\s*Dialogue:(?:[^,]*,){9}(.*)")
# A vector drawing has its commands where the text would be.
_DRAWING = re.compile(r"\{[^{}]*\\p[1-9]")
_STYLE = re.compile(rf"</?[A-Za-z][^<>]*>|<{_TIME}>|\{{[^{{}}]*\}}")
# [door slams], (SIGHS), round brackets that open a line, and the sign of a song.
_SOUND = r"\[[^\[\]]*\]|\((?=[^()]*[A-Z])[^a-z()]*\)|^[- \t]*+\([^()]*\)|[♪♫]+"
# A speaker's name is in capitals. Where the speech is too, only a short name can be told from it.
_SPEAKER = r"^[- \t]*+(?:[A-Z][A-Z.]+(?: [A-Z\d]+)?:(?!\S)|[A-Z][A-ZÀ-Þ\d .']{1,24}:(?=\s[^a-z]{0,80}[a-z]))"
_NOT_SPOKEN = re.compile(f"{_SOUND}|{_SPEAKER}", re.MULTILINE)
_NEW_SPEAKER = re.compile(r"^[ \t]*+(?:-(?!\d)|[–—]|>>)\s*+", re.MULTILINE)
# YouTube times each word, and shows each line again in the following cues.
_WORD_TIME = re.compile(rf"<{_TIME}><c>")
# Captions without punctuation would otherwise be one sentence.
_MOST_CUES_IN_SENTENCE = 5
_NO_SPEECH = "subtitle timing or header line"


def are_subtitles(sample: Sequence[str]) -> bool:
    lines = [line.strip() for line in sample if line.strip()]
    if lines[0].lower() == _SUBSTATION_START:
        return True
    if lines[0].startswith("WEBVTT"):
        return any(map(TIMING.match, lines))
    return any(map(TIMING.match, lines[:2]))


def speech_in(sample: Sequence[str], lines: Iterable[str], notes: ReadingNotes) -> Iterator[str]:
    """Yield one line for each cue, or for each speaker in it. A sentence that runs over several cues is joined."""
    is_substation = any(line.strip().lower() == _SUBSTATION_START for line in sample)
    cues = _substation_cues(lines, notes) if is_substation else _timed_cues(lines, notes)
    if any(map(_WORD_TIME.search, sample)):
        cues = _without_repeats(cues, notes)
    unfinished: list[str] = []
    for turn in (turn for cue in cues for turn in _turns(cue, notes)):
        if unfinished and not _goes_on(unfinished[-1], turn):
            yield from unfinished
            unfinished = []
        unfinished.append(turn)
        if SENTENCE_ENDING.search(turn):
            yield from [" ".join(unfinished)] if len(unfinished) <= _MOST_CUES_IN_SENTENCE else unfinished
            unfinished = []
    yield from unfinished


def _goes_on(before: str, turn: str) -> bool:
    return turn[0].islower() or before.endswith(",") or turn.startswith(("I ", "I'"))


def _without_repeats(cues: Iterable[str], notes: ReadingNotes) -> Iterator[str]:
    previous = None
    for line in (line for cue in cues for line in cue.split("\n")):
        words = _STYLE.sub("", line).split()
        if words == previous:
            notes.drop_markup("repeated caption")
        else:
            yield line
        previous = words


def _timed_cues(lines: Iterable[str], notes: ReadingNotes) -> Iterator[str]:
    """A cue's text follows its timing, up to an empty line."""
    cue: list[str] | None = None
    for line in lines:
        is_timing = bool(TIMING.match(line))
        if cue and is_timing and cue[-1].strip().isdecimal():
            cue.pop()  # It is the next cue's number, with no empty line before it.
            notes.drop_markup(_NO_SPEECH)
        if cue and (is_timing or not line.strip()):
            yield "\n".join(cue)
            cue = None
        if not line.strip():
            continue
        if cue is None or is_timing:
            notes.drop_markup(_NO_SPEECH)
            cue = [] if is_timing else None
        else:
            cue.append(line)
    if cue:
        yield "\n".join(cue)


def _substation_cues(lines: Iterable[str], notes: ReadingNotes) -> Iterator[str]:
    for line in filter(str.strip, lines):
        event = _SUBSTATION_EVENT.match(line)
        if event and not _DRAWING.search(event[1]):
            yield re.sub(r"\\[Nn]", "\n", event[1]).replace(r"\h", " ")
        else:
            notes.drop_markup(_NO_SPEECH)


def _turns(cue: str, notes: ReadingNotes) -> Iterator[str]:
    """Yield what each speaker of one cue says. A dash opens the line of a new one."""
    unstyled, tags = _STYLE.subn("", cue)
    notes.drop_markup("style tag", tags)
    for turn in _NEW_SPEAKER.split(html.unescape(unstyled)):
        speech, asides = _NOT_SPOKEN.subn(" ", turn)
        notes.drop_markup("sound or speaker label", asides)
        if any(map(str.isalnum, speech)):
            yield " ".join(speech.split())
