"""Bases of the models that are read from users, and of those that are shown to them."""

from collections.abc import Iterable
from typing import Any, Self

from pydantic import BaseModel, ConfigDict


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Reply(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    @classmethod
    def of(cls, row: Any) -> Self:
        return cls.model_validate(row)

    @classmethod
    def of_all(cls, rows: Iterable[Any]) -> list[Self]:
        return [cls.model_validate(row) for row in rows]
