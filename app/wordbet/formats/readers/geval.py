"""Submissions as GEval's `out.tsv`: line k is item k, with `word:bet` pairs between spaces."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.scanning.bits import Bytes, U, as_bytes, find_any, scanner
from wordbet.base.scanning.decimals import read_decimal
from wordbet.base.scanning.spellings import Spellings
from wordbet.formats.checks import MOST_MASS, ItemIndex, ListRules, as_probabilities, describe_sum
from wordbet.formats.fields import LOG_HINT, NOT_UTF8, BadValue, parse_bet
from wordbet.formats.parsed_lists import NO_WORD, UNDECODABLE, ListCollector, ParsedLists, ParseTask, WordCodes
from wordbet.game.scales import Scale
from wordbet.game.words.lists import LEAST_TAIL
from wordbet.text.encodings import TextBlock, whole_lines
from wordbet.text.errors import quoted

_AGREEMENT = 1e-3  # between the rest that a line gives and what its bets leave
_MOST_ROUNDING = 0.05

_TAB, _NEWLINE, _SPACE, _COMMA, _COLON = b"\t\n ,:"


def geval_tasks(
    pieces: Iterator[TextBlock], items: ItemIndex, codes: WordCodes, rules: ListRules
) -> Iterator[ParseTask]:
    """Yield a task for each block of lines. Its lists have their bets as probabilities already."""
    spellings = Spellings(codes.code_of_bytes)
    for block in whole_lines(pieces, rules.limits):
        yield partial(_parse_block, block, int(items.ids[-1]), spellings, rules.scale)


def _parse_block(block: TextBlock, last_item: int, spellings: Spellings, scale: Scale) -> ParsedLists:
    data = as_bytes(block.data)
    most_pairs = len(data) // 2 + 1
    line_ends = np.zeros(len(data) + 1, np.int32)
    values = np.empty(most_pairs)
    starts, colons, ends = np.empty((3, most_pairs), np.int32)
    line_count, pair_count = scan_pairs(data, line_ends[1:], starts, colons, ends, values)
    words = spellings.look_up(data, starts[:pair_count], colons[:pair_count])
    lines = block.first_line + np.arange(line_count)
    lists = ListCollector()
    has_pairs = np.diff(line_ends[: line_count + 1]) > 0
    # A blank line is an empty list, except after the last item.
    is_list = has_pairs | (lines <= last_item)
    for index in np.flatnonzero(is_list).tolist():
        line = block.first_line + index
        span = slice(line_ends[index], line_ends[index + 1])
        try:
            if (words[span] == UNDECODABLE).any():
                raise BadValue(NOT_UTF8)
            for pair in span.start + np.flatnonzero(np.isnan(values[span])):
                values[pair] = _unusual_value(block.data[starts[pair] : ends[pair]], scale)
            is_word = words[span] != NO_WORD
            lists.add(line, line, words[span][is_word], _bets(values[span], is_word, scale))
        except BadValue as error:
            lists.refuse(line, line, str(error))
    return replace(lists.finish(), is_scaled=True)


def _unusual_value(pair: bytes, scale: Scale) -> float:
    """Read the bet of a pair that the scanner left."""
    text = pair.decode(errors="replace")
    _, colon, value = text.rpartition(":")
    if not colon:
        raise BadValue(f"{quoted(text)} is not a word:bet pair")
    return parse_bet(value, scale == "percent")


def _bets(values: Floats, is_word: Bools, scale: Scale) -> Floats:
    """Return a line's probabilities, without the rest. As in GEval, a line that does not sum to 1 is scaled to."""
    if np.isnan(values).any():
        raise BadValue("a bet is not a number")
    if (~is_word).sum() > 1:
        raise BadValue("the rest, the bet on an empty word, is given twice")
    is_guessed = scale == "probability" and not ((values >= 0) & (values <= 1)).all()
    probabilities = as_probabilities(values, "ln" if is_guessed else scale)
    bets = probabilities[is_word]
    with np.errstate(all="ignore"):
        rest = probabilities[~is_word].sum()
        total = probabilities.sum()
    leaves_its_rest = abs(total - 1) <= _AGREEMENT and total - 1 <= max(rest / 2, LEAST_TAIL)
    if (total <= MOST_MASS and is_word.all()) or leaves_its_rest:
        return bets
    if (probabilities > 1).any() or not total > 0:
        raise BadValue(describe_sum(values, scale) if total else "all its values are zero")
    if is_guessed and abs(total - 1) > _MOST_ROUNDING:
        raise BadValue(f"read as natural logarithms, its values sum to {total:.6g}; {LOG_HINT}")
    return bets / total


@scanner
def scan_pairs(data: Bytes, line_ends: Ints, starts: Ints, colons: Ints, ends: Ints, values: Floats) -> tuple[int, int]:
    """Note each pair's span, last colon and value, and the count of pairs at each line's end. Return both counts.

    A pair without a colon has its end in that place. NaN stands for any value that is not a plain number.
    """
    start = lines = pairs = 0
    while start < len(data):
        end = find_any(data, start, _SPACE, _TAB, _NEWLINE)
        if end > start:
            colon = end - 1
            while colon >= start and data[U(colon)] != _COLON:
                colon -= 1
            if colon < start:
                colon = end
            value, value_end = read_decimal(data, colon + 1, _COMMA)
            starts[pairs] = start
            colons[pairs] = colon
            ends[pairs] = end
            values[pairs] = value if value_end == end else np.nan
            pairs += 1
        if data[end] == _NEWLINE:
            line_ends[lines] = pairs
            lines += 1
        start = end + 1
    return lines, pairs
