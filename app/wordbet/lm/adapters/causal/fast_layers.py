"""Linear layers on a CPU, through the oneDNN that PyTorch brings. Its default library is far slower on few rows."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import torch
from transformers.pytorch_utils import Conv1D

# GPT-2 stores its weights the other way round, so they have to be copied.
_MOST_COPIED_BYTES = 1 << 30


class FastLayers:
    """Of the given layers, it takes those that are plain, in float32 and on an x86 CPU."""

    def __init__(self, layers: Iterable[Any]) -> None:
        self._forwards = {}
        copied = 0
        for layer in filter(_is_suitable, layers):
            weight = layer.weight.detach()
            if type(layer) is Conv1D:
                copied += weight.nbytes
                if copied > _MOST_COPIED_BYTES:
                    continue
                weight = weight.T.contiguous()
            self._forwards[layer] = partial(_linear, weight=weight, bias=layer.bias)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """The layers may be a caller's, so they are put back afterwards."""
        try:
            for layer, forward in self._forwards.items():
                vars(layer)["forward"] = forward
            yield
        finally:
            for layer in self._forwards:
                vars(layer).pop("forward", None)


def _is_suitable(layer: Any) -> bool:
    # A layer that already has a `forward` of its own is offloaded or otherwise wrapped.
    is_plain = type(layer) in (torch.nn.Linear, Conv1D) and "forward" not in vars(layer)
    if not (is_plain and torch.backends.mkl.is_available() and torch.backends.mkldnn.is_available()):
        return False
    weight = layer.weight
    return type(weight) is torch.nn.Parameter and weight.device.type == "cpu" and weight.dtype == torch.float32


def _linear(states: Any, *, weight: Any, bias: Any) -> Any:
    if not states.numel():  # An expert that no token has chosen.
        return torch.nn.functional.linear(states, weight, bias)
    return torch.nn.functional.linear(states.to_mkldnn(), weight, bias).to_dense()
