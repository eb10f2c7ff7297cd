"""A transformer's top-5,000 lists, beside one plain forward pass over each context. Target: at most 2.5 times."""

from functools import partial
from typing import Any

import numpy as np
import torch
import transformers

from benchmarks.causal import causal_arguments, prepare
from benchmarks.trigram import timed
from wordbet.cli.output import print_table
from wordbet.lm.adapters.causal.options import parse_name

_TOP = 5000


@torch.inference_mode()
def plain_passes(network: Any, tokenizer: Any, contexts: list[list[str]]) -> None:
    """Without the lead-in that the lists pay for, and with the last position's logits only."""
    for context in contexts:
        tokens = [tokenizer.eos_token_id, *tokenizer.encode(" ".join(context), add_special_tokens=False)]
        network(torch.tensor([tokens]), logits_to_keep=1, use_cache=False)


def main() -> None:
    options = causal_arguments(__doc__, items=320).parse_args()
    text = prepare(options)
    contexts = [context for context, _ in text.items(options.items)]
    loading = timed(partial(text.model, options.model), 1)
    model = loading.result
    warming = timed(model.warm_up, 1)
    tokenizer = transformers.AutoTokenizer.from_pretrained(parse_name(options.model)[0])
    plain_seconds = 0.0
    list_seconds = 0.0
    # In turns, so that both meet the same machine.
    for start in range(0, len(contexts), model.batch_size):
        some = contexts[start : start + model.batch_size]
        plain_seconds += timed(partial(plain_passes, model.network.module, tokenizer, some), len(contexts)).cpu_seconds
        list_seconds += timed(partial(model.lists, np.arange(len(some)), some, _TOP), len(contexts)).cpu_seconds
    row = [1e3 * plain_seconds, 1e3 * list_seconds, list_seconds / plain_seconds]
    print_table(
        ["CPU ms a plain pass", "CPU ms a list", "ratio", "CPU s to load", "CPU s to read the vocabulary"],
        [[*row, loading.cpu_seconds, warming.cpu_seconds]],
        f"{len(contexts)} contexts",
    )


if __name__ == "__main__":
    main()
