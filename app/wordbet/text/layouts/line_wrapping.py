"""Telling prose that was wrapped at a margin from lines that stand alone, such as utterances and headlines."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice, pairwise

from wordbet.text.languages import Language
from wordbet.text.layouts.hyphenation import with_whole_words
from wordbet.text.reading_notes import ReadingNotes
from wordbet.text.tokenisation import ends_sentence

# Lines with no blank one between them. An empty block stands for a blank line.
Block = list[str]

# Mending hyphens consults the words of this many blocks at a time.
_BLOCKS_AT_ONCE = 10_000
# The margin is measured anew after so many lines, since one file may hold several books.
_LINES_AT_ONCE = 200
# So many lines that end at one margin are no chance, however narrow it is.
_TELLING_LINES = 20
_NARROWEST_MARGIN = 30
_WIDEST_USUAL_MARGIN = 120
# A headline is seldom as long.
_LONG_LINE = 60
# Shares of the margin. Proportional type and hand-made breaks leave it ragged.
_FULL = 0.75
_SHORT = 0.6
_OVERLONG = 1.3
# A block of more lines is a list of utterances, unless nearly all of them join into whole sentences.
_LONGEST_RAGGED_BLOCK = 12
_BROKEN_WORD = re.compile(r"[^\s\d-][-\u2010\xad]$")
_PUNCTUATION = re.compile(r"[.!?,;।॥،؟۔։።](?!\w)")


def unwrapped(lines: Iterable[str], language: Language, notes: ReadingNotes) -> Iterator[str]:
    """Yield wrapped lines joined, other lines as they are, and each blank line as an empty string."""
    blocks = _blocks(lines)
    while batch := list(islice(blocks, _BLOCKS_AT_ONCE)):
        runs = [run for part in _parts(batch) for run in _runs_in(part, language)]
        notes.joined_lines += sum(len(run) - 1 for run in runs if run)
        neighbours = (run for run, following in pairwise(runs) if run and following)
        notes.open_lines += sum(not ends_sentence(run[-1], language) for run in neighbours)
        for paragraph in with_whole_words(["\n".join(run) for run in runs]):
            yield paragraph.replace("\n", " ")


def looks_wrapped(lines: Iterable[str], language: Language) -> bool:
    return _margin(list(_blocks(lines)), language) is not None


def _blocks(lines: Iterable[str]) -> Iterator[Block]:
    for has_text, group in groupby(map(str.strip, lines), key=bool):
        if has_text:
            # An accent takes no room.
            yield [unicodedata.normalize("NFC", line) for line in group]
        else:
            yield from ([] for _ in group)


def _parts(blocks: Sequence[Block]) -> list[list[Block]]:
    """Group the blocks so that each group has enough lines to show its margin. A short rest joins the last group."""
    parts: list[list[Block]] = [[]]
    lines = 0
    for block in blocks:
        if lines >= _LINES_AT_ONCE:
            parts.append([])
            lines = 0
        parts[-1].append(block)
        lines += len(block)
    if len(parts) > 1 and lines < _LINES_AT_ONCE:
        rest = parts.pop()
        parts[-1] += rest
    return parts


def _runs_in(blocks: Sequence[Block], language: Language) -> Iterator[Block]:
    """Yield the runs of lines that belong together."""
    common_margin = _margin(blocks, language)
    for block in blocks:
        if len(block) < 2:
            yield block
        elif margin := _margin([block], language) or common_margin:
            yield from _wrapped_runs(block, margin, language)
        else:
            runs = list(_ragged_runs(block, language))
            left_open = sum(not ends_sentence(run[-1], language) for run in runs)
            is_prose = len(block) <= _LONGEST_RAGGED_BLOCK or 20 * left_open <= len(runs)
            yield from runs if is_prose else ([line] for line in block)


def _margin(blocks: Sequence[Block], language: Language) -> int | None:
    """Return the width at which these lines were wrapped, or None if they were not.

    They were if the lines that stop inside a sentence mostly stop near one width, which few lines exceed.
    """
    breaks = [pair for block in blocks for pair in pairwise(block) if not ends_sentence(pair[0], language)]
    if not breaks:
        return None
    lines = [line for block in blocks for line in block]
    widths = sorted(len(line) for line, _ in breaks)
    margin = widths[len(widths) * 9 // 10]
    is_wide_enough = margin >= _NARROWEST_MARGIN or len(breaks) >= _TELLING_LINES
    # A few whole paragraphs end without a full stop too, as before a speech.
    if margin > _WIDEST_USUAL_MARGIN and 2 * len(breaks) <= len(lines):
        return None
    # A few long utterances may end near one width by chance.
    if len(breaks) < _TELLING_LINES and max(map(len, lines)) > 2 * margin:
        return None
    is_reached = 3 * sum(_reach(*pair) > _FULL * margin for pair in breaks) >= 2 * len(breaks)
    is_kept = 10 * sum(len(line) > _OVERLONG * margin for line in lines) <= len(lines)
    runs_on = 3 * sum(_runs_on(*pair) or len(pair[0]) >= _LONG_LINE for pair in breaks) >= len(breaks)
    # Without punctuation, the line ends are all that shows where sentences end.
    is_punctuated = 10 * sum(bool(_PUNCTUATION.search(line)) for line in lines) >= len(lines)
    return margin if is_wide_enough and is_reached and is_kept and runs_on and is_punctuated else None


def _reach(line: str, following: str) -> int:
    """Return how wide the line would be with the next word."""
    return len(line) + 1 + len(following.split(maxsplit=1)[0])


def _runs_on(line: str, following: str) -> bool:
    """Tell whether anything but the line's length shows that its sentence goes on."""
    first_letter = next(filter(str.isalnum, following), "A")
    is_in_capitals = line.isupper() and following.isupper()
    return not first_letter.isupper() or is_in_capitals or line.endswith((",", ";")) or _breaks_a_word(line)


def _breaks_a_word(line: str) -> bool:
    return bool(_BROKEN_WORD.search(line[-2:]))


def _wrapped_runs(block: Block, margin: int, language: Language) -> Iterator[Block]:
    """A line that ends far from the margin was not wrapped, unless its sentence clearly goes on."""
    run = [block[0]]
    for line, following in pairwise(block):
        is_off_margin = _reach(line, following) < _SHORT * margin or len(line) > 2 * margin
        if is_off_margin and (ends_sentence(line, language) or not _runs_on(line, following)):
            yield run
            run = []
        run.append(following)
    yield run


def _ragged_runs(block: Block, language: Language) -> Iterator[Block]:
    """Without a margin, join only lines that break a word, or that make a sentence from its capital to its stop."""
    runs = [[block[0]]]
    for line, following in pairwise(block):
        if ends_sentence(line, language) or not (_runs_on(line, following) or line.endswith(".")):
            runs.append([])
        runs[-1].append(following)
    for run in runs:
        first_letter = next(filter(str.isalpha, run[0]), "")
        is_sentence = not first_letter.islower() and ends_sentence(run[-1], language)
        if is_sentence or all(map(_breaks_a_word, run[:-1])):
            yield run
        else:
            yield from ([line] for line in run)
