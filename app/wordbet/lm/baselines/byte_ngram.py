"""The byte game's baseline: Kneser-Ney over the bytes of whole documents."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.game.bytes.alphabet import Alphabet
from wordbet.game.bytes.bets import Logits
from wordbet.lm.baseline import ModelState, TrainingOptions
from wordbet.lm.baselines.kneser_ney import estimate
from wordbet.lm.ngrams.backoff import distribution_at
from wordbet.lm.ngrams.trie import NgramTrie, advance
from wordbet.lm.tokens.model import TokenModel, Window
from wordbet.text.documents import Document

# The symbol before each document. None ends one, since the referee is given each passage's length.
_START = Alphabet.size
_WINDOW = 1 << 14
_LANES = 256


@dataclass(frozen=True)
class ByteKind:
    """A KIND of `wordbet train` for the byte game, which needs no vocabulary."""

    options: type[TrainingOptions]
    train: Callable[[Sequence[Document], Any], "ByteNgram"]


class ByteNgramOptions(TrainingOptions):
    order: int = Field(6, ge=1, le=16, description="Longest n-gram, in bytes.")


class ByteNgram:
    """It is both a `Network` and a `Stepper`, with the same bets."""

    stored_as = "byte-ngram"
    rounding = 0.0
    may_learn = False

    def __init__(self, trie: NgramTrie, bets: Floats, backoffs: Floats) -> None:
        if trie.symbol_count != _START + 1 or not len(trie) == len(bets) == len(backoffs):
            raise ValueError("the n-grams are not of bytes")
        self._trie = trie
        self._bets = bets
        self._backoffs = backoffs
        # No n-gram reaches further back than the overlap, so a new window loses nothing.
        self.window = Window(_START, _WINDOW, overlap=trie.order)
        self._histories = np.empty(0, np.int32)

    def as_token_model(self) -> TokenModel:
        return TokenModel(Alphabet(), self, stepper=lambda: self, makeup=self.state(), has_fixed_makeup=True)

    def texts_per_pass(self, length: int) -> int:
        return max(_WINDOW // length, 1)

    def logits_at(self, tokens: Ints, wanted: Bools) -> Iterator[Logits]:
        histories = np.array([self._trie.walk(text) for text in tokens.astype(np.int32)])
        yield self._logits_after(histories[wanted])

    def lanes(self, longest: int) -> int:
        return _LANES

    def begin(self, count: int) -> Logits:
        self._histories = self._trie.walk(np.full(count, _START, np.int32))
        return self._logits_after(self._histories)

    def step(self, lanes: Ints, tokens: Ints) -> Logits:
        trie = self._trie
        _advance_lanes(trie.symbols, trie.suffixes, trie.children, self._histories, lanes, tokens)
        return self._logits_after(self._histories[lanes])

    def training_figures(self) -> dict[str, Any]:
        return {"order": self._trie.order, "ngrams": len(self._trie) - 1}

    def state(self) -> ModelState:
        return ModelState(arrays={**self._trie.to_arrays(), "bets": self._bets, "backoffs": self._backoffs})

    @classmethod
    def from_state(cls, state: ModelState) -> Self:
        return cls(NgramTrie.from_arrays(state.arrays), state.arrays["bets"], state.arrays["backoffs"])

    def _logits_after(self, histories: Ints) -> Logits:
        trie = self._trie
        bets = np.empty((len(histories), _START))
        _fill_distributions(trie.symbols, trie.suffixes, trie.children, self._bets, self._backoffs, histories, bets)
        return np.log(bets, out=bets)


def train_byte_ngram(documents: Sequence[Document], options: ByteNgramOptions) -> ByteNgram:
    sizes = np.array([len(document.text) for document in documents])
    text = np.frombuffer(b"".join(document.text for document in documents), np.uint8).astype(np.int32)
    stream = np.insert(text, np.cumsum(sizes) - sizes, _START)
    return ByteNgram(*estimate(stream, options.order, start=_START))


@kernel
def _advance_lanes(symbols: Ints, suffixes: Ints, children: Ints, histories: Ints, lanes: Ints, tokens: Ints) -> None:
    for index, lane in enumerate(lanes):
        histories[lane] = advance(symbols, suffixes, children, histories[lane], tokens[index])


@kernel
def _fill_distributions(
    symbols: Ints, suffixes: Ints, children: Ints, bets: Floats, backoffs: Floats, histories: Ints, found: Floats
) -> None:
    for row, history in enumerate(histories):
        found[row] = distribution_at(symbols, suffixes, children, bets, backoffs, history)


KIND = ByteKind(ByteNgramOptions, train_byte_ngram)
