"""Where compiled kernels are kept, and when they are thrown away.

Numba looks only at a kernel's own file, so it would keep one whose helper in another file has changed. It has no public
way to change that. So this file uses its private names, and any failure here costs only the cache.
tests/base/test_compiled.py fails if the cache stops working.
"""

import hashlib
import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_log = logging.getLogger(__name__)
# All that a kernel can import.
_CORE_PACKAGES = ("base", "text", "game", "formats", "lm")


def keep_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
    """Give `compiled`, which Numba made of `function`, a cache that holds for this source of the package alone."""
    try:
        compiled._cache = _KernelCache(function, no_cache=compiled._cache)
    except (OSError, RuntimeError):
        pass  # No folder can be written.
    except Exception:
        _warn_of_other_numba()


class _KernelCache:
    """Each file of code says what it was compiled from.

    The index alone cannot be trusted: it is written first, and then points at old code if the next write fails.
    This class calls the parts of Numba's cache, and is no subclass: an override that Numba had renamed would go
    unnoticed, and old code would run.
    """

    def __init__(self, function: Callable[..., Any], no_cache: Any) -> None:
        from numba.core.caching import FunctionCache
        from numba.core.runtime import rtsys

        self._no_cache = no_cache
        self._start_runtime = rtsys.initialize
        self._origin = (numba.__version__, _source_digest(), _file_digest(inspect.getfile(function)))
        parts = FunctionCache(function)
        self._key_of = parts._index_key
        self._packer = parts._impl
        self._files = parts._cache_file
        # Some versions stamp the index with the source file's time, which changes with each install.
        self._files._source_stamp = self._origin

    def __getattr__(self, name: str) -> Any:
        """Answer whatever else Numba asks as a kernel without a cache does."""
        return getattr(self._no_cache, name)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        try:
            return self._load(*arguments, **options)
        except Exception:
            _warn_of_other_numba()
            return self._no_cache.load_overload(*arguments, **options)

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        try:
            self._save(*arguments, **options)
        except OSError:
            pass  # The disk is full, or the folder is another user's.
        except Exception:
            _warn_of_other_numba()

    def _load(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, which takes longer than most commands' own work.
        self._start_runtime(context)
        key = self._key_of(signature, context.codegen())
        stored = self._read(key)
        if stored is None:
            return None
        label, code = stored
        if label != (self._origin, key):
            return None
        return self._packer.rebuild(context, code)

    def _read(self, key: Any) -> Any:
        try:
            return self._files.load(key)
        except (AttributeError, TypeError):
            raise  # Numba has changed, not the file.
        except Exception:
            # A crash can leave a file damaged, and Numba would never replace such an index.
            with suppress(OSError):
                self._files.flush()
            return None

    def _save(self, signature: Any, result: Any) -> None:
        if not self._packer.check_cachable(result):
            return
        key = self._key_of(signature, result.codegen)
        label = (self._origin, key)
        self._packer.locator.ensure_cache_path()
        self._files.save(key, (label, self._packer.reduce(result)))


@cache
def _warn_of_other_numba() -> None:
    _log.warning(
        "Wordbet cannot use the cache of Numba %s, so each process compiles its loops again. "
        "Results are the same, and an earlier Numba starts faster.",
        numba.__version__,
    )


@cache
def _source_digest() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in _CORE_PACKAGES:
        for path in sorted((package / name).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
