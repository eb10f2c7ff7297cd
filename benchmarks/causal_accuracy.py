"""What pruning costs a transformer, beside the tests' brute force. Target: a perplexity within 5%."""

from pkgutil import resolve_name

import numpy as np
import transformers

from benchmarks.causal import Text, causal_arguments, prepare
from wordbet.base.arrays import Floats
from wordbet.cli.output import print_table
from wordbet.lm.adapters.causal.model import CausalModel
from wordbet.lm.adapters.causal.options import parse_name
from wordbet.text.style import inferred_style

# A mark that is less likely than this gets no pass of its own, which halves the time.
_NEGLIGIBLE = 1e-4

Items = list[tuple[list[str], str]]


def exact_logs(text: Text, name: str, model: CausalModel, items: Items) -> Floats:
    tokenizer = transformers.AutoTokenizer.from_pretrained(name)
    style = inferred_style(text.vocabulary)
    # By name, since the tests have no types to check.
    brute_force = resolve_name("tests.lm.adapters.causal.brute_force:BruteForce")(
        model.network.module, tokenizer, tokenizer.eos_token_id, text.vocabulary.words, style.language, style.lowercase
    )
    return np.log([brute_force.bets(context, [answer], _NEGLIGIBLE)[answer] for context, answer in items])


def pruned_logs(model: CausalModel, items: Items) -> Floats:
    distributions = model.distributions([context for context, _ in items])
    words = model.vocabulary.encode(answer for _, answer in items)
    return np.log([bets[word] / bets[:-1].sum() for bets, word in zip(distributions, words, strict=True)])


def main() -> None:
    options = causal_arguments(__doc__, items=620).parse_args()
    text = prepare(options)
    # The bet on <unk> would need a pass for every spelling of every word.
    items = [(context, answer) for context, answer in text.items(options.items) if answer in text.vocabulary.ids]
    model = text.model(options.model)
    pruned = pruned_logs(model, items)
    exact = exact_logs(text, parse_name(options.model)[0], model, items)
    errors = exact - pruned
    gap = f"{np.expm1(errors.mean()):+.1%} ± {errors.std() / np.sqrt(len(errors)):.1%}"
    perplexities = [float(np.exp(-logs.mean())) for logs in (exact, pruned)]
    print_table(
        ["known answers", "brute force", "pruned", "gap ± standard error", "mean error, nats"],
        [[len(items), *perplexities, gap, float(np.abs(errors).mean())]],
    )


if __name__ == "__main__":
    main()
