"""Less waste around commands whose own work takes about a second."""

import atexit
import ctypes
import gc
import os
import sys

# The numbers of two options of glibc's allocator.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3


def pause_collecting() -> None:
    """For while Typer builds a command, which makes many objects and little garbage."""
    gc.disable()


def resume_collecting() -> None:
    # Or the first collection would walk through all that was made in the pause.
    gc.freeze()
    gc.enable()


def start_quickly() -> None:
    """Call before the heavy imports, which make many objects and no garbage."""
    gc.set_threshold(200_000)
    # NumPy's idle threads would otherwise spin for 2 ** 26 cycles, on the cores that ours need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")


def keep_blas_to_one_thread() -> None:
    """For scoring, which has threads of its own. On a busy machine, those of BLAS would spin for seconds."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def keep_freed_memory() -> None:
    """For a network, whose layers free and take large blocks all the time. Each fresh page costs a fault."""
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_MMAP_THRESHOLD, 32 << 20)
        set_option(_TRIM_THRESHOLD, 256 << 20)


def end_quickly() -> None:
    """There is no point in collecting on the way out."""
    atexit.register(gc.freeze)
