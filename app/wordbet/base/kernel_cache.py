"""Where compiled kernels are kept, and when they are thrown away.

Numba looks only at a kernel's own file, so it would keep one whose helper in another file has changed.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

# All that a kernel can import.
_CORE_PACKAGES = ("base", "text", "game", "formats", "lm")


def cache_for(function: Callable[..., Any]) -> FunctionCache | None:
    """Return a cache that holds for this source of the package alone, or None if nothing can be written."""
    try:
        kept = FunctionCache(function)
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
