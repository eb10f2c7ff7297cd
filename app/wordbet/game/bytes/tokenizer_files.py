"""The alphabet of a `tokenizer.json` or of a SentencePiece model. Neither's decoder is ever run."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.game.bytes.alphabet import TokenAlphabet

_SPACE_MARK = "▁"
_BYTE_TOKEN = re.compile(r"<0x([0-9A-Fa-f]{2})>")
_MOST_TOKENS = 1 << 24
# A byte-level tokenizer writes these bytes as their Latin-1 letters, and the others as the letters from U+0100 on.
_VISIBLE = [*range(0x21, 0x7F), *range(0xA1, 0xAD), *range(0xAE, 0x100)]
_INVISIBLE = sorted(set(range(256)) - set(_VISIBLE))
_BYTE_OF = {chr(byte): byte for byte in _VISIBLE} | {chr(256 + n): byte for n, byte in enumerate(_INVISIBLE)}


def read_alphabet(content: bytes, *, most_tokens: int | None = None) -> TokenAlphabet:
    """Read a file of either kind. Tokens that were added beyond `most_tokens` are left out."""
    is_json = content.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{")
    try:
        return _of_json(content, most_tokens) if is_json else _of_sentencepiece(content)
    except WordbetError:
        raise
    except Exception as error:  # Both libraries raise plain exceptions.
        cause = f" ({str(error)[:200]})" if is_json else ""
        raise WordbetError(
            f"The tokenizer is neither a tokenizer.json nor a SentencePiece model{cause}. "
            "Give the file that `Tokenizer.save` or SentencePiece's trainer wrote."
        ) from None


def piece_spelling(piece: str) -> bytes:
    """Return the bytes of a token that is written as SentencePiece writes them."""
    if byte := _BYTE_TOKEN.fullmatch(piece):
        return bytes.fromhex(byte[1])
    return piece.replace(_SPACE_MARK, " ").encode()


def _of_sentencepiece(content: bytes) -> TokenAlphabet:
    import sentencepiece

    processor = sentencepiece.SentencePieceProcessor()
    processor.LoadFromSerializedProto(content)
    pieces = processor.IdToPiece(list(range(processor.GetPieceSize())))
    return TokenAlphabet(list(map(piece_spelling, pieces)), processor.Encode, content)


def _of_json(content: bytes, most_tokens: int | None) -> TokenAlphabet:
    import tokenizers

    settings = json.loads(content)
    if "model" not in settings:
        raise ValueError("it has no `model`")
    settings |= {"post_processor": None, "truncation": None, "padding": None}
    settings["model"].pop("dropout", None)
    added = settings.get("added_tokens", [])
    settings["added_tokens"] = [token for token in added if most_tokens is None or token["id"] < most_tokens]
    as_run = json.dumps(settings, separators=(",", ":"))
    tokenizer = tokenizers.Tokenizer.from_str(as_run)
    tokenizer.encode_special_tokens = True

    spell = _speller(settings)
    spellings = {token: spell(written) for written, token in sorted(tokenizer.get_vocab(False).items())}
    for token, addition in tokenizer.get_added_tokens_decoder().items():
        is_only_listed = token in spellings and (addition.special or _BYTE_TOKEN.fullmatch(addition.content))
        if not is_only_listed:
            spellings[token] = _added_spelling(addition, tokenizer.normalizer)
    size = max(spellings) + 1
    if size > _MOST_TOKENS:
        raise WordbetError(f"The tokenizer's ids go up to {size - 1:,}, and the limit is {_MOST_TOKENS:,}.")

    def encode(text: str) -> list[int]:
        [encoding] = tokenizer.encode_batch_fast([text], add_special_tokens=False)
        return encoding.ids

    return TokenAlphabet([spellings.get(token, b"") for token in range(size)], encode, as_run.encode())


def _added_spelling(addition: Any, normalizer: Any) -> bytes:
    """An added token is found in the text as it is written, or as it is normalised, before any byte is renamed."""
    written = normalizer.normalize_str(addition.content) if normalizer and addition.normalized else addition.content
    return written.replace(_SPACE_MARK, " ").encode()


def _speller(settings: Mapping[str, Any]) -> Callable[[str], bytes]:
    """Return the rule that turns a token of this family into bytes."""
    model = settings["model"]
    steps = list(_steps([settings.get("normalizer"), settings.get("pre_tokenizer")]))
    is_byte_level = any(step["type"] == "ByteLevel" for step in steps)
    space_mark = next((step["replacement"] for step in steps if step["type"] == "Metaspace"), _SPACE_MARK)
    inside_word = model.get("continuing_subword_prefix") or ""
    end_of_word = model.get("end_of_word_suffix") or ""

    def spell(written: str) -> bytes:
        bare = written.removeprefix(inside_word).removesuffix(end_of_word)
        if is_byte_level and all(letter in _BYTE_OF for letter in bare):
            return bytes(map(_BYTE_OF.__getitem__, bare))
        # A family that marks where words begin or end has no other sign of a space.
        begins_word = inside_word and not written.startswith(inside_word)
        ends_word = end_of_word and written.endswith(end_of_word)
        spelling = piece_spelling(bare.replace(space_mark, _SPACE_MARK))
        return (b" " if begins_word else b"") + spelling + (b" " if ends_word else b"")

    return spell


def _steps(parts: list[Any]) -> Iterator[Mapping[str, Any]]:
    for part in filter(None, parts):
        yield part
        yield from _steps(part.get("normalizers") or part.get("pretokenizers") or [])
