"""A `transformers` model that the caller has loaded, and gives with its tokenizer. It imports neither library."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wordbet.base.errors import WordbetError

_OWN_METHODS = ("logits", "step", "bets")


def is_loaded_pair(model: Any) -> bool:
    return isinstance(model, tuple) and len(model) == 2 and _is_transformer(model[0])


def refuse_without_tokenizer(model: Any) -> None:
    if _is_transformer(model) and not any(hasattr(model, method) for method in _OWN_METHODS):
        raise WordbetError("A `transformers` model needs its tokenizer. Give the pair (model, tokenizer).")


@contextmanager
def without_dropout(model: Any) -> Iterator[None]:
    """A pair's model may be in the middle of its training, and is left in the mode that it had."""
    in_training = [part for part in model[0].modules() if part.training] if is_loaded_pair(model) else []
    if in_training:
        model[0].eval()
    try:
        yield
    finally:
        for part in in_training:
            part.training = True


def _is_transformer(model: Any) -> bool:
    return hasattr(model, "config") and hasattr(model, "get_input_embeddings")
