"""A tokenizer, as the bets need it."""

from bisect import bisect_right
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.loaded_tokenizers import NO_SPACE_TOKEN, SPACED_PROBES

Tokens = tuple[int, ...]

# After an anchor, a text is split as in mid-sentence, whatever the tokenizer does at the start.
# Few tokens join this letter to anything.
ANCHOR = "Q"
_DOCUMENT_SEPARATOR = "<|endoftext|>"


class TokenSet:
    """`outputs` is the number of the network's logits, of which the last may be padding."""

    def __init__(self, tokenizer: Any, outputs: int, start: str | None = None) -> None:
        self._tokenizer = tokenizer
        self.start = _start_token(tokenizer, start)
        self.start_name: str = tokenizer.convert_ids_to_tokens(self.start)
        # A byte-level tokenizer names an unknown token too, but never needs it.
        self.unknown: int | None = tokenizer.unk_token_id
        self.texts = self._texts(outputs)
        self._in_order = sorted((text, token) for token, text in enumerate(self.texts))
        self._check_space()

    def encode(self, texts: list[str]) -> list[Tokens]:
        """Split texts. The name of a special token in one is plain text."""
        if not texts:
            return []
        encoded = self._tokenizer(
            texts, add_special_tokens=False, split_special_tokens=True, return_attention_mask=False, verbose=False
        )
        return [tuple(tokens) for tokens in encoded["input_ids"]]

    def text_of(self, tokens: Tokens) -> str:
        return "".join(self.texts[token] for token in tokens)

    def extensions(self, text: str) -> list[tuple[int, str]]:
        """Return the tokens whose text goes on from this one, each with what it adds."""
        if not text or "\ufffd" in text:
            return []
        first = bisect_right(self._in_order, (text, len(self.texts)))
        last = bisect_right(self._in_order, (text + "\U0010ffff", 0))
        return [(longer, longer_text[len(text) :]) for longer_text, longer in self._in_order[first:last]]

    def _check_space(self) -> None:
        """A word ends where a token begins with a space, which the first byte of "▁" does not tell."""
        anchor, *probes = self.encode([ANCHOR, *(ANCHOR + probe for probe in SPACED_PROBES)])
        for tokens in probes:
            after_anchor = tokens[len(anchor) :][:1]
            if self.text_of(after_anchor).startswith("\ufffd"):
                raise WordbetError(NO_SPACE_TOKEN)

    def _texts(self, outputs: int) -> list[str]:
        """Return what each token adds to a text. A special token is a line break, and padding is nothing."""
        anchor = list(self.encode([ANCHOR])[0])
        anchored = [[*anchor, token] for token in range(min(outputs, len(self._tokenizer)))]
        anchor_text, *decoded = self._tokenizer.batch_decode([anchor, *anchored], clean_up_tokenization_spaces=False)
        texts = [text[len(anchor_text) :] for text in decoded]
        texts += [""] * (outputs - len(texts))
        for token in {*self._tokenizer.all_special_ids, self.start}:
            is_unknown = token == self.unknown and token not in (self.start, self._tokenizer.eos_token_id)
            if token < outputs:
                texts[token] = "" if is_unknown else "\n"
        return texts


def _start_token(tokenizer: Any, named: str | None) -> int:
    """Return the token that the network saw between documents. A chat model's `bos` may be another."""
    known = tokenizer.get_vocab()
    if named:
        if named not in known:
            raise WordbetError(f"The tokenizer has no token {named!r} to start with.")
        return known[named]
    first = tokenizer(ANCHOR)["input_ids"][:1]
    if first and first[0] in tokenizer.all_special_ids and first[0] != tokenizer.unk_token_id:
        return first[0]
    for token in (known.get(_DOCUMENT_SEPARATOR), tokenizer.bos_token_id, tokenizer.eos_token_id):
        if token is not None:
            return token
    raise WordbetError("The tokenizer has no token to start a text with. Name one, as in hf:NAME,start=TOKEN.")
