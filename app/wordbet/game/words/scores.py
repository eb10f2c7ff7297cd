"""The word game's table of scores. docs/scores.md and docs/window-rank.md define them.

`c_log` and `c_exp` have no direction, as they reward overconfidence.
"""

from wordbet.game.scores import Mark, Part, Score, ScoreTable

WINDOWS = Part("windows", "Windows", prefix="window_", awaited="windows_awaited")

_OF_BETS = (
    Score("items", "Items", "The items that are scored.", format="count"),
    Score(
        "pp_sh",
        "PP_Sh",
        "Shannon perplexity: one over the geometric mean of the bets on the answers; lower is better.",
        better="lower",
        format="perplexity",
        digits=2,
        has_interval=True,
        is_main=True,
        latex=r"$PP_{\mathrm{Sh}}$",
    ),
    Score(
        "pp_adjusted",
        "PP adjusted",
        "PP_Sh with a bet on <unk> shared among the words that it stands for; lower is better.",
        better="lower",
        format="perplexity",
        digits=2,
        has_interval=True,
        is_main=True,
        stand_in="pp_sh",
        needs_text=True,
        latex=r"$PP_{\mathrm{adj}}$",
    ),
    Score(
        "pp_text",
        "PP text",
        "An estimate of PP_Sh over every word of the test text, not only the items.",
        better="lower",
        format="perplexity",
        digits=2,
        has_interval=True,
        on_board=True,
        interval_digits=1,
        needs_text=True,
        latex=r"$PP_{\mathrm{text}}$",
    ),
    Score(
        "pp_is",
        "PP in situ",
        "The perplexity on the released text, as the team itself measured and reported it.",
        digits=2,
        on_board=True,
        of_row=True,
        is_self_reported=True,
        latex=r"$PP_{\mathrm{is}}$",
    ),
    Score(
        "predicted_perplexity",
        "Predicted perplexity",
        "The perplexity that the model's training predicted, as the team reported it.",
        digits=2,
        of_row=True,
        is_self_reported=True,
    ),
)

_OF_RANKS = (
    Score(
        "mean_rank",
        "Mean rank",
        "The mean rank of the answers that are in the list, as in the 1998 paper; a short list flatters it.",
        better="lower",
        digits=1,
        has_interval=True,
        on_board=True,
        full_label="Mean rank in list",
    ),
    Score(
        "mean_log_rank",
        "log₂ rank",
        "The mean of log2 rank over all answers, listed or not; lower is better.",
        better="lower",
        digits=3,
        has_interval=True,
        on_board=True,
        latex=r"$\log_2$ rank",
    ),
    Score(
        "mean_rank_all",
        "Mean rank, all",
        "The mean rank of all answers, listed or not; lower is better.",
        better="lower",
        digits=1,
        has_interval=True,
    ),
    Score(
        "mrr",
        "Reciprocal rank",
        "The mean of one over the answer's rank, or of 0 where it is unlisted; higher is better.",
        better="higher",
        digits=3,
        has_interval=True,
    ),
    Score(
        "rank_1",
        "Rank 1",
        "The answers that were the system's first guess.",
        better="higher",
        format="hits",
        on_board=True,
    ),
    Score(
        "rank_5",
        "Top 5",
        "The answers that were among its first five guesses.",
        better="higher",
        format="hits",
        on_board=True,
        full_label="Ranks 1 to 5",
        latex="Ranks 1--5",
    ),
    Score(
        "in_list",
        "In list",
        "The answers that were anywhere in its list.",
        better="higher",
        format="hits",
        on_board=True,
    ),
    Score(
        "unknown_share",
        "<unk> answers",
        "The share of the answers that are outside the vocabulary, and so count as <unk>.",
        format="share",
        on_board=True,
        of_row=True,
        is_of_whole_share=True,
        heading="<unk> answers",
    ),
    Score("rank_only", "rank-only", "The system gave no bets.", format="flag", of_row=True, is_remark=True),
)

_OF_CLARKSON_AND_ROBINSON = (
    Score("mean_entropy", "Entropy, bits", "The mean entropy of the lists.", digits=3),
    Score("c_log", "C log", "The log2 bet on the answer, mixed with the list's entropy.", digits=3),
    Score("c_exp", "C exp", "The same mixture, made of probabilities.", digits=3),
    Score("zero_bets", "Zero bets", "The answers that got a bet of 0, and make PP_Sh infinite.", format="count"),
    Score("low_bets", "Bets ≤", "The answers whose bet is at most each threshold.", format="counts"),
)

_OF_WINDOWS = (
    Score("windows", "Windows", "The windows that are ranked.", format="count", part=WINDOWS),
    Score(
        "window_mean_rank",
        "Window rank",
        "The mean rank of the next few words among all sequences of that length; lower is better.",
        better="lower",
        has_interval=True,
        on_board=True,
        interval_digits=0,
        part=WINDOWS,
        error=Mark("window_estimation_error", "marks an estimated window rank, with the standard error of estimating."),
        doubt=Mark("window_mean_only", "The system may have steered the sample, so only its mean rank is given."),
        full_label="Mean rank",
    ),
    Score("window_median_rank", "Median rank", "The median of the windows' ranks.", part=WINDOWS),
    Score(
        "window_mean_log_rank",
        "log₂ rank",
        "The mean of log2 rank over the windows; lower is better.",
        better="lower",
        digits=3,
        part=WINDOWS,
    ),
    Score(
        "window_censored_share",
        "Censored",
        "The share of windows whose search stopped at a limit, and which count at that limit.",
        format="share",
        on_board=True,
        part=WINDOWS,
        heading="censored",
    ),
    Score(
        "window_first_mode_mean_rank",
        "First mode, mean",
        "The mean of the windows' ranks below 200,000.",
        has_interval=True,
        part=WINDOWS,
    ),
    Score(
        "window_first_mode_share",
        "In the first mode",
        "The share of windows whose rank is below 200,000.",
        format="share",
        part=WINDOWS,
    ),
    Score("window_estimated", "estimated", "The ranks are estimated.", format="flag", part=WINDOWS, is_remark=True),
    Score(
        "window_estimation_error",
        "Error of estimating",
        "The standard error that estimating adds to the mean rank.",
        part=WINDOWS,
        is_remark=True,
        hint="on the mean rank",
    ),
    Score(
        "window_mean_only",
        "mean only",
        "Only the mean window rank is given, since the system may have steered the sample: the bets that drew it were "
        "far worse than its PP_Sh, or it has no finite PP_Sh. Where ranks reach the limit, that mean may be too low.",
        format="flag",
        part=WINDOWS,
        is_remark=True,
    ),
    Score(
        "window_drawn_word_cost",
        "Cost of a drawn word",
        "What an answer's word cost by the bets that drew the sample.",
        digits=2,
        part=WINDOWS,
        is_remark=True,
        hint="nats, to hold against ln PP_Sh",
    ),
    Score("windows_awaited", "awaited", "A final run will give them.", format="flag", of_row=True, is_remark=True),
)

# These never change: a new score needs no place in them.
_RELEASED_FIELDS = """
    items pp_sh pp_adjusted pp_text in_list rank_1 rank_5 mean_rank mean_rank_all mean_log_rank mrr mean_entropy c_log
    c_exp zero_bets low_bets windows window_mean_rank window_median_rank window_mean_log_rank window_censored_share
    window_first_mode_mean_rank window_first_mode_share
"""
_RELEASED_LATEX = """
    pp_text in_list rank_1 rank_5 mean_log_rank window_mean_rank window_censored_share mean_rank unknown_share
"""
_RELEASED_DETAILS = """
    items pp_sh pp_text pp_adjusted rank_1 rank_5 in_list unknown_share mean_rank mean_rank_all mean_log_rank mrr
    mean_entropy c_log c_exp zero_bets low_bets windows window_mean_rank window_median_rank window_mean_log_rank
    window_first_mode_mean_rank window_first_mode_share window_censored_share
"""

SCORES = ScoreTable(
    (*_OF_BETS, *_OF_RANKS, *_OF_CLARKSON_AND_ROBINSON, *_OF_WINDOWS),
    subsets={"all": "All items", "known": "Known words"},
    fallback="mean_log_rank",
    incomparable_across="vocabularies",
    released_orders={
        "fields": _RELEASED_FIELDS.split(),
        "latex": _RELEASED_LATEX.split(),
        "details": _RELEASED_DETAILS.split(),
    },
)
