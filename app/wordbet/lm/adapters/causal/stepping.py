"""Playing a Hugging Face model with its own cache, where that agrees with plain forward passes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from transformers.cache_utils import DynamicLayer

from wordbet.base.arrays import Ints
from wordbet.base.notices import notify
from wordbet.game.bytes.bets import Logits
from wordbet.lm.adapters.causal.fast_layers import FastLayers
from wordbet.lm.adapters.causal.network import accepted, distance
from wordbet.lm.adapters.causal.token_network import TokenNetwork, as_logits
from wordbet.lm.tokens.model import Stepper
from wordbet.lm.tokens.playing import Contexts, Rereading

_USUAL_LANES = 64
_CACHE_BYTES = 4 << 30
# What architectures call their cache, as an argument and in their output.
_CACHE_NAMES = ("cache", "past_key_values", "cache_params", "state")
_FIRST_ROOM = 256
# The lanes of the check at each of its steps.
_PROBE_LANES = ([0, 1, 2], [0, 1, 2], [1, 2], [1, 2], [2], [2])
_PROBE_LANE = ([0], [0], [0], [0])


def stepper_of(network: TokenNetwork, lanes: int | None) -> Stepper:
    cached = CachedStepper(network, lanes)
    if _agrees_with_plain_passes(cached, network, _PROBE_LANES):
        return cached
    alone = CachedStepper(network, lanes=1)
    if _agrees_with_plain_passes(alone, network, _PROBE_LANE):
        notify("This network's cache is right only for one text at a time, so it is played in one lane.")
        return alone
    notify(
        "This network's cache does not give its own bets, so it reads its window again for each token. That is slow."
    )
    return Rereading(network, lanes)


class CachedStepper:
    may_learn = False

    def __init__(self, network: TokenNetwork, lanes: int | None) -> None:
        self._network = network
        self._lanes = lanes
        self._cache_names = list(accepted(network.module, **dict.fromkeys(_CACHE_NAMES))) or ["past_key_values"]
        self._fast_layers = FastLayers(network.module.modules())
        self._cache: Any = None
        self._bytes_per_token = 0

    def lanes(self, longest: int) -> int:
        bytes_per_lane = self._bytes_per_token * min(self._network.window.length, longest)
        return self._lanes or min(max(_CACHE_BYTES // max(bytes_per_lane, 1), 1), _USUAL_LANES)

    def begin(self, count: int) -> Logits:
        self._contexts = Contexts(self._network.window, count)
        return self._read_afresh(np.arange(count))

    def step(self, lanes: Ints, tokens: Ints) -> Logits:
        starts_again = self._contexts.add(lanes, tokens)
        if starts_again:
            return self._read_afresh(lanes)
        if len(lanes) < len(self._lanes_in_cache):
            self._drop_all_but(lanes)
        order = np.searchsorted(lanes, self._lanes_in_cache)
        logits = self._read(tokens[order, None])
        is_in_order = (order[1:] > order[:-1]).all()
        return logits if is_in_order else logits[np.argsort(order)]

    def _read_afresh(self, lanes: Ints) -> Logits:
        self._cache = None
        self._lanes_in_cache = lanes
        logits = self._read(self._contexts.of(lanes))
        layers = getattr(self._cache, "layers", [])
        held = [layer for layer in layers if isinstance(layer, DynamicLayer) and layer.get_seq_length()]
        self._bytes_per_token = sum(layer.keys[0, :, 0].nbytes + layer.values[0, :, 0].nbytes for layer in held)
        for index, layer in enumerate(layers):
            if type(layer) is DynamicLayer and layer.get_seq_length():
                layers[index] = RoomyLayer(layer, self._network.window.length)
        return logits

    def _read(self, tokens: Ints) -> Logits:
        texts = torch.from_numpy(tokens).to(self._network.module.device)
        cache = {} if self._cache is None else {self._cache_names[0]: self._cache}
        with self._fast_layers.in_use():
            output = self._network.run_for_last(texts, use_cache=True, **cache)
        self._cache = next(output[name] for name in _CACHE_NAMES if name in output)
        return as_logits(output.logits[:, -1])

    def _drop_all_but(self, lanes: Ints) -> None:
        """The last rows of the cache move into the gaps, so that all others stay where they are."""
        goes_on = np.isin(self._lanes_in_cache, lanes)
        rows = np.arange(len(lanes))
        rows[~goes_on[: len(lanes)]] = len(lanes) + np.flatnonzero(goes_on[len(lanes) :])
        self._lanes_in_cache = self._lanes_in_cache[rows]
        if isinstance(self._cache, list):
            self._cache = [state[torch.from_numpy(rows)] for state in self._cache]
        else:
            self._cache.reorder_cache(torch.from_numpy(rows))


class RoomyLayer(DynamicLayer):  # type: ignore[misc]
    """One layer's keys and values, with room for more. The library's own copies them all for every new token."""

    keys: Any
    values: Any

    def __init__(self, layer: Any, window: int) -> None:
        super().__init__()
        self.__dict__.update(layer.__dict__)
        self._window = window
        self._rooms = [layer.keys, layer.values]

    def update(self, key_states: Any, value_states: Any, *args: Any, **kwargs: Any) -> tuple[Any, Any]:
        start = self.keys.shape[-2]
        end = start + key_states.shape[-2]
        if end > self._rooms[0].shape[-2]:
            length = max(min(max(2 * start, _FIRST_ROOM), self._window), end)
            self._rooms = [_with_room(held, length) for held in (self.keys, self.values)]
        for room, states in zip(self._rooms, (key_states, value_states), strict=True):
            room[..., start:end, :] = states
        self.keys, self.values = (room[..., :end, :] for room in self._rooms)
        return self.keys, self.values

    def reorder_cache(self, beam_idx: Any) -> None:
        """Right only for `CachedStepper`, whose rows move from beyond the new end."""
        for row, source in enumerate(beam_idx.tolist()):
            if row != source:
                self.keys[row] = self.keys[source]
                self.values[row] = self.values[source]
        count = len(beam_idx)
        self._rooms = [room[:count] for room in self._rooms]
        self.keys = self.keys[:count]
        self.values = self.values[:count]


def _with_room(held: Any, length: int) -> Any:
    room = held.new_empty((*held.shape[:-2], length, held.shape[-1]))
    room[..., : held.shape[-2], :] = held
    return room


def _agrees_with_plain_passes(cached: CachedStepper, network: TokenNetwork, probe: Sequence[list[int]]) -> bool:
    """Play a few steps with these lanes. A cache that fails in any way, or gives other bets, is not used."""
    count = len(probe[0])
    steps = probe[: network.window.length - 1]
    # The lowest and highest ids are often special.
    texts = np.random.default_rng(0).integers(network.size // 10, network.size // 2 + 1, (count, len(steps) + 1))
    texts[:, 0] = network.window.start_token
    expected = np.concatenate(list(network.logits_at(texts, np.ones(texts.shape, bool)))).reshape(*texts.shape, -1)
    try:
        distances = [distance(torch.from_numpy(cached.begin(count)), torch.from_numpy(expected[:, 0]))]
        for place, lanes in enumerate(steps, 1):
            logits = cached.step(np.array(lanes), texts[lanes, place])
            distances.append(distance(torch.from_numpy(logits), torch.from_numpy(expected[lanes, place])))
    except Exception:  # An architecture may refuse a cache in any way.
        return False
    return max(distances) <= network.rounding
