"""A MODEL of the byte game, by its name or as a Python object."""

import os
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.causal.options import CausalOptions, importing_the_extra, parse_name
from wordbet.lm.adapters.causal.pairs import is_loaded_pair, refuse_without_tokenizer
from wordbet.lm.adapters.model_files import model_file
from wordbet.lm.adapters.python_tokens import open_object
from wordbet.lm.kinds import USE_WORD_GAME
from wordbet.lm.tokens.model import TokenModel


def open_token_model(model: Any) -> TokenModel:
    """Open a name, a path, a `transformers` model paired with its tokenizer, or an object or class of the user's."""
    if isinstance(model, str | os.PathLike):
        return _open_named(os.fspath(model))
    if is_loaded_pair(model):
        from wordbet.lm.adapters.causal.byte_game import open_loaded

        module, tokenizer = model
        return open_loaded(module, tokenizer, CausalOptions())
    refuse_without_tokenizer(model)
    return open_object(model() if isinstance(model, type) else model)


def _open_named(name: str) -> TokenModel:
    scheme, _, rest = name.partition(":")
    if scheme in ("http", "https", "pipe") and rest:
        raise WordbetError(f"A bet service or a pipe: model bets on words. {USE_WORD_GAME}")
    if scheme == "python" and rest:
        from wordbet.lm.adapters.python import find_object

        return open_token_model(find_object(rest))
    if scheme == "hf" and rest:
        source, options = parse_name(rest, game="bytes")
        with importing_the_extra(source):
            from wordbet.lm.adapters.causal.byte_game import open_named
        return open_named(source, options)
    # Before the import, or a mistyped name would be told to install the rest.
    path = model_file(name)
    from wordbet.lm.storage import load_byte_model

    return load_byte_model(path).as_token_model()
