"""Looking up many small numbers in a table."""

import numpy as np

from wordbet.base.arrays import Ints, read_only
from wordbet.base.compiled import kernel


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
