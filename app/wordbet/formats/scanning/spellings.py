"""Millions of words in, thousands of spellings out: Python sees each spelling once."""

import secrets
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.formats.scanning.bits import Bytes, U, eight_bytes, high_product, scanner, signed, step

_FIRST_BITS, _MOST_BITS = 16, 21
_HEAP_BYTES = 16 << 20
# A slot has a spelling's first 8 bytes, its next 7 with its length, and its number from 1 with its place in the heap.
_HEAD, _TAIL, _ENTRY = range(3)
_INLINE = 15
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
            known = int(self._used[0])
            arrays = (self._slots, self._heap, self._used, self._firsts, self._seeds)
            stop = _enter(data, starts, ends, done, entries, *arrays)
            firsts = self._firsts[known : self._used[0]]
            spans = zip(starts[firsts].tolist(), ends[firsts].tolist(), strict=True)
            view = data.data
            try:
                self._meanings[known : self._used[0]] = [self._meaning(bytes(view[a:b])) for a, b in spans]
            except BaseException:
                self._clear(_FIRST_BITS)
                raise
            np.take(self._meanings, entries[done:stop], out=found[done:stop], mode="wrap")
            if stop < len(starts):
                self._clear(min(len(self._slots).bit_length() + 1, _MOST_BITS), int(ends[stop] - starts[stop]))
            done = stop
        return found

    def _clear(self, bits: int, longest: int = 0) -> None:
        self._slots = np.zeros((1 << bits, 3), np.uint64)
        self._heap = np.empty(_HEAP_BYTES + longest, np.uint8)
        self._used = np.zeros(2, np.int64)  # entries, and bytes of the heap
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
        differences = U(heap[place + 4 + index] ^ data[start + index])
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
        tail = eight_bytes(data, start + 8) & _MASKS[U(min(max(length - 8, 0), 7))] | U(min(length, 255)) << U(56)
        slot = _mix(head ^ seeds[0], tail ^ seeds[1])
        for index in range(_INLINE, length, 8):
            slot = _mix(slot ^ seeds[0], eight_bytes(data, start + index) & _MASKS[min(length - index, 8)] ^ seeds[1])
        slot = _mix(slot, U(0x9E3779B97F4A7C15))
        while True:
            slot &= mask
            entry = slots[slot, _ENTRY]
            is_same = (slots[slot, _HEAD] == head) & (slots[slot, _TAIL] == tail)
            if not entry or (
                is_same and (length <= _INLINE or _is_at(heap, signed(entry >> U(32)), data, start, length))
            ):
                break
            slot += U(1)
        if not entry:
            count, place = used[0], used[1]
            if count == len(firsts) or place + length + 4 > len(heap):
                return span
            if length > _INLINE:
                for index in range(4):
                    heap[place + index] = length >> (8 * index) & 0xFF
                for index in range(length):
                    heap[place + 4 + index] = data[start + index]
                used[1] += length + 4
            entry = U(count + 1) | U(place) << U(32)
            slots[slot, _HEAD], slots[slot, _TAIL], slots[slot, _ENTRY] = head, tail, entry
            firsts[count], used[0] = span, count + 1
        entries[U(span)] = (entry & _LOW_HALF) - U(1)
    return len(starts)
