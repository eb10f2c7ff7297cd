"""The alphabet of a tokenizer that `transformers`, `tokenizers` or `sentencepiece` has loaded."""

from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.game.bytes.alphabet import TokenAlphabet
from wordbet.game.bytes.tokenizer_files import piece_spelling, read_alphabet


def alphabet_of(tokenizer: Any, most_tokens: int | None = None) -> TokenAlphabet:
    """Tokens that were added beyond `most_tokens`, as one for padding may be, are left out."""
    inner = getattr(tokenizer, "backend_tokenizer", tokenizer)
    if hasattr(inner, "to_str"):
        return read_alphabet(inner.to_str().encode(), most_tokens=most_tokens)
    if hasattr(tokenizer, "serialized_model_proto"):
        return read_alphabet(tokenizer.serialized_model_proto())
    if hasattr(tokenizer, "convert_ids_to_tokens"):
        return _of_python_tokenizer(tokenizer, most_tokens)
    raise WordbetError(
        f"A {type(tokenizer).__name__} is no tokenizer that the referee can run. Give a tokenizer.json or a "
        "SentencePiece model: its path, or what `tokenizers`, `transformers` or `sentencepiece` loads from it."
    )


def _of_python_tokenizer(tokenizer: Any, most_tokens: int | None) -> TokenAlphabet:
    """A few of those in `transformers` are written in Python, and have no file that the referee could read."""
    size = min(len(tokenizer), most_tokens or len(tokenizer))
    pieces = [piece or "" for piece in tokenizer.convert_ids_to_tokens(list(range(size)))]
    ordinary = [piece for token, piece in enumerate(pieces) if token not in tokenizer.added_tokens_decoder]
    is_of_bytes = sorted(ordinary) == [chr(byte) for byte in range(256)]
    spellings = [piece.encode("latin-1", "ignore") if is_of_bytes else piece_spelling(piece) for piece in pieces]

    def encode(text: str) -> list[int]:
        return tokenizer(text, add_special_tokens=False, split_special_tokens=True, verbose=False)["input_ids"]

    return TokenAlphabet(spellings, encode)
