"""As much of Thrift's compact protocol as Parquet's footer and page headers use."""

from typing import Any

_DEEPEST = 12
_MOST_VALUES = 3_000_000
_LONG_LIST = 15  # in place of a list's length: the real one follows

# A struct's values, by field number.
Struct = dict[int, Any]


class _Kind:
    """The protocol's codes for the types of values."""

    TRUE = 1
    FALSE = 2
    I8 = 3
    I16 = 4
    I32 = 5
    I64 = 6
    DOUBLE = 7
    BINARY = 8
    LIST = 9
    STRUCT = 12


class ThriftReader:
    """Reads integers, lists and structs, and skips the rest. Damage raises ValueError or IndexError."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._values = 0
        self.position = 0

    def struct(self, depth: int = 0) -> Struct:
        """Read the struct at `position`, and move past it."""
        fields: Struct = {}
        number = 0
        while tag := self._byte():
            increase = tag >> 4
            kind = tag & 15
            number = number + increase if increase else self._signed()
            if kind not in (_Kind.TRUE, _Kind.FALSE):  # A flag is all in its tag.
                fields[number] = self._value(kind, depth + 1)
        return fields

    def _value(self, kind: int, depth: int) -> Any:
        self._values += 1
        if depth > _DEEPEST or self._values > _MOST_VALUES:
            raise ValueError("too many values")
        match kind:
            case _Kind.I16 | _Kind.I32 | _Kind.I64:
                return self._signed()
            case _Kind.TRUE | _Kind.FALSE | _Kind.I8:
                return self._byte()
            case _Kind.DOUBLE | _Kind.BINARY:
                length = 8 if kind == _Kind.DOUBLE else self.unsigned()
                self.position += length
                return None
            case _Kind.LIST:
                length, element_kind = divmod(self._byte(), 16)
                if length == _LONG_LIST:
                    length = self.unsigned()
                return [self._value(element_kind, depth + 1) for _ in range(length)]
            case _Kind.STRUCT:
                return self.struct(depth)
        raise ValueError("unexpected field")

    def _byte(self) -> int:
        self.position += 1
        return self._data[self.position - 1]

    def unsigned(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("endless number")

    def _signed(self) -> int:
        """Read a zigzag number, whose lowest bit is its sign."""
        value = self.unsigned()
        return (value >> 1) ^ -(value & 1)
