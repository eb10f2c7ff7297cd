"""The two tables of the 1998 campaign's paper (Jardino et al., section 6), line by line."""

from dataclasses import dataclass

from wordbet.server.subjects.leaderboard.views import Subset


@dataclass(frozen=True)
class PaperTable:
    title: str
    subset: Subset
    # A score's name -> what the paper calls it
    lines: dict[str, str]


_LINES = {
    "items": "reference words",
    "pp_sh": "PP_Sh",
    "in_list": "words in list",
    "mean_rank": "mean rank",
    "rank_1": "words at rank 1",
    "rank_5": "words at ranks 1 to 5",
}
PAPER_TABLES = (
    # A team reports one perplexity, on all the words.
    PaperTable("with unknown words", "all", _LINES | {"pp_is": "PP_is"}),
    PaperTable("without unknown words", "known", _LINES),
)
