"""Parameters that several routes take, and descriptions of files for the OpenAPI document."""

from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import Header, Query, Response
from pydantic import AwareDatetime, Field, StringConstraints, computed_field

from wordbet.server.foundation.email_addresses import contact_warnings
from wordbet.server.foundation.schemas import Reply
from wordbet.server.subjects.campaigns.tables import Share
from wordbet.server.subjects.leaderboard.views import View

_BYTES = {"type": "string", "format": "binary"}

Offset = Annotated[int, Query(ge=0, le=10**9, description="How many to skip.")]
IdempotencyKey = Annotated[
    str | None, Header(pattern=r"^[ -~]{1,200}$", description="Any unique text. A retry with the same key is harmless.")
]
SecretKey = Annotated[
    str | None,
    Header(
        pattern=r"^[ -~]{1,200}$",
        description="A random secret of at least 32 characters, such as a UUID. A weaker one is ignored. "
        "For a day, the same request with the same key gets a token of the same team.",
    ),
]
# In the query, which a server of 0.2.0 ignores. It would refuse a new field of the body.
ShownTerms = Annotated[
    str | None,
    Query(pattern=r"^[0-9a-f]{64}$", description="Of the terms that you read, in UTF-8. If they have changed, 409."),
]

AskFirst = Annotated[bool, Query(description="If this would move the campaign on, answer 428 with a question instead.")]
ShareQuery = Annotated[Share | None, Query(description="By default, the one that counts now.")]
ViewQuery = Annotated[View, Query()]

_Moment = Annotated[AwareDatetime, Field(gt=datetime(2000, 1, 1, tzinfo=UTC), lt=datetime(3000, 1, 1, tzinfo=UTC))]
Before = Annotated[_Moment | None, Query(description="Only earlier events, for paging.")]


Password = Annotated[str, StringConstraints(max_length=1000)]
NewPassword = Annotated[str, StringConstraints(min_length=10, max_length=1000)]


class OrganizerReply(Reply):
    id: str
    name: str
    administrator: bool = Field(description="They manage the site, and every campaign on it.")
    email: str


class TeamReply(Reply):
    id: str
    name: str
    contact: str
    approved: bool
    suspended: bool = Field(description="If neither this nor `approved`, it is a request that waits.")
    created_at: datetime
    terms_accepted_at: datetime | None

    @computed_field(description="About its contact.")  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> list[str]:
        return contact_warnings(self.contact)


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
    properties = {}
    for name, description in fields.items():
        properties[name] = {"type": "string", "description": description}
        if description.startswith("File"):
            properties[name]["format"] = "binary"
    schema = {"type": "object", "required": required, "properties": properties}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}
