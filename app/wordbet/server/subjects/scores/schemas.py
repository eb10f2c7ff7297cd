"""The shape of scores in replies. docs/scores.md defines them. Null is infinite or undefined."""

from typing_extensions import TypedDict


class ItemScores(TypedDict, total=False):
    """Scores that need bets are absent for a rank-only submission. `_low` and `_high` bound a 95% interval."""

    items: int
    pp_sh: float | None
    pp_sh_low: float | None
    pp_sh_high: float | None
    pp_adjusted: float | None
    pp_adjusted_low: float | None
    pp_adjusted_high: float | None
    pp_text: float | None
    pp_text_low: float | None
    pp_text_high: float | None
    in_list: int
    rank_1: int
    rank_5: int
    mean_rank: float | None
    mean_rank_low: float | None
    mean_rank_high: float | None
    mean_rank_all: float | None
    mean_rank_all_low: float | None
    mean_rank_all_high: float | None
    mean_log_rank: float | None
    mean_log_rank_low: float | None
    mean_log_rank_high: float | None
    mrr: float | None
    mrr_low: float | None
    mrr_high: float | None
    mean_entropy: float | None
    c_log: float | None
    c_exp: float | None
    zero_bets: int
    low_bets: dict[str, int]


class WindowScores(TypedDict):
    """With `mean_only`, the system may have steered its sample, and the ranks' scores but their mean are null."""

    windows: int
    mean_rank: float | None
    mean_rank_low: float | None
    mean_rank_high: float | None
    median_rank: float | None
    mean_log_rank: float | None
    censored_share: float | None
    first_mode_mean_rank: float | None
    first_mode_mean_rank_low: float | None
    first_mode_mean_rank_high: float | None
    first_mode_share: float | None
    estimated: bool
    estimation_error: float | None
    mean_only: bool
    drawn_word_cost: float | None


class SubmissionScores(TypedDict):
    all: ItemScores
    known: ItemScores
    windows: WindowScores | None
    share: str
    signature: str
    warnings: list[str]
