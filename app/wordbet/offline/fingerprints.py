"""A hash of all that a model holds, so that a second run can tell whether it has changed.

Pickle would not do: it leaves out code, fails on many objects, and writes one tensor differently each time.
"""

import argparse
import functools
import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, bytearray, range, PurePath, np.generic)
# Other objects of the standard library, such as loggers and open files, do not make a model's bets.
_STANDARD_HOLDERS = (SimpleNamespace, argparse.Namespace)
_NOT_THE_USERS = (str(Path(__file__).parents[1]) + os.sep, sysconfig.get_path("stdlib"), "<frozen")


def fingerprint(model: Any) -> str:
    """Hash its attributes and weights at any depth, and the user's own code with the globals that this names."""
    digest = hashlib.sha256()
    # The values are kept, so that no id is used twice.
    seen: dict[int, Any] = {}
    waiting = [model]
    while waiting:
        value = waiting.pop()
        if isinstance(value, _PLAIN):
            digest.update(ascii(value).encode() + b",")
        elif id(value) not in seen:
            # Whether two equal tuples are one object is a matter of chance.
            if not isinstance(value, tuple):
                seen[id(value)] = value
            parts = list(_parts(value))
            digest.update(f"{type(value).__qualname__}:{len(parts)},".encode())
            waiting += parts
    return digest.hexdigest()


def is_the_users(file: str) -> bool:
    """Tell whether source code is neither Wordbet's nor a library's."""
    return not file.startswith(_NOT_THE_USERS) and not {"site-packages", "dist-packages"} & set(Path(file).parts)


def _parts(value: Any) -> Iterable[Any]:
    torch = sys.modules.get("torch")
    if torch and isinstance(value, torch.Tensor):
        is_in_memory = not value.is_meta and value.layout == torch.strided and not value.is_quantized
        return _parts(value.detach().cpu().flatten().contiguous().view(torch.uint8).numpy()) if is_in_memory else []
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            return value.ravel().tolist()
        # Hashed at once, or a copy of each tensor of a GPU would stay in memory.
        return [value.shape, hashlib.sha256(np.ascontiguousarray(value).ravel().view(np.uint8).data).digest()]
    if isinstance(value, dict):
        return [*value, *value.values(), *_attributes(value)]
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, set | frozenset):
        return sorted(ascii(each) for each in value if isinstance(each, (*_PLAIN, tuple)))
    if isinstance(value, type | FunctionType | MethodType | CodeType | ModuleType | functools.partial):
        return _parts_of_code(value)
    return [type(value), *_attributes(value)]


def _attributes(value: Any) -> Iterator[Any]:
    package = type(value).__module__.partition(".")[0]
    if package not in sys.stdlib_module_names or isinstance(value, _STANDARD_HOLDERS):
        yield from _named(getattr(value, "__dict__", {}))
        slots = getattr(type(value), "__slots__", ())
        yield from _named({name: getattr(value, name, None) for name in slots})


def _parts_of_code(value: Any) -> Iterable[Any]:
    match value:
        case MethodType():
            return [value.__self__, value.__func__]
        case functools.partial():
            return [value.func, value.args, value.keywords]
        case CodeType():
            return [value.co_code, value.co_names, *value.co_consts]
        case FunctionType() if is_the_users(value.__code__.co_filename):
            named = {name: value.__globals__.get(name) for name in _names_in(value.__code__)}
            enclosed = [_content(cell) for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, named, enclosed]
        case FunctionType():
            # A library's decorator may wrap the user's function.
            return [value.__qualname__, getattr(value, "__wrapped__", None)]
        case type() if _is_in_the_users_module(value):
            members = {
                name: getattr(each, "__func__", getattr(each, "fget", each)) for name, each in vars(value).items()
            }
            return [*_named(members), *value.__bases__]
    return [value.__name__]


def _is_in_the_users_module(kind: type) -> bool:
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return is_the_users(file) if file else kind.__module__ == "__main__"


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # Its variable has no value yet.
        return None


def _named(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    return ((name, value) for name, value in values.items() if name != "__firstlineno__")
