"""Loops that do not vectorise."""

import importlib
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from wordbet.base.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])

_BLAS = "scipy.linalg.cython_blas"


def kernel(function: Function) -> Function:
    """Compile with Numba: cached on disk, and without the GIL so that threads run side by side."""
    return compile_cached(function)


def compile_cached(function: Function, **options: Any) -> Function:
    """Make a `kernel` with more of Numba's options. In a read-only installation, each process compiles it anew."""
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if kept := cache_for(function):
        compiled._cache = kept
    return cast(Function, compiled)


def prepare_for_kernels() -> None:
    """Do now what Numba does before its first call, so that forked processes need not each do it."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


def _spare_numba_an_import() -> None:
    """It imports all of scipy.linalg only to learn whether np.correlate may use BLAS."""
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        with suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
        del sys.modules[_BLAS]


_spare_numba_an_import()
