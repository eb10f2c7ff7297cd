"""Millions of words in, thousands of spellings out: Python sees each spelling once."""

import secrets
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from wordbet.base.arrays import Ints, read_only
from wordbet.base.compiled import kernel
from wordbet.base.scanning.bits import Bytes, U, eight_bytes, high_product, scanner, signed, step

# A table has 2 ** bits slots.
_FIRST_BITS = 16
_MOST_BITS = 21
_HEAP_BYTES = 16 << 20
# A slot has a spelling's first 8 bytes, its next 7 with its length, and its number from 1 with its place in the heap.
_HEAD, _TAIL, _ENTRY = range(3)
_INLINE = 15  # the longest spelling that a slot holds whole
_LENGTH_BYTES = 4  # before each spelling in the heap
_ENTRY_COUNT, _HEAP_SIZE = range(2)  # what is used of a table
_LOW_HALF = U(0xFFFFFFFF)
_MASKS = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


class Spellings(threading.local):
    """Remembers what `meaning` said of each run of bytes. Every thread has its own table."""

    def __init__(self, meaning: Callable[[bytes], int], dtype: type = np.int32) -> None:
        self._meaning = meaning
        self._dtype = dtype
        # Secret, so that no file can be made of words that collide.
        self._seeds = np.array([secrets.randbits(64) for _ in range(2)], np.uint64)
        self._clear(_FIRST_BITS)

    def look_up(self, data: Bytes, starts: Ints, ends: Ints) -> Ints:
        """Return the meaning of each `data[start:end]`."""
        found: Ints = np.empty(len(starts), self._dtype)
        entries = np.empty(len(starts), np.int32)
        done = 0
        while done < len(starts):
            known = int(self._used[_ENTRY_COUNT])
            table = (self._slots, self._heap, self._used, self._firsts, self._seeds)
            stop = _enter(data, starts, ends, done, entries, *table)
            new_entries = slice(known, self._used[_ENTRY_COUNT])
            firsts = self._firsts[new_entries]
            spans = zip(starts[firsts].tolist(), ends[firsts].tolist(), strict=True)
            view = data.data
            try:
                self._meanings[new_entries] = [self._meaning(bytes(view[start:end])) for start, end in spans]
            except BaseException:
                # The new entries must not stay without their meanings.
                self._clear(_FIRST_BITS)
                raise
            gather(self._meanings, entries[done:stop], found[done:stop])
            if stop < len(starts):
                # The table is full: start a larger one, with room for the spelling that did not fit.
                bits = min(len(self._slots).bit_length() + 1, _MOST_BITS)
                self._clear(bits, longest=int(ends[stop] - starts[stop]))
            done = stop
        return found

    def _clear(self, bits: int, longest: int = 0) -> None:
        self._slots = np.zeros((1 << bits, 3), np.uint64)
        self._heap = np.empty(_HEAP_BYTES + longest, np.uint8)
        self._used = np.zeros(2, np.int64)
        self._firsts = np.empty(1 << (bits - 1), np.int64)  # for each entry, the span that made it
        self._meanings: Ints = np.empty(1 << (bits - 1), self._dtype)


@step
def _mix(first: Any, second: Any) -> Any:
    return high_product(first, second) ^ (first * second)


@step
def _is_at(heap: Bytes, place: int, data: Bytes, start: int, length: int) -> bool:
    """Compare with a spelling in the heap, where each follows its length."""
    differences = (eight_bytes(heap, place) & _LOW_HALF) ^ U(length)
    index = 0
    while index < length and not differences:
        differences = U(heap[place + _LENGTH_BYTES + index] ^ data[start + index])
        index += 1
    return not differences


@scanner
def _enter(
    data: Bytes,
    starts: Ints,
    ends: Ints,
    first: int,
    entries: Ints,
    slots: Any,
    heap: Bytes,
    used: Ints,
    firsts: Ints,
    seeds: Any,
) -> int:
    """Number the spans from `first` on, adding new spellings. Return where the table was full, or the end."""
    mask = U(len(slots) - 1)
    for span in range(first, len(starts)):
        start = starts[U(span)]
        length = ends[U(span)] - start
        head = eight_bytes(data, start) & _MASKS[U(min(length, 8))]
        tail_length = min(max(length - 8, 0), 7)
        tail = eight_bytes(data, start + 8) & _MASKS[U(tail_length)]
        tail |= U(min(length, 255)) << U(56)
        slot = _mix(head ^ seeds[0], tail ^ seeds[1])
        for index in range(_INLINE, length, 8):
            letters = eight_bytes(data, start + index) & _MASKS[min(length - index, 8)]
            slot = _mix(slot ^ seeds[0], letters ^ seeds[1])
        slot = _mix(slot, U(0x9E3779B97F4A7C15))
        while True:
            slot &= mask
            entry = slots[slot, _ENTRY]
            starts_alike = (slots[slot, _HEAD] == head) & (slots[slot, _TAIL] == tail)
            if not entry:
                break
            if starts_alike and (length <= _INLINE or _is_at(heap, signed(entry >> U(32)), data, start, length)):
                break
            slot += U(1)
        if not entry:
            count = used[_ENTRY_COUNT]
            place = used[_HEAP_SIZE]
            if count == len(firsts) or place + length + _LENGTH_BYTES > len(heap):
                return span
            if length > _INLINE:
                for index in range(_LENGTH_BYTES):
                    heap[place + index] = (length >> (8 * index)) & 0xFF
                for index in range(length):
                    heap[place + _LENGTH_BYTES + index] = data[start + index]
                used[_HEAP_SIZE] += length + _LENGTH_BYTES
            entry = U(count + 1) | (U(place) << U(32))
            slots[slot, _HEAD] = head
            slots[slot, _TAIL] = tail
            slots[slot, _ENTRY] = entry
            firsts[count] = span
            used[_ENTRY_COUNT] = count + 1
        entries[U(span)] = (entry & _LOW_HALF) - U(1)
    return len(starts)


def gather(table: Ints, places: Ints, out: Ints) -> None:
    """Write `table[places]`. NumPy would first copy the places into 64 bits, and take three times as long."""
    places = read_only(places, np.int32)
    if len(places) and places.view(np.uint32).max() >= len(table):
        raise IndexError("a place lies outside the table")
    _gather(table, places, out)


@kernel
def _gather(table: Ints, places: Ints, out: Ints) -> None:
    for index in range(len(places)):
        out[index] = table[np.uint32(places[index])]
