"""The checks of one list. None of them sees an answer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.compiled import kernel
from wordbet.formats.faults import SHOWN, Faults, InvalidSubmission
from wordbet.formats.parsed import ParsedLists
from wordbet.formats.scales import Scale
from wordbet.formats.words import WordCodes
from wordbet.game.blocks import ListBlock
from wordbet.text.compression import DEFAULT_LIMITS, ReadLimits
from wordbet.text.errors import quoted
from wordbet.text.vocabulary import Vocabulary

__all__ = ["InvalidSubmission", "ListRules", "as_probabilities", "check_block", "check_lists", "describe_sum"]

MOST_MASS = 1 + 1e-4
PERCENT_HINT = "if these are percentages, say so with --scale percent (API: scale=percent)"
_LOG_HINT = "if these are log probabilities, name their base with --scale ln, log2 or log10 (API: scale=)"
_FOLD_HINT = "--unknown-words fold (API: unknown_words=fold) adds such bets to <unk>"
_KINDS = _TOO_LONG, _OUTSIDE, _REPEATED, _INVALID, _TOO_MUCH = range(5)


@dataclass(frozen=True)
class ListRules:
    """How a submission is read, and what its lists may hold."""

    top: int | None = None
    fold_unknown: bool = False
    scale: Scale = "probability"
    encoding: str | None = None
    limits: ReadLimits = DEFAULT_LIMITS


def check_block(block: ListBlock, vocabulary: Vocabulary, rules: ListRules) -> ListBlock:
    """Check lists of word ids from outside, and return them ready to score. Which items they cover is not checked."""
    offsets, words = np.asarray(block.offsets, np.int64), np.asarray(block.words)
    fits = len(offsets) == len(block) + 1 and offsets[0] == 0 and offsets[-1] == len(words)
    faults = Faults()
    if not fits or (np.diff(offsets) < 0).any() or (block.bets is not None and len(block.bets) != len(words)):
        faults.add("the lists' words and bets differ in number")
        raise faults.refusal()
    strays = np.flatnonzero((words < 0) | (words >= len(vocabulary)))
    for row, first in zip(*np.unique(np.searchsorted(offsets, strays, "right") - 1, return_index=True), strict=True):
        faults.add(f"the word id {words[strays[first]]} is outside the vocabulary", item=int(block.ids[row]))
    if faults:
        raise faults.refusal()
    bets = None if block.bets is None else np.asarray(block.bets, np.float64)
    has_bets = np.full(len(block), bets is not None)
    lists = ParsedLists(block.ids, np.zeros(len(block), np.int64), offsets, words.astype(np.int32), bets, has_bets)
    checked = check_lists(lists, WordCodes(vocabulary), rules)
    if lists.faults:
        raise lists.faults.refusal()
    return checked


def check_lists(lists: ParsedLists, codes: WordCodes, rules: ListRules) -> ListBlock:
    """Add to `lists.faults`, at most one of each kind for a list. Without any, the block is ready to score."""
    size, lengths = len(codes.vocabulary), np.diff(lists.offsets)
    bets = None if lists.bets is None else as_probabilities(lists.bets, rules.scale)
    found = np.zeros((len(lengths), len(_KINDS)), np.int64)  # how often each list shows each kind of fault
    _count_word_faults(lists.offsets, _read_only(lists.words), size, len(codes), found)
    if bets is not None:
        _count_bet_faults(lists.offsets, _read_only(bets), found)
        found[~lists.has_bets, _INVALID:] = 0
    found[:, _TOO_LONG] = lengths > _longest(rules)
    block = ListBlock(lists.ids, lists.offsets, lists.words, bets)
    needs_folding = rules.fold_unknown and found[:, _OUTSIDE].any()
    if rules.fold_unknown:
        found[:, _OUTSIDE] = 0
    if found.any():
        faulty = np.flatnonzero(found.any(axis=1))
        faults = Faults()
        for row in faulty[np.argsort(lists.lines[faulty], kind="stable")[:SHOWN]].tolist():
            for cause, place in _causes(lists, row, found[row], codes, rules):
                has_line = place is not None and lists.word_lines is not None
                line = lists.word_lines[lists.offsets[row] + place] if has_line else lists.lines[row]  # type: ignore[index]
                faults.add(cause, int(line) or None, int(lists.ids[row]))
        lists.faults.merge(replace(faults, count=int(np.count_nonzero(found))))
    elif needs_folding:
        return _folded(block, codes.vocabulary)
    return block


def as_probabilities(values: Floats, scale: Scale) -> Floats:
    with np.errstate(all="ignore"):
        match scale:
            case "probability":
                return values
            case "percent":
                return values / 100
            case "ln":
                return np.exp(values)
            case "log2":
                return np.exp2(values)
            case "log10":
                return 10.0**values


def describe_sum(written: Floats, scale: Scale) -> str:
    """Say that bets sum to too much, and what they may be instead."""
    with np.errstate(over="ignore"):
        total = as_probabilities(written, scale).sum()
        may_be_percent = scale != "percent" and (written >= 0).all() and MOST_MASS < written.sum() <= 100 * MOST_MASS
    cause = f"the bets{'' if scale == 'probability' else f', read as {scale},'} sum to {total:.6g}, more than 1"
    return f"{cause}; {PERCENT_HINT}" if may_be_percent else cause


def _longest(rules: ListRules) -> int:
    return rules.limits.list_words if rules.top is None else min(rules.top, rules.limits.list_words)


def _read_only(values: np.ndarray) -> np.ndarray:
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def _causes(
    lists: ParsedLists, row: int, found: Ints, codes: WordCodes, rules: ListRules
) -> Iterator[tuple[str, int | None]]:
    """Describe the faults of one list, each with the place in the list of the word concerned."""
    span = slice(lists.offsets[row], lists.offsets[row + 1])
    words = lists.words[span]

    def word(place: int, kind: int) -> str:
        others = f" (and {found[kind] - 1:,} more)" if found[kind] > 1 else ""
        return quoted(codes.spelling(words[place])) + others

    if found[_TOO_LONG]:
        yield f"the list has {len(words):,} words, and the limit is {_longest(rules):,}", None
    if found[_OUTSIDE]:
        place = int(np.argmax(words >= len(codes.vocabulary)))
        yield f"the word {word(place, _OUTSIDE)} is outside the vocabulary; {_FOLD_HINT}", place
    if found[_REPEATED]:
        place = int(np.setdiff1d(np.arange(len(words)), np.unique(words, return_index=True)[1])[0])
        yield f"the word {word(place, _REPEATED)} is listed twice", place
    if lists.bets is None:
        return
    written = lists.bets[span]
    if found[_INVALID]:
        bets = as_probabilities(written, rules.scale)
        place = int(np.argmin(np.isfinite(bets) & (bets >= 0)))
        value = "missing or not a number" if np.isnan(written[place]) else f"{written[place]:.6g}"
        cause = f"the bet on {word(place, _INVALID)} is {value}, but bets must be finite and not negative"
        yield f"{cause}; {_LOG_HINT}" if bets[place] < 0 and (written <= 0).all() else cause, place
    if found[_TOO_MUCH]:
        yield describe_sum(written, rules.scale), None


def _folded(block: ListBlock, vocabulary: Vocabulary) -> ListBlock:
    """Merge each list's outside words and `<unk>` into one `<unk>`, at the place of the first of them."""
    merged = np.flatnonzero((block.words >= len(vocabulary)) | (block.words == vocabulary.unknown_id))
    rows = np.searchsorted(block.offsets, merged, "right") - 1
    is_first = np.diff(rows, prepend=-1) > 0
    words, kept = block.words.copy(), np.ones(len(block.words), bool)
    words[merged], kept[merged] = vocabulary.unknown_id, is_first
    offsets = offsets_of(np.diff(block.offsets) - np.bincount(rows[~is_first], minlength=len(block)))
    if block.bets is None:
        return ListBlock(block.ids, offsets, words[kept], None)
    bets = block.bets.copy()
    bets[merged[is_first]] = np.add.reduceat(bets[merged], np.flatnonzero(is_first))
    return ListBlock(block.ids, offsets, words[kept], bets[kept])


@kernel
def _count_word_faults(offsets: Ints, words: Ints, vocabulary_size: int, code_count: int, found: Ints) -> None:
    last_list = np.zeros(code_count, np.int32)
    for row in range(len(found)):
        outside = repeated = 0
        for word in words[offsets[row] : offsets[row + 1]]:
            outside += word >= vocabulary_size
            repeated += last_list[np.uint32(word)] == row + 1
            last_list[np.uint32(word)] = row + 1
        found[row, _OUTSIDE], found[row, _REPEATED] = outside, repeated


@kernel
def _count_bet_faults(offsets: Ints, bets: Floats, found: Ints) -> None:
    for row in range(len(found)):
        invalid, mass = 0, 0.0
        for bet in bets[offsets[row] : offsets[row + 1]]:
            invalid += not 0 <= bet < np.inf
            mass += bet
        found[row, _INVALID], found[row, _TOO_MUCH] = invalid, invalid == 0 and mass > MOST_MASS
