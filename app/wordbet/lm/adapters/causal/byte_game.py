"""A Hugging Face causal model in the byte game. It reads plain text after its start token, as lm-eval has it do."""

from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify_of
from wordbet.lm.adapters.causal.checkpoint import check_sizes, load
from wordbet.lm.adapters.causal.options import CausalOptions
from wordbet.lm.adapters.causal.stepping import stepper_of
from wordbet.lm.adapters.causal.token_network import TokenNetwork
from wordbet.lm.adapters.loaded_tokenizers import alphabet_of, check_space
from wordbet.lm.tokens.model import TokenModel, Window

# In the order in which lm-evaluation-harness looks for the window, and what it takes if it finds none.
_HARNESS_SETTINGS = ("n_positions", "max_position_embeddings", "n_ctx")
_USUAL_WINDOW = 2048
_NO_LIMIT = 10**12


def open_named(name: str, options: CausalOptions) -> TokenModel:
    return open_loaded(*load(name, options), options)


def open_loaded(module: Any, tokenizer: Any, options: CausalOptions) -> TokenModel:
    if not hasattr(tokenizer, "added_tokens_decoder"):
        raise WordbetError("The model's tokenizer must be one of `transformers`, as AutoTokenizer loads it.")
    check_sizes(module, tokenizer)
    rows = module.get_input_embeddings().weight.shape[0]
    alphabet = alphabet_of(tokenizer, most_tokens=rows)
    check_space(alphabet)
    start = _start_token(tokenizer, options.start, rows)
    own_length = _window(module, tokenizer)
    window = Window(start, options.window or own_length, options.overlap)
    if window.length > own_length:
        notify_of([f"window={window.length} is beyond its own of {own_length:,}, so it may fail or bet badly there."])
    # The option's default is the word game's.
    batch = options.batch if "batch" in options.model_fields_set else None
    network = TokenNetwork(module, window, alphabet.size, batch)
    makeup = [module.state_dict(), module.config.to_json_string(), window]
    return TokenModel(alphabet, network, lambda: stepper_of(network, options.lanes), makeup)


def _start_token(tokenizer: Any, named: str | None, rows: int) -> int:
    choices = [tokenizer.get_vocab().get(named)] if named else [tokenizer.bos_token_id, tokenizer.eos_token_id]
    for token in choices:
        if token is not None and token < rows:
            return token
    lacking = f"no token {named!r}" if named else "neither a BOS nor an EOS token"
    raise WordbetError(f"The model has {lacking} to start a text with. Name one, as in hf:NAME,start=TOKEN.")


def _window(module: Any, tokenizer: Any) -> int:
    config = module.config.get_text_config(decoder=True)
    lengths = [*(getattr(config, name, None) for name in _HARNESS_SETTINGS), tokenizer.model_max_length]
    length = next((length for length in lengths if isinstance(length, int) and 0 < length < _NO_LIMIT), _USUAL_WINDOW)
    # The harness fails on these: MPT's limit has another name, and RoBERTa counts positions from after its padding.
    limits = [getattr(config, "max_seq_len", None) or length]
    for name, part in module.named_modules():
        if name.endswith("position_embeddings") and getattr(part, "padding_idx", None) is not None:
            limits.append(part.num_embeddings - part.padding_idx - 1)
    return min(length, *limits)
