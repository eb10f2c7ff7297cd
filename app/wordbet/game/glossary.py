"""What each column of a leaderboard means, in a sentence, for pages, commands and exports alike."""

MEANINGS = {
    "position": "The place in the official order, by the unrounded score; systems without one come last.",
    "pp_sh": "Shannon perplexity: one over the geometric mean of the bets on the answers; lower is better.",
    "pp_adjusted": "PP_Sh with a bet on <unk> shared among the words that it stands for; lower is better.",
    "interval": "Where the score would lie in 95% of samples of this many items, by the bootstrap.",
    "indistinct_from": "The positions that a paired test cannot tell from this one, at 5% with Holm's correction.",
    "pp_text": "An estimate of PP_Sh over every word of the test text, not only the items.",
    "pp_is": "The perplexity on the released text, as the team itself measured and reported it.",
    "mean_rank": "The mean rank of the answers that are in the list, as in the 1998 paper; a short list flatters it.",
    "mean_log_rank": "The mean of log2 rank over all answers, listed or not; lower is better.",
    "rank_1": "The answers that were the system's first guess.",
    "rank_5": "The answers that were among its first five guesses.",
    "in_list": "The answers that were anywhere in its list.",
    "unknown_share": "The share of the answers that are outside the vocabulary, and so count as <unk>.",
    "window_mean_rank": "The mean rank of the next few words among all sequences of that length; lower is better.",
    "window_censored_share": "The share of windows whose search stopped at a limit, and which count at that limit.",
    "window_mean_only": (
        "Only the mean window rank is given, since the system may have steered the sample: the bets that drew it were "
        "far worse than its PP_Sh, or it has no finite PP_Sh. Where ranks reach the limit, that mean may be too low."
    ),
}
