"""A user's Python object in the byte game: with `logits`, or with `begin` and `step`."""

import inspect
import operator
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from wordbet.base.arrays import Bools, Ints
from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify, notify_of
from wordbet.game.bytes.alphabet import Alphabet
from wordbet.game.bytes.bets import Logits, check_shape, looks_like_probabilities
from wordbet.game.bytes.tokenizer_files import read_alphabet
from wordbet.lm.adapters.loaded_tokenizers import alphabet_of, check_space
from wordbet.lm.kinds import USE_WORD_GAME
from wordbet.lm.tokens.model import Stepper, TokenModel, Window
from wordbet.lm.tokens.playing import Rereading

_USUAL_WINDOW = 1024
_MOST_TOKENS_PER_PASS = 4096
_MOST_LOGITS_PER_PASS = 1 << 24
# A stepper's first bets may be plain zeros.
_WATCHED_OUTPUTS = 3
_ROUNDING = 2e-4
_HALF_PRECISION_ROUNDING = 0.1


def open_object(model: Any) -> TokenModel:
    has_logits = callable(getattr(model, "logits", None))
    has_steps = callable(getattr(model, "begin", None)) and callable(getattr(model, "step", None))
    if not (has_logits or has_steps):
        raise WordbetError(_lacking_methods(model))
    alphabet = _alphabet(model)
    check_space(alphabet)
    outputs = _Outputs(alphabet.size)
    network = PythonNetwork(model, outputs) if has_logits else None

    def stepper() -> Stepper:
        if has_steps or network is None:
            return PythonStepper(model, outputs)
        return Rereading(network, _setting(model, "lanes", least=1))

    return TokenModel(alphabet, network, stepper, makeup=model)


class _Outputs:
    """Checks what the user's methods return."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.is_half_precision = False
        self._left_to_watch = _WATCHED_OUTPUTS

    def checked(self, returned: Any, leading: tuple[int, ...]) -> Logits:
        logits = self._as_array(returned)
        check_shape(logits, leading, self.size)
        self._left_to_watch -= 1
        if self._left_to_watch >= 0 and looks_like_probabilities(logits.reshape(-1, logits.shape[-1])):
            notify_of(["The model's outputs look like probabilities, but are taken as logits. Return their logarithm."])
            self._left_to_watch = 0
        return logits

    def _as_array(self, returned: Any) -> Logits:
        if hasattr(returned, "detach"):
            returned = returned.detach().cpu()
            if returned.element_size() < 4:
                self.is_half_precision = True
                returned = returned.float()
        try:
            # A tuple is most likely (logits, loss), or (logits, state).
            logits = np.asarray(None if isinstance(returned, tuple) else returned)
        except (ValueError, TypeError, RuntimeError):
            logits = np.asarray(None)
        if logits.dtype.kind in "OSU":
            raise WordbetError(
                f"The model returned something of the type {type(returned).__name__}, and not an array of numbers. "
                "Return the logits alone, as one array or tensor."
            )
        self.is_half_precision |= logits.dtype.itemsize < 4
        return logits if logits.dtype in (np.float32, np.float64) else logits.astype(np.float64)


class PythonNetwork:
    def __init__(self, model: Any, outputs: _Outputs) -> None:
        self._model = model
        self._outputs = outputs
        start_token = _setting(model, "start_token", least=0)
        length = _setting(model, "window", least=1)
        if start_token is None:
            notify("The model names no `start_token`, so each passage is read after the token 0.")
        if length is None:
            notify(f"The model names no `window`, so it is given up to {_USUAL_WINDOW:,} tokens at once.")
        self.window = Window(start_token or 0, length or _USUAL_WINDOW, _setting(model, "overlap", least=1))

    @property
    def rounding(self) -> float:
        return _HALF_PRECISION_ROUNDING if self._outputs.is_half_precision else _ROUNDING

    def texts_per_pass(self, length: int) -> int:
        tokens = min(_MOST_TOKENS_PER_PASS, _MOST_LOGITS_PER_PASS // self._outputs.size)
        return max(tokens // length, 1)

    def logits_at(self, tokens: Ints, wanted: Bools) -> Iterator[Logits]:
        with _without_gradients():
            logits = self._outputs.checked(self._ask(tokens), tokens.shape)
        for of_text, is_wanted in zip(logits, wanted, strict=True):
            # The wanted places adjoin, and a slice needs no copy.
            first = is_wanted.argmax()
            yield of_text[first : first + is_wanted.sum()]

    def _ask(self, tokens: Ints) -> Any:
        try:
            return self._model.logits(tokens.copy())
        except Exception as error:
            error.add_note(
                f"It was given a NumPy array of {len(tokens)} texts by {tokens.shape[1]} tokens, the highest being "
                f"{tokens.max()}. Check that `window`, `start_token` and `tokenizer` fit the network, that its batch "
                "comes first, and that it gets torch.from_numpy(tokens) if it needs a tensor."
            )
            raise


class PythonStepper:
    """PyTorch's gradients stay on, since it may train itself as it reads."""

    may_learn = True

    def __init__(self, model: Any, outputs: _Outputs) -> None:
        self._model = model
        self._outputs = outputs

    def lanes(self, longest: int) -> int:
        return _setting(self._model, "lanes", least=1) or 1

    def begin(self, count: int) -> Logits:
        return self._outputs.checked(self._model.begin(count), (count,))

    def step(self, lanes: Ints, tokens: Ints) -> Logits:
        return self._outputs.checked(self._model.step(lanes, tokens), (len(lanes),))


def _without_gradients() -> AbstractContextManager[Any]:
    torch = sys.modules.get("torch")
    return torch.no_grad() if torch else nullcontext()


def _setting(model: Any, name: str, *, least: int) -> int | None:
    value = getattr(model, name, None)
    if value is None:
        return None
    with suppress(TypeError):
        if operator.index(value) >= least:
            return operator.index(value)
    raise WordbetError(f"The model's `{name}` must be a whole number of at least {least}, and is {value!r:.40}.")


def _alphabet(model: Any) -> Alphabet:
    tokenizer = getattr(model, "tokenizer", None)
    if tokenizer is None:
        return Alphabet()
    if not isinstance(tokenizer, str | os.PathLike):
        return alphabet_of(tokenizer)
    return read_alphabet(_tokenizer_file(Path(tokenizer).expanduser(), model).read_bytes())


def _tokenizer_file(named: Path, model: Any) -> Path:
    """Look in the current folder, and then beside the model's own source."""
    places = [named]
    if source := getattr(inspect.getmodule(type(model)), "__file__", None):
        places.append(Path(source).parent / named)
    for place in places:
        for path in (place, place / "tokenizer.json", place / "tokenizer.model"):
            if path.is_file():
                return path
    raise WordbetError(
        f"The model's tokenizer {named} is no file. Name a tokenizer.json or a SentencePiece model, "
        "or give a loaded tokenizer."
    )


def _lacking_methods(model: Any) -> str:
    if hasattr(model, "bets") or hasattr(model, "distribution"):
        return f"This model bets on words. {USE_WORD_GAME}"
    needed = "The model needs a method logits(tokens), or the two methods begin(count) and step(lanes, tokens)."
    if inspect.isroutine(model):
        return f"{needed} A function is taken for a model that bets on words. {USE_WORD_GAME}"
    return needed
