"""A Hugging Face causal model in the word game, opened only if it is known to be sound."""

import math
from dataclasses import replace
from typing import Any

import torch

from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify, notify_of
from wordbet.lm.adapters.causal.checkpoint import OWN_TOKENIZER, check_sizes, load
from wordbet.lm.adapters.causal.model import CausalModel
from wordbet.lm.adapters.causal.network import Network, is_out_of_memory
from wordbet.lm.adapters.causal.options import SAVE_MEMORY, CausalOptions
from wordbet.lm.adapters.causal.prose import SAMPLES
from wordbet.lm.adapters.causal.tokens import Tokens, TokenSet
from wordbet.text.normalisation import Normalisation
from wordbet.text.style import DeclaredStyle, TextStyle, campaign_style
from wordbet.text.vocabulary import Vocabulary

# As shares of what blind guessing costs. A trained network is far below the first on plain text, and below the
# second on any text that it has just read.
_COST_OF_NONSENSE = 0.75
_COST_OF_COPYING = 0.4
_SAMPLE_TOKENS = 40


def open_causal(
    name: str, options: CausalOptions, vocabulary: Vocabulary, declared: DeclaredStyle | None = None
) -> CausalModel:
    return as_word_model(*load(name, options), f"hf:{name}", options, vocabulary, declared)


def as_word_model(
    module: Any,
    tokenizer: Any,
    name: str,
    options: CausalOptions,
    vocabulary: Vocabulary,
    declared: DeclaredStyle | None,
) -> CausalModel:
    """Check the network, and say how it will be run."""
    check_sizes(module, tokenizer)
    try:
        network = Network(module)
        tokens = TokenSet(tokenizer, network.outputs, options.start)
        _check_sense(network, tokens)
    except (RuntimeError, MemoryError) as error:
        if is_out_of_memory(error):
            raise WordbetError(f"The network leaves no memory to run it. {SAVE_MEMORY}") from None
        raise
    reading = "sharing prefixes" if network.packs else "by plain forward passes, as it cannot share prefixes"
    precision = str(module.dtype).removeprefix("torch.")
    notify(f"Running {name} on {module.device} in {precision}, from the token {tokens.start_name}, {reading}.")

    style = _style(vocabulary, declared, options)
    reading_alike = Vocabulary(vocabulary.words, Normalisation(style.lowercase, style.strip_punctuation))
    # A text to be scored is folded and stripped as the campaign's was, unless that would change the vocabulary.
    words = reading_alike if reading_alike.words == vocabulary.words else vocabulary
    model = CausalModel(network, tokens, words, style, options)
    for notice in model.conventions.notices():
        notify(notice)
    notify_of(model.conventions.warnings())
    _check_spelling(model)
    _warn_of_guesses(model)
    return model


def _style(vocabulary: Vocabulary, declared: DeclaredStyle | None, options: CausalOptions) -> TextStyle:
    style, source = campaign_style(vocabulary, declared)
    if chosen := options.model_dump(include={"language", "lowercase"}, exclude_none=True):
        style = replace(style, **chosen)
        source = f"with {' and '.join(chosen)} as you gave"
    hint = " If that is wrong, add language=en or fr, or lowercase=true or false." if "inferred" in source else ""
    notify(f"The text is taken to be {style} ({source}).{hint}")
    return style


def _check_sense(network: Network, tokens: TokenSet) -> None:
    """Notice a tokenizer of the right size but with other ids: a trained network then finds plain text absurd."""
    if tokens.start >= network.outputs:
        raise WordbetError(f"The network lacks the token {tokens.start_name}. Name another, as in hf:NAME,start=TOKEN.")
    length = min(_SAMPLE_TOKENS, (network.longest_text - 1) // 2)
    blind_cost = math.log(network.outputs)
    copies = False
    for sample in tokens.encode(list(SAMPLES.values())):
        first_cost, second_cost = _costs_when_read_twice(network, tokens.start, sample[:length])
        if first_cost < _COST_OF_NONSENSE * blind_cost:
            return
        copies |= second_cost < _COST_OF_COPYING * blind_cost
    if copies:
        raise WordbetError(
            "The tokenizer does not fit the network, which is trained but finds plain sentences absurd. "
            + OWN_TOKENIZER
        )
    notify("Warning: this network does hardly better than chance. Is it trained, and is the tokenizer its own?")


def _costs_when_read_twice(network: Network, start: int, sample: Tokens) -> tuple[float, float]:
    """Return the mean cost of a token, in nats, the first and the second time."""
    text = (start, *sample, *sample)
    logs = network.plain_logits(text).float().log_softmax(-1)
    costs = -logs[torch.arange(len(text) - 1), list(text[1:])]
    return float(costs[: len(sample)].mean()), float(costs[len(sample) :].mean())


def _check_spelling(model: CausalModel) -> None:
    unspelled = model.speller.unspelled_words()
    if 2 * len(unspelled) > len(model.vocabulary):
        raise WordbetError(f"The tokenizer cannot spell most of the vocabulary, such as {unspelled[0][:40]!r}.")
    if unspelled:
        notify(
            f"Warning: the tokenizer cannot spell {len(unspelled):,} of the words, such as {unspelled[0][:40]!r}. "
            "They get almost no bet."
        )


def _warn_of_guesses(model: CausalModel) -> None:
    if model.nodes is not None and model.splits_most_words:
        notify(
            f"Warning: the tokenizer splits {model.speller.split_share():.0%} of the words. A list reads {model.nodes} "
            "prefixes and guesses the rest, so PP_Sh may miss the model's own perplexity. A higher nodes=N comes "
            "closer, and takes longer."
        )
