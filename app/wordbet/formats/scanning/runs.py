"""Parquet's packed small numbers, and its dictionaries of strings."""

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.base.scanning.bits import Bytes, U, byte_at, eight_bytes, scanner, signed, step

_VARINT_BITS = 35  # five bytes of seven bits
_LENGTH_BYTES = 4


@step
def read_run_header(data: Bytes, position: int) -> tuple[int, int]:
    """Return twice a run's length, plus 1 if it is bit-packed and counts in eights; and where its values start."""
    header = shift = 0
    while shift < _VARINT_BITS:
        byte = byte_at(data, position)
        position += 1
        header |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
        shift += 7
    return header, position


@scanner
def scan_runs(data: Bytes, width: int, values: np.ndarray) -> bool:
    """Fill `values` from repeated and bit-packed runs of `width` bits, at most 31. Return whether the data suffices."""
    mask = U((1 << width) - 1)
    position = done = 0
    while done < len(values):
        header, position = read_run_header(data, position)
        is_packed = header & 1
        length = min(8 * (header >> 1) if is_packed else header >> 1, len(values) - done)
        end = position + (((length if is_packed else 1) * width + 7) >> 3)
        if length == 0 or end > len(data):
            return False
        if is_packed:
            for index in range(length):
                bit = index * width
                values[U(done + index)] = (eight_bytes(data, position + (bit >> 3)) >> U(bit & 7)) & mask
        else:
            repeated = eight_bytes(data, position) & mask
            for index in range(length):
                values[U(done + index)] = repeated
        position = end
        done += length
    return True


@scanner
def scan_strings(data: Bytes, edges: Ints, letters: Bytes) -> bool:
    """Copy strings that each follow their length, and note where they end. Return whether the data suffices."""
    position = size = 0
    edges[0] = 0
    for index in range(1, len(edges)):
        length = signed(eight_bytes(data, position) & U(0xFFFFFFFF))
        position += _LENGTH_BYTES
        if position + length > len(data):
            return False
        for letter in range(length):
            letters[U(size + letter)] = data[U(position + letter)]
        position += length
        size += length
        edges[index] = size
    return True
