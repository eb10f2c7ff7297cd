"""Machine instructions that Numba lacks, for reading text eight bytes at a time."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from wordbet.base.compiled import compile_cached, without_reference_counts

Bytes = NDArray[np.uint8]
Function = TypeVar("Function", bound=Callable[..., Any])

# Numba turns a mix of signed and unsigned numbers into floats, so every conversion is spelled out.
U = np.uint64
signed = cast(Callable[[Any], int], np.int64)
_ONES = U(0x0101010101010101)
HIGH_BITS = U(0x8080808080808080)
_I1, _I8, _I64, _I128 = (ir.IntType(bits) for bits in (1, 8, 64, 128))


def scanner(function: Function) -> Function:
    """Compile a loop that allocates nothing. Without reference counts, passing an array to a helper is free."""
    return compile_cached(function, **without_reference_counts())


def step(function: Function) -> Function:
    """Compile a scanner's helper into its callers."""
    compile_inline = numba.njit(nogil=True, error_model="numpy", forceinline=True, **without_reference_counts())
    return cast(Function, compile_inline(function))


def as_bytes(data: Any) -> Bytes:
    """View a buffer as an array. It is always read-only, so that a scanner is compiled only once."""
    view = np.frombuffer(data, np.uint8)
    view.flags.writeable = False
    return view


def _instruction(signature: Callable[..., Any], emit: Callable[..., Any]) -> Any:
    """Make an instruction with two arguments. `signature` turns their types into its own."""
    return intrinsic(lambda _, first, second: (signature(first, second), emit))


def _emit_load(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    start, position = arguments
    address = builder.gep(start, [position])
    return builder.load(builder.bitcast(address, _I64.as_pointer()), align=1)


def _emit_high_product(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    product = builder.mul(*(builder.zext(argument, _I128) for argument in arguments))
    return builder.trunc(builder.lshr(product, _I128(64)), _I64)


def _unary(result: Any, emit: Callable[[Any, Any], Any]) -> Any:
    """Make an instruction that takes 64 bits and gives a value of the type `result`."""

    def emit_call(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return emit(builder, arguments[0])

    return intrinsic(lambda _, bits: (result(types.uint64), emit_call))


_load = _instruction(lambda *_: types.uint64(types.CPointer(types.uint8), types.int64), _emit_load)
high_product = _instruction(lambda *_: types.uint64(types.uint64, types.uint64), _emit_high_product)
leading_zeros = _unary(types.int64, lambda builder, bits: builder.ctlz(bits, _I1(0)))
trailing_zeros = _unary(types.int64, lambda builder, bits: builder.cttz(bits, _I1(0)))
float_of_bits = _unary(types.float64, lambda builder, bits: builder.bitcast(bits, ir.DoubleType()))


@step
def byte_at(data: Bytes, position: int) -> int:
    """Return a byte, or 0 past the end."""
    return signed(data[U(position)]) if position < len(data) else 0


@step
def eight_bytes(data: Bytes, position: int) -> Any:
    """Return the bytes from `position` as a little-endian number, with zeros past the end."""
    if position + 8 <= len(data):
        return _load(data.ctypes, position)
    bits = U(0)
    for index in range(len(data) - position):
        bits |= U(data[position + index]) << U(8 * index)
    return bits


@step
def marks_of(bits: Any, byte: int) -> Any:
    """Return a number whose lowest set bit lies in the first of eight bytes that equals `byte`; 0 if none does."""
    differences = bits ^ (_ONES * U(byte))
    return (differences - _ONES) & ~differences & HIGH_BITS


@step
def find_any(data: Bytes, position: int, first: int, second: int, third: int) -> int:
    """Return where one of three bytes next stands, or the length of the data."""
    while position < len(data):
        bits = eight_bytes(data, position)
        marks = marks_of(bits, first) | marks_of(bits, second) | marks_of(bits, third)
        if marks:
            return position + (trailing_zeros(marks) >> 3)
        position += 8
    return len(data)
