"""The byte game's table of scores. docs/bits-per-byte.md defines them."""

from wordbet.game.scores import Mark, Score, ScoreTable

BITS_PER_BYTE = Score(
    "bits_per_byte",
    "Bits per byte",
    "All the bits that the system spent, over all the bytes of the text; lower is better.",
    better="lower",
    digits=4,
    has_interval=True,
    is_main=True,
    doubt=Mark("seen_before", "Its team had been shown these passages before."),
)

SEEN_BEFORE = Score(
    "seen_before",
    "Seen before",
    "Its team had already been shown these passages, so the score must be taken on trust. It enters no series.",
    format="flag",
    of_row=True,
)
CUT_OFF = Score(
    "cut_off",
    "Cut off",
    "The release ended its final run early, and each byte that was not played cost 8 bits.",
    format="flag",
    of_row=True,
)
SCORES = ScoreTable(
    (
        BITS_PER_BYTE,
        SEEN_BEFORE,
        Score(
            "macro_bits_per_byte",
            "Mean of domains",
            "The plain mean of the domains' bits per byte; lower is better.",
            better="lower",
            digits=4,
        ),
        Score(
            "bits_per_character",
            "Bits per character",
            "The same bits, over the Unicode characters of the text; lower is better.",
            better="lower",
            digits=4,
        ),
        Score(
            "word_perplexity",
            "Word perplexity",
            "Two to the power of the bits per word, where words are split at white space; lower is better.",
            better="lower",
            format="perplexity",
            digits=2,
        ),
        Score("bytes", "Bytes", "The bytes of the text.", format="count"),
        Score("tokens", "Tokens", "The tokens that the system bet on.", format="count"),
        Score(
            "restored_bytes",
            "Restored bytes",
            "The bytes that the system's tokens do not spell, and that it paid for at a fixed price.",
            format="count",
        ),
    ),
    subsets={"all": "All passages"},
    size="bytes",
    badges=(CUT_OFF,),
)
