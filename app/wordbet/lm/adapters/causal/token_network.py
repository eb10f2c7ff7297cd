"""The logits of a Hugging Face model over whole windows, in bounded memory."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import torch

from wordbet.base.arrays import Bools, Ints
from wordbet.base.errors import WordbetError
from wordbet.game.bytes.bets import Logits, check_shape
from wordbet.lm.adapters.causal.fast_layers import FastLayers
from wordbet.lm.adapters.causal.network import is_out_of_memory, rounding_of
from wordbet.lm.adapters.causal.options import SAVE_MEMORY
from wordbet.lm.tokens.model import Window

_TOKENS_PER_PASS = {"cpu": 1024}
_TOKENS_PER_PASS_ELSEWHERE = 8192
# The logits of a whole window can take gigabytes. The allocator also reuses blocks of this size, and no larger ones.
_LOGITS_AT_ONCE = 7 << 20
# Where each slice costs another pass, of one token.
_LOGITS_AT_ONCE_BY_PASSES = 1 << 26


class TokenNetwork:
    """It runs the layers once for a window, and the output layer on a few places at a time."""

    def __init__(self, module: Any, window: Window, size: int, batch: int | None) -> None:
        self.module = module
        self.window = window
        self.size = size
        self.rounding = 5 * rounding_of(module)
        self._batch = batch
        self._head = module.get_output_embeddings()
        # The other layers run as they are, since these passes are what play's are checked against.
        self._fast_head = FastLayers([self._head])

    def texts_per_pass(self, length: int) -> int:
        if length == 1:
            return 1  # RWKV mixes up the texts of a batch that have one token each.
        tokens = _TOKENS_PER_PASS.get(self.module.device.type, _TOKENS_PER_PASS_ELSEWHERE)
        return self._batch or max(tokens // length, 1)

    def logits_at(self, tokens: Ints, wanted: Bools) -> Iterator[Logits]:
        texts = torch.from_numpy(tokens).to(self.module.device)
        states = self._states(texts)
        if states is None:
            yield self._checked(self.run(texts).logits[torch.from_numpy(wanted)])
            return
        at_once = _LOGITS_AT_ONCE if self._head_gives_logits else _LOGITS_AT_ONCE_BY_PASSES
        for some in states[torch.from_numpy(wanted)].split(max(at_once // self.size, 1)):
            yield self._checked(self._run_head(some) if self._head_gives_logits else self._run_from_head(some))

    def run(self, texts: Any, **options: Any) -> Any:
        try:
            with torch.no_grad():
                return self.module(texts, **options)
        except (RuntimeError, MemoryError) as error:
            if is_out_of_memory(error):
                raise WordbetError(
                    f"Memory ran out. Give a shorter window=N, or fewer lanes=N. {SAVE_MEMORY}"
                ) from None
            raise

    def run_for_last(self, texts: Any, **options: Any) -> Any:
        """Do a pass whose logits need be right only at the last place."""
        if not self._calls_head:
            return self.run(texts, **options)
        with self._replacing_head_input(lambda states: states[:, -1:]):
            return self.run(texts, **options)

    def _states(self, texts: Any) -> Any:
        """Return what the output layer is given, or None for an architecture that does not call it."""
        if not self._calls_head:
            return None
        seen = []

        def keep(states: Any) -> Any:
            seen.append(states)
            return states[:, :1]

        with self._replacing_head_input(keep):
            self.run(texts)
        return seen[0]

    def _run_head(self, states: Any) -> Any:
        with torch.no_grad(), self._fast_head.in_use():
            return self._head(states)

    def _run_from_head(self, states: Any) -> Any:
        """Have the model itself finish these states, since it scales or caps what its output layer gives."""
        with self._replacing_head_input(lambda _: states[None]), self._fast_head.in_use():
            return self.run(self._probe[:, :1]).logits[0]

    @cached_property
    def _calls_head(self) -> bool:
        shapes = []

        def note(states: Any) -> Any:
            shapes.append(states.shape[:-1])
            return states

        if self._head is not None:
            with self._replacing_head_input(note):
                self.run(self._probe)
        return shapes == [self._probe.shape]

    @cached_property
    def _head_gives_logits(self) -> bool:
        # Large states, which any cap would change.
        states = 100 * self._states(self._probe)[0]
        return torch.equal(self._run_head(states).float(), self._run_from_head(states).float())

    @cached_property
    def _probe(self) -> Any:
        tokens = [self.window.start_token, self.size // 2][: self.window.length]
        return torch.tensor([tokens], device=self.module.device)

    @contextmanager
    def _replacing_head_input(self, replace: Callable[[Any], Any]) -> Iterator[None]:
        hook = self._head.register_forward_pre_hook(lambda _, arguments: (replace(arguments[0]), *arguments[1:]))
        try:
            yield
        finally:
            hook.remove()

    def _checked(self, logits: Any) -> Logits:
        rows = as_logits(logits)
        check_shape(rows, rows.shape[:1], self.size)
        return rows


def as_logits(tensor: Any) -> Logits:
    return (tensor if tensor.dtype == torch.float64 else tensor.float()).cpu().numpy()
