"""Submissions as GEval's `out.tsv`: line k is item k, with `word:bet` pairs between spaces."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from wordbet.base.arrays import Bools, Floats
from wordbet.base.scanning.bits import as_bytes
from wordbet.base.scanning.spellings import Spellings
from wordbet.formats.checks import MOST_MASS, ListRules, as_probabilities, describe_sum
from wordbet.formats.columns import LOG_HINT
from wordbet.formats.coverage import ItemIndex
from wordbet.formats.parsed import ListCollector, ParsedLists, ParseTask
from wordbet.formats.scanning.pairs import scan_pairs
from wordbet.formats.values import NOT_UTF8, BadValue, parse_bet
from wordbet.formats.words import NO_WORD, UNDECODABLE, WordCodes
from wordbet.game.words.lists import LEAST_TAIL
from wordbet.game.words.scales import Scale
from wordbet.text.decoding import TextBlock, whole_lines
from wordbet.text.errors import quoted

_AGREEMENT = 1e-3  # between the rest that a line gives and what its bets leave
_MOST_ROUNDING = 0.05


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
