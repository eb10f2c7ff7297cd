"""How a reader wants to see the scores."""

from typing import Literal

from pydantic import BaseModel, Field

from wordbet.server.subjects.campaigns.material import Share
from wordbet.text.names import Name

Subset = Literal["all", "known"]
# Not mean_rank, which short lists flatter, nor c_log and c_exp, which reward overconfidence.
SortKey = Literal[
    "pp_sh",
    "pp_adjusted",
    "pp_text",
    "mean_log_rank",
    "mean_rank_all",
    "mrr",
    "rank_1",
    "rank_5",
    "in_list",
    "window_mean_rank",
    "window_mean_log_rank",
    "team",
    "system",
    "submitted_at",
]
HIGHER_IS_BETTER = ("mrr", "rank_1", "rank_5", "in_list")


# Under own vocabularies, no other score means the same in two rows.
COMPARABLE_ACROSS_VOCABULARIES = ("pp_adjusted", "team", "system", "submitted_at")


class View(BaseModel):
    subset: Subset = Field("all", description="`known` leaves out items whose answer is <unk>.")
    share: Share | None = Field(None, description="By default, the one that counts now.")
    sort: SortKey | None = Field(None, description="By default, the official order.")
    order: Literal["asc", "desc"] | None = Field(None, description="By default, best first.")

    question: Name | None = Field(None, description="A question of the fact sheet; by default, the first with choices.")
    choice: Name | None = Field(
        None, description="Only the systems that made this choice: a track, with its own order."
    )

    @property
    def descending(self) -> bool:
        if self.order:
            return self.order == "desc"
        return self.sort in HIGHER_IS_BETTER
