"""Where compiled kernels are kept, and when they are thrown away.

Numba looks only at a kernel's own file, so it would keep one whose helper in another file has changed. It has no public
way to change that. So this file uses its private names, and any failure here costs only the cache.
tests/base/test_compiled.py fails if the cache stops working.
"""

import hashlib
import logging
import sys
from collections.abc import Callable, Iterator
from enum import EnumMeta
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

_log = logging.getLogger(__name__)
# Their versions stand for their code.
_LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}


def keep_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
    """Give `compiled`, which Numba made of `function`, a cache that holds until something that it uses changes."""
    try:
        compiled._cache = _KernelCache(compiled, function)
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

    def __init__(self, compiled: Any, function: Callable[..., Any]) -> None:
        from numba.core.caching import FunctionCache
        from numba.core.runtime import rtsys

        self._no_cache = compiled._cache
        self._compiled = compiled
        self._start_runtime = rtsys.initialize
        parts = FunctionCache(function)
        self._packer = parts._impl
        self._files = parts._cache_file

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
        origin = self._stamp_index()
        key = _key_of(signature, context.codegen())
        stored = self._read(key)
        if stored is None:
            return None
        label, code = stored
        if label != (origin, key):
            return None
        return self._packer.rebuild(context, code)

    def _read(self, key: str) -> Any:
        try:
            return self._files.load(key)
        except Exception:
            # A crash can leave a file damaged, and Numba would never replace such an index.
            try:
                self._files.flush()
            except OSError:
                return None
        # If this fails too, Numba has changed, not the file.
        return self._files.load(key)

    def _save(self, signature: Any, result: Any) -> None:
        if not self._packer.check_cachable(result):
            return
        origin = self._stamp_index()
        key = _key_of(signature, result.codegen)
        self._packer.locator.ensure_cache_path()
        self._files.save(key, ((origin, key), self._packer.reduce(result)))

    def _stamp_index(self) -> str:
        """Have Numba drop an index of any other origin, and return this one.

        It cannot be known at import, when helpers further down the kernel's file do not exist yet.
        """
        origin = _digest((numba.__version__, np.__version__, self._compiled))
        self._files._source_stamp = origin
        return origin


@cache
def _warn_of_other_numba() -> None:
    _log.warning(
        "Wordbet cannot use the cache of Numba %s, so each process compiles its loops again. "
        "Results are the same, and an earlier Numba starts faster.",
        numba.__version__,
    )


def _key_of(signature: Any, code_generator: Any) -> str:
    """Tell apart the versions of one kernel: by the types of its arguments, and by the processor."""
    return _digest((signature, code_generator.magic_tuple()))


def _digest(value: Any) -> str:
    description = repr(list(_describe(value, seen=[])))
    return hashlib.sha256(description.encode()).hexdigest()


def _describe(value: Any, seen: list[FunctionType]) -> Iterator[Any]:
    """Yield all that Numba can compile in from `value`, through every function and constant that it uses.

    This reads what is loaded, not the files, which may have been edited since.
    """
    yield type(value).__name__
    if isinstance(value, tuple | list):
        yield len(value), getattr(value, "_fields", None)
        for member in value:
            yield from _describe(member, seen)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, np.ndarray | np.generic):
        yield value.dtype, value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, numba.types.Type):
        yield from _describe_numba_type(value, seen)
    elif is_jitted(value):
        yield from _describe((sorted(value.targetoptions.items()), value.py_func), seen)
    elif _package_of(type(value)) == "numba":
        # An intrinsic.
        yield from _describe(value.__wrapped__, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif hasattr(value, "__qualname__"):
        yield getattr(value, "__module__", None), value.__qualname__
        if _package_of(value) not in _LIBRARIES:
            yield from _describe_definition(value, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, value.co_freevars
        yield from _describe(value.co_consts, seen)
    else:
        yield repr(value)


def _describe_numba_type(numba_type: Any, seen: list[FunctionType]) -> Iterator[Any]:
    yield str(numba_type)
    # Its name leaves out a named tuple's fields, though compiled code depends on their order.
    yield from _describe(getattr(numba_type, "instance_class", None), seen)
    yield from _describe(getattr(numba_type, "types", ()), seen)


def _describe_definition(definition: Any, seen: list[FunctionType]) -> Iterator[Any]:
    if isinstance(definition, EnumMeta):
        yield list(definition)
    elif isinstance(definition, type):
        yield getattr(definition, "_fields", None), getattr(definition, "_field_defaults", None)
    elif definition in seen:
        yield seen.index(definition)
    elif isinstance(definition, FunctionType):
        seen.append(definition)
        closure = [cell.cell_contents for cell in definition.__closure__ or ()]
        names = _names_in(definition.__code__)
        used = list(_look_up(names, definition.__globals__, modules=[]))
        defaults = (definition.__defaults__, definition.__kwdefaults__)
        yield from _describe((definition.__code__, defaults, closure, used), seen)


def _names_in(code: CodeType) -> list[str]:
    """Return the globals and attributes that `code` names, with those of its comprehensions and inner functions."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names_in(constant)
    return names


def _look_up(names: list[str], namespace: dict[str, Any], modules: list[ModuleType]) -> Iterator[Any]:
    """Yield what the names stand for in `namespace`, and in any module that they reach, as in `limits.MOST`."""
    for name in names:
        if name not in namespace:
            continue
        value = namespace[name]
        yield name, value
        if isinstance(value, ModuleType) and _package_of(value) not in _LIBRARIES and value not in modules:
            modules.append(value)
            yield from _look_up(names, vars(value), modules)


def _package_of(value: Any) -> str:
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return (module or "").partition(".")[0]
