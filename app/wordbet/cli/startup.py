"""Less waste around commands whose own work takes about a second."""

import atexit
import gc
import os


def start_quickly() -> None:
    """Call before the heavy imports, which make many objects and no garbage."""
    gc.set_threshold(200_000)
    # NumPy's idle threads would otherwise spin for 2 ** 26 cycles, on the cores that ours need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")


def end_quickly() -> None:
    """There is no point in collecting on the way out."""
    atexit.register(gc.freeze)
