"""Loops that do not vectorise."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from wordbet.base.kernel_cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with Numba: cached on disk, and without the GIL so that threads run side by side."""
    return compile_cached(function)


def summing_kernel(function: Function) -> Function:
    """Make a `kernel` that may add in any order, and so several numbers at once."""
    return compile_cached(function, fastmath={"reassoc"})


def compile_cached(function: Function, **options: Any) -> Function:
    """Make a `kernel` with more of Numba's options. In a read-only installation, each process compiles it anew."""
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    keep_on_disk(compiled, function)
    return cast(Function, compiled)


def without_reference_counts() -> dict[str, bool]:
    """Return Numba's private option for that, or no option if it has gone: the loop is then only slower."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
