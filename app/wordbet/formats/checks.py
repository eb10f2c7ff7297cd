"""The checks of a submission: those of each list, and those that span them all. None of them sees an answer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints, offsets_of, read_only
from wordbet.base.compiled import kernel, summing_kernel
from wordbet.formats.faults import SHOWN, Fault, Faults, InvalidSubmission, Places
from wordbet.formats.fields import LOG_HINT, LOGIT_HINT
from wordbet.formats.parsed_lists import ParsedLists, WordCodes
from wordbet.game.scales import Scale
from wordbet.game.words.blocks import ListBlock
from wordbet.text.compression import DEFAULT_LIMITS, ReadLimits
from wordbet.text.errors import quoted
from wordbet.text.vocabulary import Vocabulary

__all__ = ["InvalidSubmission", "ListRules", "as_probabilities", "check_block", "check_lists", "describe_sum"]

# Bets that were rounded to half precision may sum to this.
MOST_MASS = 1.005
PERCENT_HINT = "if these are percentages, say so with --scale percent (API: scale=percent)"
# Few models give a logit as high as this, and most give some word such a percentage.
_HIGHEST_LOGIT = 40
# In any base, the likeliest of a million words has a log probability above this. GPT-2's logits are far below.
_LOWEST_BEST_LOGARITHM = -20
_FOLD_HINT = "add its bet to <unk>, as --unknown-words fold does offline, or a campaign whose unknown_words is fold"
# The kinds of fault, as columns of `found`. Those of the bets come last.
_KINDS = _TOO_LONG, _OUTSIDE, _REPEATED, _INVALID, _TOO_MUCH = range(5)


@dataclass(frozen=True)
class ListRules:
    """How a submission is read, and what its lists may hold."""

    top: int | None = None
    fold_unknown: bool = False
    scale: Scale = "probability"
    encoding: str | None = None
    limits: ReadLimits = DEFAULT_LIMITS
    practice_items: int = 0  # so that lists for those can be told


def check_block(block: ListBlock, vocabulary: Vocabulary, rules: ListRules) -> ListBlock:
    """Check lists of word ids from outside, and return them ready to score. Which items they cover is not checked."""
    offsets = np.asarray(block.offsets, np.int64)
    words = np.asarray(block.words)
    offsets_fit = len(offsets) == len(block) + 1 and offsets[0] == 0 and offsets[-1] == len(words)
    bets_fit = block.bets is None or len(block.bets) == len(words)
    faults = Faults()
    if not offsets_fit or (np.diff(offsets) < 0).any() or not bets_fit:
        faults.add("the lists' words and bets differ in number")
        raise faults.refusal()
    strays = np.flatnonzero((words < 0) | (words >= len(vocabulary)))
    rows, firsts = np.unique(_rows_of(strays, offsets), return_index=True)
    for row, stray in zip(rows, strays[firsts], strict=True):
        faults.add(f"the word id {words[stray]} is outside the vocabulary", item=int(block.ids[row]))
    if faults:
        raise faults.refusal()
    lists = ParsedLists(
        ids=block.ids,
        lines=np.zeros(len(block), np.int64),
        offsets=offsets,
        words=words.astype(np.int32),
        bets=None if block.bets is None else np.asarray(block.bets, np.float64),
        has_bets=np.full(len(block), block.bets is not None),
    )
    checked = check_lists(lists, WordCodes(vocabulary), rules)
    if lists.faults:
        raise lists.faults.refusal()
    return checked


def check_lists(lists: ParsedLists, codes: WordCodes, rules: ListRules) -> ListBlock:
    """Check each list, and return them as a block, which is ready to score unless there are faults.

    The faults are added to `lists.faults`, at most one of each kind for a list.
    """
    lengths = np.diff(lists.offsets)
    bets = None if lists.bets is None else as_probabilities(lists.bets, rules.scale)
    found = np.zeros((len(lengths), len(_KINDS)), np.int64)  # how often each list shows each kind of fault
    _count_word_faults(lists.offsets, read_only(lists.words), len(codes.vocabulary), len(codes), found)
    if bets is not None:
        _count_bet_faults(lists.offsets, read_only(bets), found)
        found[~lists.has_bets, _INVALID:] = 0
    found[:, _TOO_LONG] = lengths > _longest(rules)
    block = ListBlock(lists.ids, lists.offsets, lists.words, bets)
    needs_folding = rules.fold_unknown and found[:, _OUTSIDE].any()
    if rules.fold_unknown:
        found[:, _OUTSIDE] = 0
    if found.any():
        lists.faults.merge(_described(lists, found, codes, rules))
    elif needs_folding:
        return _folded(block, codes.vocabulary)
    return block


def as_probabilities(values: Floats, scale: Scale) -> Floats:
    """Convert bets from `scale`, without checking them."""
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


def describe_sum(written: Floats, scale: Scale, *, among: ParsedLists | None = None) -> str:
    """Say that bets sum to too much, and what they may be instead. The lists that they stand `among` help to tell."""
    with np.errstate(over="ignore"):
        total = as_probabilities(written, scale).sum()
    subject = "the bets" if scale == "probability" else f"the bets, read as {scale},"
    cause = f"{subject} sum to {total:.6g}, more than 1"
    # Where no value is above 1, they are more likely probabilities that were not normalised.
    if written.max() <= MOST_MASS:
        return cause
    values, offsets = written, np.array([0, len(written)])
    if among is not None and among.bets is not None:
        values, offsets = among.bets, among.offsets
    sums = np.bincount(_rows_of(np.arange(len(values)), offsets), values)
    if scale == "percent" or (values < 0).any() or (sums > 100 * MOST_MASS).any():
        return f"{cause}; {LOGIT_HINT}"
    # Logits that are read as percentages pass every check, so that scale is offered only on evidence.
    if values.max() >= _HIGHEST_LOGIT or (sums[sums > 0] >= 100 / MOST_MASS).all():
        return f"{cause}; {PERCENT_HINT}"
    return f"{cause}; {LOGIT_HINT}, and shares of 100 be divided by 100"


def _longest(rules: ListRules) -> int:
    return rules.limits.list_words if rules.top is None else min(rules.top, rules.limits.list_words)


def _rows_of(places: Ints, offsets: Ints) -> Ints:
    """Return the list to which each place among a block's words belongs."""
    return np.searchsorted(offsets, places, "right") - 1


def _described(lists: ParsedLists, found: Ints, codes: WordCodes, rules: ListRules) -> Faults:
    """Count the faults, and describe those of the lists that come first in the file."""
    faulty = np.flatnonzero(found.any(axis=1))
    in_file_order = faulty[np.argsort(lists.lines[faulty], kind="stable")]
    faults = Faults()
    for row in in_file_order[:SHOWN].tolist():
        for cause, place in _causes(lists, row, found[row], codes, rules):
            line = lists.lines[row]
            if place is not None and lists.word_lines is not None:
                line = lists.word_lines[lists.offsets[row] + place]
            faults.add(cause, int(line) or None, int(lists.ids[row]))
    return replace(faults, count=int(np.count_nonzero(found)))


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
        _, first_places = np.unique(words, return_index=True)
        repeats = np.setdiff1d(np.arange(len(words)), first_places)
        place = int(repeats[0])
        yield f"the word {word(place, _REPEATED)} is listed twice", place
    if lists.bets is None:
        return
    written = lists.bets[span]
    if found[_INVALID]:
        bets = as_probabilities(written, rules.scale)
        place = int(np.argmin(np.isfinite(bets) & (bets >= 0)))
        value = "missing or not a number" if np.isnan(written[place]) else f"{written[place]:.6g}"
        cause = f"the bet on {word(place, _INVALID)} is {value}, but bets must be finite and not negative"
        # The highest base gives the lowest sum.
        if bets[place] < 0 and (written <= 0).all() and as_probabilities(written, "log10").sum() <= MOST_MASS:
            cause += f"; if these are log probabilities, {LOG_HINT}"
        if bets[place] < 0 and (written.max() > MOST_MASS or written.max() < _LOWEST_BEST_LOGARITHM):
            cause += f"; {LOGIT_HINT}"
        yield cause, place
    if found[_TOO_MUCH]:
        yield describe_sum(written, rules.scale, among=lists), None


def _folded(block: ListBlock, vocabulary: Vocabulary) -> ListBlock:
    """Merge each list's outside words and `<unk>` into one `<unk>`, at the place of the first of them."""
    merged = np.flatnonzero((block.words >= len(vocabulary)) | (block.words == vocabulary.unknown_id))
    rows = _rows_of(merged, block.offsets)
    is_first = np.diff(rows, prepend=-1) > 0
    words = block.words.copy()
    words[merged] = vocabulary.unknown_id
    kept = np.ones(len(block.words), bool)
    kept[merged] = is_first
    dropped_counts = np.bincount(rows[~is_first], minlength=len(block))
    offsets = offsets_of(np.diff(block.offsets) - dropped_counts)
    if block.bets is None:
        return ListBlock(block.ids, offsets, words[kept], None)
    bets = block.bets.copy()
    bets[merged[is_first]] = np.add.reduceat(bets[merged], np.flatnonzero(is_first))
    return ListBlock(block.ids, offsets, words[kept], bets[kept])


@kernel
def _count_word_faults(offsets: Ints, words: Ints, vocabulary_size: int, code_count: int, found: Ints) -> None:
    last_list = np.zeros(code_count, np.int32)  # that held each word, counted from 1
    for row in range(len(found)):
        outside = repeated = 0
        for word in words[offsets[row] : offsets[row + 1]]:
            outside += word >= vocabulary_size
            repeated += last_list[np.uint32(word)] == row + 1
            last_list[np.uint32(word)] = row + 1
        found[row, _OUTSIDE] = outside
        found[row, _REPEATED] = repeated


@summing_kernel
def _count_bet_faults(offsets: Ints, bets: Floats, found: Ints) -> None:
    for row in range(len(found)):
        invalid = 0
        mass = 0.0
        for place in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            bet = bets[place]
            invalid += 1 - ((bet >= 0) & (bet < np.inf))
            mass += bet
        found[row, _INVALID] = invalid
        found[row, _TOO_MUCH] = invalid == 0 and mass > MOST_MASS


class ItemIndex:
    """Items numbered from 0 in order of id."""

    def __init__(self, ids: Ints) -> None:
        self.ids = np.unique(np.asarray(ids, np.int64))

    def __len__(self) -> int:
        return len(self.ids)

    def find(self, ids: Ints) -> tuple[Ints, Bools]:
        """Return each id's number, and whether it is an item at all; if not, its number is another item's."""
        slots = np.minimum(np.searchsorted(self.ids, ids), len(self.ids) - 1)
        return slots, self.ids[slots] == ids


class Coverage:
    """Keeps track of which items have a list. It takes the lists in the file's order."""

    def __init__(self, items: ItemIndex, places: Places) -> None:
        self._items = items
        self._place = places.describe
        self._lines = np.zeros(len(items), np.int64)  # where each item's list stands; 0 until it is seen
        self._first: tuple[bool, int] | None = None  # whether the first list has bets, and its line

    def add(self, lists: ParsedLists) -> None:
        """Note the lists' items, and add what is wrong to `lists.faults`."""
        self._check_items(lists)
        self._check_bets_throughout(lists)

    def missing(self) -> Faults:
        """Return a fault for each item that has had no list."""
        ids = self._items.ids[self._lines == 0]
        shown = [Fault("its list is missing", item=item) for item in ids[:SHOWN].tolist()]
        return Faults(shown, len(ids))

    def is_first(self, count: int) -> bool:
        """Tell whether just the first `count` items have had a list, and others have not."""
        return 0 < count < len(self._lines) and bool(self._lines[:count].all()) and not self._lines[count:].any()

    def _check_items(self, lists: ParsedLists) -> None:
        slots, is_item = self._items.find(lists.ids)
        rows = zip(lists.ids.tolist(), lists.lines.tolist(), slots.tolist(), is_item.tolist(), strict=True)
        for item, line, slot, is_known in rows:
            if not is_known:
                ids = self._items.ids
                lists.faults.add(f"no item has this id; the ids run from {ids[0]} to {ids[-1]}", line, item)
            elif self._lines[slot]:
                first_place = self._place(self._lines[slot])
                lists.faults.add(f"the item is repeated; its first list is on {first_place}", line, item)
            else:
                self._lines[slot] = line

    def _check_bets_throughout(self, lists: ParsedLists) -> None:
        readable = np.arange(len(lists.ids)) if lists.unreadable is None else np.flatnonzero(~lists.unreadable)
        if not len(readable):
            return
        if self._first is None:
            self._first = (bool(lists.has_bets[readable[0]]), int(lists.lines[readable[0]]))
        first_has_bets, first_line = self._first
        cause = (
            f"the list has {'no bets' if first_has_bets else 'bets'}, unlike that on {self._place(first_line)}; "
            "a submission is rank-only throughout or not at all"
        )
        differs = lists.has_bets[readable] != first_has_bets
        for row in readable[differs]:
            lists.faults.add(cause, int(lists.lines[row]), int(lists.ids[row]))
