"""How a reader wants to see the scores."""

from typing import Annotated, Literal

from fastapi import Query
from pydantic import BaseModel, Field

from wordbet.server.campaigns.material import Share, current_share
from wordbet.server.refusals import Forbidden, NotFound
from wordbet.server.web.calls import CampaignCall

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

ShareQuery = Annotated[Share | None, Query(description="By default, the one that counts now.")]


class View(BaseModel):
    subset: Subset = Field("all", description="`known` leaves out items whose answer is <unk>.")
    share: Share | None = Field(None, description="By default, the one that counts now.")
    sort: SortKey | None = Field(None, description="By default, the official order.")
    order: Literal["asc", "desc"] | None = Field(None, description="By default, best first.")

    @property
    def descending(self) -> bool:
        return self.order == "desc" if self.order else self.sort in HIGHER_IS_BETTER


ViewQuery = Annotated[View, Query()]


def allowed_share(call: CampaignCall, wanted: Share | None) -> Share:
    share = wanted or current_share(call.campaign)
    if share == "private" and not call.campaign.settings.private_share:
        raise NotFound("This campaign has no private share.")
    if share == "private" and current_share(call.campaign) == "public" and not call.actor.is_organizer:
        raise Forbidden("The private share's scores are secret until the campaign closes.")
    return share
