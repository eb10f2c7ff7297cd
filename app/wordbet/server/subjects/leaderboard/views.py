"""How a reader wants to see the scores."""

from typing import Literal

from pydantic import BaseModel, Field

from wordbet.evaluation.standings import Order
from wordbet.server.subjects.campaigns.tables import Share
from wordbet.server.subjects.scores.schemas import SortKey, Subset
from wordbet.text.names import Name


class View(BaseModel):
    subset: Subset = Field("all", description="`known` leaves out items whose answer is <unk>.")
    share: Share | None = Field(None, description="By default, the one that counts now.")
    sort: SortKey | None = Field(None, description="By default, the official order.")
    order: Literal["asc", "desc"] | None = Field(None, description="By default, best first.")

    question: Name | None = Field(None, description="A question of the fact sheet; by default, the first with choices.")
    choice: Name | None = Field(
        None, description="Only the systems that made this choice: a track, with its own order."
    )

    domain: str | None = Field(None, description="Only the scores in this domain, with their own order and tests.")

    @property
    def row_order(self) -> Order:
        return Order(self.subset, self.sort, self.order)
