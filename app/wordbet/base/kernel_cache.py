"""Where compiled kernels are kept, and when they are thrown away.

Numba looks only at a kernel's own file, so it would keep one whose helper in another file has changed. It has no public
way to change that: tests/base/test_compiled.py fails if this one stops working.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# All that a kernel can import.
_CORE_PACKAGES = ("base", "text", "game", "formats", "lm")


def cache_for(function: Callable[..., Any]) -> FunctionCache | None:
    """Return a cache that holds for this source of the package alone, or None if nothing can be written."""
    try:
        kept = _QuickCache(function)
    except RuntimeError:
        return None
    kept._cache_file = _LabelledFiles(kept._cache_file)
    return kept


class _QuickCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import its whole compiler, which takes longer than most commands' own work."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _LabelledFiles:
    """Each file of code says what it was compiled from.

    The index alone cannot be trusted: it is written first, and then points at old code if the next write fails.
    """

    def __init__(self, files: Any) -> None:
        files._source_stamp = (files._source_stamp, _source_digest())
        self._files = files
        self.flush = files.flush

    def save(self, key: Any, code: Any) -> None:
        with suppress(OSError):  # A full disk costs only the cache.
            self._files.save(key, ((_source_digest(), key), code))

    def load(self, key: Any) -> Any:
        stored = self._files.load(key)
        if stored is None or stored[0] != (_source_digest(), key):
            return None
        return stored[1]


@cache
def _source_digest() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in _CORE_PACKAGES:
        for path in sorted((package / name).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
