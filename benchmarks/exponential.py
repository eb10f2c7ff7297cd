"""Exponential models against Kneser-Ney: training time, memory and perplexity, on shuffled sentences.

python -m benchmarks.exponential --data FOLDER [--sentences 100000] [--kind exponential ...]
"""

import argparse
import resource
import sys
import time
from pathlib import Path

import numpy as np

from wordbet.lm.kinds import train
from wordbet.lm.perplexity import log_bets
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import read_vocabulary

HELD_OUT = 10_000
MOST_PERPLEXITY_RATIO = 1.03


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--sentences", type=int, default=100_000)
    parser.add_argument("--kind", nargs="+", default=["exponential"])
    arguments = parser.parse_args()
    vocabulary = read_vocabulary(arguments.data / "vocabulary.txt")
    corpus, test = (read_corpus(arguments.data / f"{name}.txt.xz") for name in ("train", "test"))
    shuffled = np.random.RandomState(0).permutation(len(corpus))
    held_out = corpus.select(shuffled[:HELD_OUT])
    text = corpus.select(shuffled[HELD_OUT:][: arguments.sentences])

    results = {}
    for kind in ("kneser-ney", *arguments.kind):
        train(kind, text.select(np.arange(100)), vocabulary)  # Compile first.
        started = time.process_time()
        model = train(kind, text, vocabulary)
        seconds = time.process_time() - started
        figures = model.training_figures()
        results[kind] = np.array([seconds, *(np.exp(-log_bets(model, each).mean()) for each in (held_out, test))])
        values = results[kind]
        ratios = results[kind] / results["kneser-ney"]
        print(
            f"{kind}: {seconds:.1f} CPU s ({ratios[0]:.1f}x), held-out perplexity {values[1]:.2f} ({ratios[1]:.3f}x), "
            f"test perplexity {values[2]:.2f} ({ratios[2]:.3f}x), "
            f"peak memory so far {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB"
        )
        if kind != "kneser-ney":
            print(f"  {figures['passes']} passes, predicted perplexity {figures['predicted_perplexity']:.2f}")
            if not figures["converged"] or (kind == "exponential" and ratios[1:].max() > MOST_PERPLEXITY_RATIO):
                sys.exit(f"{kind} has not converged, or falls behind Kneser-Ney.")


if __name__ == "__main__":
    main()
