"""Where compiled kernels are kept, and when they are thrown away.

Numba looks only at a kernel's own file, so it would keep one whose helper in another file has changed.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# All that a kernel can import.
_CORE_PACKAGES = ("base", "text", "game", "formats", "lm")


class _QuickCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import its whole compiler, which takes longer than most commands' own work."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def cache_for(function: Callable[..., Any]) -> FunctionCache | None:
    """Return a cache that holds for this source of the package alone, or None if nothing can be written."""
    try:
        kept = _QuickCache(function)
    except RuntimeError:
        return None
    # Numba has no public way to add to a cache's stamp. tests/base/test_compiled.py fails if this one stops working.
    index = kept._cache_file
    index._source_stamp = (index._source_stamp, _source_digest())
    return kept


@cache
def _source_digest() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in _CORE_PACKAGES:
        for path in sorted((package / name).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
