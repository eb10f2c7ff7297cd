"""Bases of request bodies and replies."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from fastapi import Header, Query, Response
from pydantic import BaseModel, ConfigDict

_BYTES = {"type": "string", "format": "binary"}

Offset = Annotated[int, Query(ge=0, le=10**9, description="How many to skip.")]
IdempotencyKey = Annotated[
    str | None, Header(pattern=r"^[ -~]{1,200}$", description="Any unique text. A retry with the same key is harmless.")
]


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


class TokenReply(Reply):
    token: str


def file_reply(*media_types: str) -> dict[str, Any]:
    """Describe, as a route's arguments, a reply that is a file."""
    content = {each: {"schema": {"type": "object"} if each == "application/json" else _BYTES} for each in media_types}
    return {"response_class": Response, "responses": {200: {"content": content}}}


def file_body(media_type: str = "application/octet-stream") -> dict[str, Any]:
    """Describe a request whose body is a file, which the route streams itself."""
    return {"requestBody": {"required": True, "content": {media_type: {"schema": _BYTES}}}}


def form_body(required: list[str], **fields: str) -> dict[str, Any]:
    """Describe a multipart request. A description that starts with "File" is of a file."""
    properties = {
        name: {"type": "string", "description": text} | ({"format": "binary"} if text.startswith("File") else {})
        for name, text in fields.items()
    }
    schema = {"type": "object", "required": required, "properties": properties}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}
