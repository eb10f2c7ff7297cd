"""Kinds of text that are read as they stand, although that is seldom what a user wants. Each draws a warning."""

import re
from collections.abc import Iterator, Sequence

from wordbet.text.reading_notes import AS_WHOLE_LINES, RAW_OPTION
from wordbet.text.subtitles import TIMING
from wordbet.text.transcripts import ACTION

_CODE = re.compile(
    r"#!/|\s*(?:#include [<\"]|#define \w|(?:def|fn|func|function|class) \w+ ?[(:<{]|from [\w.]+ import [\w(*]"
    r"|import [\w.]+(?: as \w+)?;?$|(?:(?:const|let|var|int) )?[A-Za-z_][\w.\[\]]* (?:[-+*:]?=|<-) \S(?!.* [.,;] )"
    r"|[A-Za-z_][\w.]*\((?!s\)).*[(),;]$|[})\]]+[;,]?$|(?:else|try|finally):$|(?:SELECT .*FROM|CREATE TABLE) )"
    r"|\s+(?:return\b|(?:if|elif|for|while|with|except) .*:$)|.*\S(?: ?\{|\);)$"
)
# Comments and strings fill most lines of some programs.
_CODE_SHARE = 0.15
_LONGEST_CODE_LINE = 200
_R_FIELD = r'(?:"(?:[^"\\]|\\.)*+"|[^\s"]++)'
_R_HEADER = re.compile(r'"[\w.]+"(?: "[\w.]+")*\s*')
_R_ROW = re.compile(rf'{_R_FIELD} (?:{_R_FIELD}(?: |$))*+(?:"[^"]*)?\s*')
_NAMED_SPEAKER = re.compile(r"\s*([A-Z][\w.'-]*(?: [A-Z\d][\w.'-]*)?) ?:\s")
_TIME_FIRST = re.compile(r"\s*(?:[\[(]?\d\d?:\d\d(?::\d\d|[.,]\d+|\])|\{\d+\}\{\d+\})")
_ACTION_SHARE = 0.02
_DETACHED = re.compile(r" (?:[,.]|'s|n't|@[-.,]@)(?= |$)", re.MULTILINE)
_ATTACHED = re.compile(r"[^\W\d](?:,|'s|’s|(?<! n)'t)(?= |$)|[^\W\d]\.\W?$", re.MULTILINE)
_SAMPLE_LETTERS = 50_000


def is_r_table(sample: Sequence[str]) -> bool:
    """Tell what R's `write.table` writes: quoted names and cells, with spaces between them."""
    if len(sample) < 2 or not _R_HEADER.fullmatch(sample[0]):
        return False
    return '"' in sample[1] and bool(_R_ROW.fullmatch(sample[1]))


def looks_tokenised(sample: Sequence[str]) -> bool:
    text = "\n".join(map(str.rstrip, sample))[:_SAMPLE_LETTERS]
    return len(_DETACHED.findall(text)) > 3 * len(_ATTACHED.findall(text))


def doubts_about(sample: Sequence[str], *, is_split_as_prose: bool, keeps_lines: bool) -> Iterator[str]:
    """Yield what to say of a file whose text starts with these lines."""
    lines = [line.rstrip() for line in sample if line.strip()]
    if not lines:
        return
    code_lines = sum(bool(_CODE.match(line)) for line in lines if len(line) <= _LONGEST_CODE_LINE)
    if code_lines > 1 and code_lines >= _CODE_SHARE * len(lines):
        yield (
            "looks like source code. The word game loses its indentation and the spaces between its symbols. "
            "The byte game reads code as it stands, so play that instead."
        )
        return
    if is_split_as_prose and looks_tokenised(lines):
        yield (
            "looks already tokenised, but it was split again as prose, which breaks words such as 's. "
            f"To keep its words, with one sentence a line, leave out {RAW_OPTION}."
        )
    if not keeps_lines:
        for kind in _kinds_of_markup(lines):
            yield f"has {kind}, which were read as words. Remove them or, if they are meant, {AS_WHOLE_LINES}."


def _kinds_of_markup(lines: Sequence[str]) -> Iterator[str]:
    speakers = [match[1] for match in map(_NAMED_SPEAKER.match, lines) if match]
    if 2 * len(speakers) >= len(lines) and len(set(speakers)) < len(speakers):
        yield "speakers' names at the start of its lines"
    timed = sum(bool(TIMING.match(line) or _TIME_FIRST.match(line)) for line in lines)
    if 5 * timed >= len(lines):
        yield "times, as subtitles do"
    if sum(bool(ACTION.match(line)) for line in lines) > _ACTION_SHARE * len(lines):
        yield "lines in square brackets, such as actions or sounds"
