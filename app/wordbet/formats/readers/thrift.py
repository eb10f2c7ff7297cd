"""As much of Thrift's compact protocol as Parquet's footer and page headers use."""

from typing import Any

_DEEPEST = 12
_MOST_VALUES = 3_000_000


class ThriftReader:
    """Keeps integers, lists and structs, and skips the rest. Damage raises ValueError or IndexError."""

    def __init__(self, data: bytes) -> None:
        self._data, self._values = data, 0
        self.position = 0

    def struct(self, depth: int = 0) -> dict[int, Any]:
        fields: dict[int, Any] = {}
        number = 0
        while tag := self._byte():
            number = number + (tag >> 4) if tag >> 4 else self._signed()
            if tag & 15 not in (1, 2):  # A flag is all in its tag.
                fields[number] = self._value(tag & 15, depth + 1)
        return fields

    def _value(self, kind: int, depth: int) -> Any:
        self._values += 1
        if depth > _DEEPEST or self._values > _MOST_VALUES:
            raise ValueError("too many values")
        match kind:
            case 1 | 2 | 3:
                return self._byte()
            case 4 | 5 | 6:
                return self._signed()
            case 7 | 8:
                length = 8 if kind == 7 else self._unsigned()
                self.position += length
                return None
            case 9:
                length, inner = divmod(self._byte(), 16)
                return [self._value(inner, depth + 1) for _ in range(self._unsigned() if length == 15 else length)]
            case 12:
                return self.struct(depth)
        raise ValueError("unexpected field")

    def _byte(self) -> int:
        self.position += 1
        return self._data[self.position - 1]

    def _unsigned(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            value |= ((byte := self._byte()) & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("endless number")

    def _signed(self) -> int:
        value = self._unsigned()
        return (value >> 1) ^ -(value & 1)
