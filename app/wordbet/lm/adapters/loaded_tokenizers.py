"""The alphabet of a tokenizer that `transformers`, `tokenizers` or `sentencepiece` has loaded."""

from contextlib import suppress
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.game.bytes.alphabet import Alphabet, TokenAlphabet
from wordbet.game.bytes.tokenizer_files import piece_spelling, read_alphabet

_SPACE_MARK = "▁"
# Some tokenizers have a space only as a part of longer tokens, so one of these begins with a rare character.
SPACED_PROBES = (" a", " 7", " ~")
NO_SPACE_TOKEN = (
    "The tokenizer has no token for a space, and writes one as the three bytes of its mark ▁. Those bytes do not "
    "spell the text, so the score would be wrong. Train the model with a tokenizer that has ▁ among its tokens."
)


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


def check_space(alphabet: Alphabet) -> None:
    """Refuse a tokenizer for which the referee would restore every space, though it only lacks the token for one."""
    if any(_writes_mark_as_bytes(alphabet, probe) for probe in SPACED_PROBES):
        raise WordbetError(NO_SPACE_TOKEN)


def _writes_mark_as_bytes(alphabet: Alphabet, probe: str) -> bool:
    # A tokenizer of few characters may fail on the probe, and still do for the user's text.
    with suppress(WordbetError):
        texts = ["Q" + probe.replace(" ", gap) for gap in (" ", _SPACE_MARK, "")]
        spaced, marked, unspaced = (next(alphabet.split(text.encode())) for text in texts)
        is_the_mark = spaced.tokens.tolist() == marked.tokens.tolist()
        return is_the_mark and len(spaced.tokens) - len(unspaced.tokens) == len(_SPACE_MARK.encode())
    return False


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
