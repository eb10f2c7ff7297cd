"""Top-5,000 lists from an ARPA trigram, beside the kenlm package scoring each word. Target: 50×, loading apart."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import kenlm
import numpy as np

from benchmarks.trigram import arguments, print_ratios, timed, trigram
from wordbet.base.arrays import Floats, Ints
from wordbet.lm.adapters.loader import open_model
from wordbet.lm.prediction import predict
from wordbet.lm.storage import save_model
from wordbet.studies.sliding import sliding_windows
from wordbet.text.context import Context

_REPEATS = 10


def kenlm_list(model: Any, words: tuple[str, ...], top: int, context: Context) -> tuple[Ints, Floats]:
    """Return the best words, and the bets on all."""
    state = kenlm.State()
    after = kenlm.State()
    model.BeginSentenceWrite(state)
    for word in context:
        model.BaseScore(state, word, after)
        state, after = after, state
    score = model.BaseScore
    bets = 10 ** np.array([score(state, word, after) for word in words])
    best = np.argpartition(-bets, top - 1)[:top]
    return best[np.argsort(-bets[best])], bets / bets.sum()


def main() -> None:
    options = arguments(__doc__, items=1000, top=5000)
    trained, test = trigram(options.data)
    vocabulary = trained.vocabulary
    top = min(options.top, len(trained.vocabulary))
    contexts = sliding_windows(test, 1, options.items).contexts
    with TemporaryDirectory() as scratch:
        path = str(Path(scratch, "trigram.arpa"))
        save_model(trained, Path(path))
        their_load = timed(partial(kenlm.Model, path), 1)
        our_load = timed(partial(open_model, path, vocabulary), 1)
    model = our_load.result
    ids = np.arange(len(contexts))
    first_use = timed(lambda: model.lists(ids[:1], contexts[:1], top), 1)

    theirs = timed(lambda: list(map(partial(kenlm_list, their_load.result, vocabulary.words, top), contexts)), len(ids))
    ours = timed(
        lambda: [sum(map(len, predict(model, ids, contexts, top))) for _ in range(_REPEATS)], len(ids) * _REPEATS
    )
    block = model.lists(ids, contexts, top)
    lists = zip(block.words.reshape(-1, top), block.bets.reshape(-1, top), theirs.result, strict=True)
    for words, bets, (their_words, their_bets) in lists:
        # KenLM holds floats, so words with nearly equal bets may change places.
        if not np.allclose([their_bets[words], their_bets[their_words]], bets, rtol=1e-4, atol=0):
            raise SystemExit("The lists disagree.")
    loading = f"kenlm {their_load.seconds:.1f} s, Wordbet {our_load.seconds + first_use.seconds:.1f} s"
    print_ratios(f"{len(ids):,} lists of {top:,}. Loading: {loading}", "list", {"kenlm": theirs, "Wordbet": ours})


if __name__ == "__main__":
    main()
