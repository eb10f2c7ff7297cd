"""Kinds of text that are read as they stand, although that is seldom what a user wants. Each draws a warning."""

import re
from collections.abc import Iterator, Sequence

from wordbet.text.layouts.subtitles import TIMING
from wordbet.text.layouts.transcripts import ACTION
from wordbet.text.reading_notes import AS_WHOLE_LINES

_CODE = re.compile(
    r"#!/|\s*(?:#include [<\"]|#define \w|(?:def|fn|func|function|class) \w+ ?[(:<{]|from [\w.]+ import [\w(*]"
    r"|import [\w.]+(?: as \w+)?;?$|(?:(?:const|let|var|int) )?[A-Za-z_][\w.\[\]]* (?:[-+*:]?=|<-) \S(?!.* [.,;] )"
    r"|[A-Za-z_][\w.]*\((?!s\)).*[(),;]$|[})\]]+[;,]?$|(?:else|try|finally):$|(?:SELECT .*FROM|CREATE TABLE) )"
    r"|\s+(?:return\b|(?:if|elif|for|while|with|except) .*:$)|.*\S(?: ?\{|\);)$"
)
# Comments and strings fill most lines of some programs.
_CODE_SHARE = 0.15
_LONGEST_CODE_LINE = 200
_NAMED_SPEAKER = re.compile(r"\s*([A-Z][\w.'-]*(?: [A-Z\d][\w.'-]*)?) ?:\s")
_TIME_FIRST = re.compile(r"\s*(?:[\[(]?\d\d?:\d\d(?::\d\d|[.,]\d+|\])|\{\d+\}\{\d+\})")
_ACTION_SHARE = 0.02
# The Treebank's "(NP (DT the)" and "the/DT cat/NN".
_TREE = re.compile(r"\([A-Z][A-Z$\d=-]* [^()]*[()]")
_TAGGED_WORDS = re.compile(r"\S[/_][A-Z]{2,4}\$? \S+[/_][A-Z]{2,4}\$?(?!\S)")
_SPECIAL_TOKEN = re.compile(r"<\|\w+\|>|<eos>|\[(?:EOS|SEP)\]")
_HTML = re.compile(r"</?(?:[abipu]|br|div|em|font|span|ref)(?: [^<>]*)?/?>|&(?:lt|gt|amp|quot|nbsp|#\d+);")
_OF_OLD_BOOKS = re.compile(r"\[(?:Illustration|Footnote|Sidenote)\b|(?<!\w)_[^\W_][^_]*+_(?!\w)")
# UTF-8 that was once read as Windows-1252: a curly quote, or an accented letter.
_GARBLED = re.compile(r"â€|[a-z]Ã[\x80-\xbf]")
_GUTENBERG_HEADER = re.compile(r"\W*(?:The )?Project Gutenberg(?:'s|\W+E-?(?:book|text))", re.IGNORECASE)
_DETACHED = re.compile(r" (?:[,.]|'s|n't|@[-.,]@)(?= |$)", re.MULTILINE)
_ATTACHED = re.compile(r"[^\W\d](?:,|'s|’s|(?<! n)'t)(?= |$)|[^\W\d]\.\W?$", re.MULTILINE)
_SAMPLE_LETTERS = 50_000


def looks_tokenised(sample: Sequence[str]) -> bool:
    text = "\n".join(map(str.rstrip, sample))[:_SAMPLE_LETTERS]
    return len(_DETACHED.findall(text)) > 3 * len(_ATTACHED.findall(text))


def doubts_about(sample: Sequence[str], *, is_prose: bool, keeps_lines: bool) -> Iterator[str]:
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
    if any(map(_GARBLED.search, lines)):
        yield "has garbled characters, such as â€™ for an apostrophe, which were read as they stand. Mend them first."
    if not keeps_lines:
        for kind in _kinds_of_markup(lines, is_prose=is_prose):
            yield f"has {kind}, which were read as words. Remove them or, if they are meant, {AS_WHOLE_LINES}."


def _kinds_of_markup(lines: Sequence[str], *, is_prose: bool) -> Iterator[str]:
    speakers = [match[1] for match in map(_NAMED_SPEAKER.match, lines) if match]
    are_names = len(set(speakers)) < len(speakers) or sum(map(str.isupper, speakers)) > 1
    if are_names and 2 * len(speakers) >= len(lines):
        yield "speakers' names at the start of its lines"
    timed = sum(bool(TIMING.match(line) or _TIME_FIRST.match(line)) for line in lines)
    if 5 * timed >= len(lines):
        yield "times, as subtitles do"
    actions = sum(bool(ACTION.match(line)) for line in lines)
    # A novel may have an aside or two.
    if actions > min(2, len(lines) / 10) and actions > _ACTION_SHARE * len(lines):
        yield "lines in square brackets, such as actions or sounds"
    if 2 * sum(bool(_TREE.search(line) or _TAGGED_WORDS.search(line)) for line in lines) >= len(lines):
        yield "the tags or brackets of a treebank"
    # In a tokenised text, each is one word, and may be meant.
    if is_prose and any(map(_SPECIAL_TOKEN.search, lines)):
        yield "a tokenizer's special tokens, such as <eos>"
    if is_prose and any(map(_HTML.search, lines)):
        yield "tags or entities of HTML"
    if is_prose and any(map(_OF_OLD_BOOKS.search, lines)):
        yield "marks such as _italics_ or [Illustration]"
    if _GUTENBERG_HEADER.match(lines[0]):
        yield "lines of a Project Gutenberg header without its START marker"
