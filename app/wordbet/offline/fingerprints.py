"""A hash of all that a model holds, so that a second run can tell whether it has changed.

Pickle would not do: it leaves out code, fails on many objects, and writes one tensor differently each time.
"""

import copyreg
import dis
import functools
import hashlib
import importlib.util
import os
import pickle
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, bytearray, range, PurePath, np.generic)
_NOT_THE_USERS = (str(Path(__file__).parents[1]) + os.sep, sysconfig.get_path("stdlib"), "<frozen")
# These change with no change of the model: from one process to the next, or with an edit further up in its file.
_VOLATILE = ("generation_config", "__firstlineno__")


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
        return _parts_of_tensor(value, torch)
    if torch and isinstance(value, torch.nn.Module):
        return _parts_of_network(value, torch)
    match value:
        case np.ndarray() if value.dtype.hasobject:
            return value.ravel().tolist()
        case np.ndarray():
            content = np.ascontiguousarray(value).ravel().view(np.uint8)
            return [value.shape, value.dtype.str, hashlib.sha256(content.data).digest()]
        case dict():
            return _parts_of_dict(value)
        case list() | tuple():
            return value
        case set() | frozenset():
            return sorted(ascii(each) for each in value if isinstance(each, (*_PLAIN, tuple)))
        case type() | ModuleType() | FunctionType() | CodeType():
            return _parts_of_code(value)
        case MethodType():
            return [value.__self__, value.__func__]
        case staticmethod() | classmethod():
            return [value.__func__]
        case property():
            return [value.fget]
        case functools.cached_property():
            return [value.func]
    return [type(value), *_state_of(value)]


def _parts_of_tensor(tensor: Any, torch: Any) -> Iterable[Any]:
    if tensor.is_meta:
        return []
    dense = tensor.dequantize() if tensor.is_quantized else tensor.detach().to_dense()
    # Hashed at once, or a copy of each tensor of a GPU would stay in memory.
    return [str(tensor.dtype), *_parts(dense.cpu().flatten().contiguous().view(torch.uint8).numpy())]


def _parts_of_network(network: Any, torch: Any) -> Iterator[Any]:
    yield list(network.state_dict().values())
    of_every_layer = vars(torch.nn.Module()).keys()
    for layer in network.modules():
        yield type(layer)
        # What wraps a compiled network holds only numbers that differ in each process.
        if not type(layer).__module__.startswith(("torch._dynamo", "torch.jit")):
            is_own = _is_in_the_users_module(type(layer))
            names = [name for name in vars(layer) if name not in of_every_layer and (is_own or name[0] != "_")]
            yield {name: vars(layer)[name] for name in names}


def _parts_of_dict(values: dict[Any, Any]) -> Iterable[Any]:
    items = [(key, value) for key, value in dict.items(values) if not (isinstance(key, str) and key in _VOLATILE)]
    # A dict that was made from a set has another order in each process.
    with suppress(TypeError):
        items = sorted(items, key=lambda item: item[0])
    if all(isinstance(part, _PLAIN) for item in items for part in item):
        return [ascii(items), *_own_parts_of_dict(values)]
    return [*items, *_own_parts_of_dict(values)]


def _own_parts_of_dict(values: dict[Any, Any]) -> list[Any]:
    factory = [values.default_factory] if isinstance(values, defaultdict) else []
    return [*factory, type(values), vars(values)] if _is_in_the_users_module(type(values)) else factory


def _state_of(value: Any) -> list[Any]:
    """A library knows best what its objects hold. The user's own `__getstate__` might leave the weights out."""
    attributes = getattr(value, "__dict__", None)
    if attributes is not None and "__wrapped__" in attributes:
        return [attributes["__wrapped__"]]
    if attributes is None or not _is_in_the_users_module(type(value)):
        with suppress(Exception):  # Whatever cannot be pickled may say so in any way.
            reduce = copyreg.dispatch_table.get(type(value))
            reduced = reduce(value) if reduce else value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
            return [list(part) if isinstance(part, Iterator) else part for part in reduced[1:]]
    # Locks, open files and the like do not make a model's bets.
    is_standard = type(value).__module__.partition(".")[0] in sys.stdlib_module_names
    return [] if is_standard else [attributes]


def _parts_of_code(value: Any) -> Iterable[Any]:
    match value:
        case CodeType():
            return [value.co_code, value.co_names, *value.co_consts, *_imported_sources(value)]
        case FunctionType() if is_the_users(value.__code__.co_filename):
            named = {name: value.__globals__.get(name) for name in _names_in(value.__code__)}
            enclosed = [_content(cell) for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, named, enclosed]
        case FunctionType():
            # A library's decorator may wrap the user's function.
            return [value.__qualname__, getattr(value, "__wrapped__", None)]
        case type() if _is_in_the_users_module(value):
            return [dict(vars(value)), *value.__bases__]
        case ModuleType() if _is_the_users_module(value):
            return [{name: member for name, member in vars(value).items() if not name.startswith("__")}]
    return [value.__name__]


def _is_in_the_users_module(kind: type) -> bool:
    return kind.__module__ == "__main__" or _is_the_users_module(sys.modules.get(kind.__module__))


def _is_the_users_module(module: ModuleType | None) -> bool:
    file = vars(module).get("__file__") if module else None
    return isinstance(file, str) and is_the_users(file)


def _imported_sources(code: CodeType) -> Iterator[bytes]:
    """Yield the user's modules that a function imports only once it runs."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            with suppress(ImportError, ValueError, OSError):
                found = importlib.util.find_spec(instruction.argval)
                if found and found.has_location and found.origin and is_the_users(found.origin):
                    yield Path(found.origin).read_bytes()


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
