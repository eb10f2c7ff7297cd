"""Half a second less for commands whose own work takes about a second."""

import atexit
import gc
import importlib
import sys
from contextlib import suppress

_BLAS = "scipy.linalg.cython_blas"


def start_quickly() -> None:
    """Call before the heavy imports."""
    # Imports make many objects and no garbage; nor is there any point in collecting on the way out.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if _BLAS not in sys.modules:
        # Numba imports all of scipy.linalg only to learn whether np.correlate may use BLAS.
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        with suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
        del sys.modules[_BLAS]
