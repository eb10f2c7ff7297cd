"""The names and limits that both ends agree on; docs/bet-service.md is the reference."""

import re
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from wordbet.base.errors import WordbetError
from wordbet.text.vocabulary import Vocabulary

PROTOCOL = 1
JSON = "application/json"
ARROW = "application/vnd.apache.arrow.stream"
# What the `encodings` of /info can name.
ENCODINGS = ("json", "arrow", "arrow-requests", "mixed-requests")
LARGEST_REPLY = 64 << 20
LARGEST_BATCH = 65_536


class ReplyError(WordbetError):
    """A reply does not have the protocol's form. The message quotes none of it."""


class Info(BaseModel):
    """The reply of `/info`: what a service is, and what it can do."""

    model_config = ConfigDict(strict=True, frozen=True)

    protocol: int
    vocabulary: str
    longest_fragment: int = Field(1, ge=1, le=16)
    largest_batch: int = Field(64, ge=1)
    encodings: list[str] = ["json"]
    rank_only: bool = False
    expand: bool = True
    history: bool = False

    @property
    def ranks_windows(self) -> bool:
        return self.expand and not self.rank_only


class Item(BaseModel):
    id: Annotated[int, Field(ge=-(2**63), lt=2**63)]
    context: list[str]
    history: list[list[str]] = []


class ListsRequest(BaseModel):
    top: int = Field(ge=0)
    items: list[Item] = Field(min_length=1, max_length=LARGEST_BATCH)


def check_secret(secret: str) -> str:
    """Return the secret, if it can go in an HTTP header."""
    if not re.fullmatch(r"[!-~]{1,4096}", secret):
        raise WordbetError("A secret goes in an HTTP header, so it must be printable ASCII without spaces.")
    return secret


def why_unfit(info: Info, vocabulary: Vocabulary, *, source: str) -> str | None:
    """Return why a model cannot be asked, as a sentence without its subject. `source` names where `info` came from."""
    if info.protocol != PROTOCOL:
        return f"does not speak version {PROTOCOL} of the protocol."
    if info.vocabulary.lower() != vocabulary.digest:
        return (
            f"has another vocabulary: {source} should give the hash {vocabulary.digest}, "
            f"of these {len(vocabulary):,} words in this order."
        )
    return None
