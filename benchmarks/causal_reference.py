"""How far pp_text misses a transformer's true perplexity, with word frequencies or `--model` as its reference."""

import math

import numpy as np

from benchmarks.causal import Text, causal_arguments, prepare
from benchmarks.text_estimates import accuracy_of, estimates_of
from wordbet.base.arrays import Floats
from wordbet.cli.output import print_table
from wordbet.formats.sample.draw import one_sentence_documents
from wordbet.lm.perplexity import log_bets

_SYSTEMS = ["openai-community/gpt2", "HuggingFaceTB/SmolLM2-135M"]
_USUAL_ITEMS = 10_000


def error_rows(text: Text, logs: Floats, reference_logs: Floats, items: int, samples: int) -> list[list[str]]:
    """Return each estimate's error, that error scaled to the usual number of items, and its intervals' coverage."""
    truth = np.exp(-logs.mean())
    drawn = (text.sample(items, seed) for seed in range(samples))
    estimates = [estimates_of(sample, text.vocabulary, logs, reference_logs) for sample in drawn]
    rows = []
    for label, error, _, coverage in accuracy_of(estimates, truth):
        rows.append([label, f"{error:.2%}", f"{error * math.sqrt(items / _USUAL_ITEMS):.2%}", f"{coverage:.1%}"])
    return rows


def main() -> None:
    parser = causal_arguments(__doc__, items=400)
    parser.add_argument("--sentences", type=int, default=1250, help="Each model reads this many.")
    parser.add_argument("--samples", type=int, default=200)
    options = parser.parse_args()
    whole = prepare(options)
    distinct = whole.sample(1).text
    chosen = np.sort(np.random.default_rng(0).permutation(len(distinct))[: options.sentences])
    text = Text(one_sentence_documents(distinct.select(chosen)), whole.vocabulary)
    reference_logs = log_bets(text.model(options.model), text.test, words_only=True)
    for system in _SYSTEMS:
        logs = log_bets(text.model(system), text.test, words_only=True)
        print_table(
            ["estimate", "RMS error", f"scaled to {_USUAL_ITEMS:,} items", "intervals that cover the truth"],
            error_rows(text, logs, reference_logs, options.items, options.samples),
            f"{system}: a perplexity of {np.exp(-logs.mean()):.2f} on {len(logs):,} words",
        )


if __name__ == "__main__":
    main()
