"""Less time in the garbage collector, for commands whose own work takes about a second."""

import atexit
import gc


def start_quickly() -> None:
    """Call before the heavy imports, which make many objects and no garbage."""
    gc.set_threshold(200_000)


def end_quickly() -> None:
    """There is no point in collecting on the way out."""
    atexit.register(gc.freeze)
