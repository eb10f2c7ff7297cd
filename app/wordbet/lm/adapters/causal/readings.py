"""Two ways to get the logits after many sequences of tokens that share their beginnings."""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch
import transformers

from wordbet.lm.adapters.causal.tokens import Tokens

# Some sequences, and a row of logits after each.
Logits = tuple[list[Tokens], Any]

# Attention costs the square of a pack's size, so after this many full passes a new pack is begun.
_PASSES_IN_A_PACK = 2
_ROOM_PER_HELD_TOKEN = 3


class PlainReading:
    """Ordinary forward passes, which are right for any causal network. A sequence's pass serves its prefixes too."""

    def __init__(self, module: Any, tokens_per_pass: int) -> None:
        self._module = module
        self._tokens_per_pass = tokens_per_pass

    def read(self, sequences: Sequence[Tokens]) -> Iterator[Logits]:
        served = _by_longest(sequences)
        longest_first = sorted(served, key=len, reverse=True)
        while longest_first:
            count = max(self._tokens_per_pass // len(longest_first[0]), 1)
            yield self._one_pass({sequence: served[sequence] for sequence in longest_first[:count]})
            longest_first = longest_first[count:]

    def _one_pass(self, served: dict[Tokens, list[Tokens]]) -> Logits:
        width = max(map(len, served))
        # What comes later changes nothing, so padding needs no mask.
        padded = [sequence + sequence[-1:] * (width - len(sequence)) for sequence in served]
        wanted = [prefix for prefixes in served.values() for prefix in prefixes]
        rows = [row for row, prefixes in enumerate(served.values()) for _ in prefixes]
        from_end = [len(prefix) - 1 - width for prefix in wanted]
        # The cache stays on although nothing uses it: without it, some networks give other logits.
        options = accepted(self._module, logits_to_keep=-min(from_end))
        logits = self._module(torch.tensor(padded, device=self._module.device), **options).logits
        return wanted, logits[rows, from_end]


class PackedReading:
    """Each shared token is read once. All stand in one row, and a mask lets each see only those before it in its text.

    That is right only where tokens meet by attention alone, and positions come from `position_ids`.
    """

    def __init__(self, module: Any, tokens_per_pass: int) -> None:
        self._module = module
        self._tokens_per_pass = tokens_per_pass
        self._begin_pack()

    def read(self, sequences: Sequence[Tokens]) -> Iterator[Logits]:
        wanted: dict[Tokens, int] = {}
        # In this order a sequence comes before those that go on from it.
        for sequence in sorted(sequences):
            if not wanted and self._is_full_for(sequence):
                self._begin_pack()
            wanted[sequence] = self._place(sequence)
            if len(self.tokens) - self._cached >= self._tokens_per_pass:
                yield self._one_pass(wanted)
                wanted = {}
        if wanted:
            yield self._one_pass(wanted)

    def _is_full_for(self, sequence: Tokens) -> bool:
        """A new pack would have to read again what this one holds of the sequence, so that earns it more room."""
        place = -1
        held = 0
        while held < len(sequence) and (place, sequence[held]) in self._places:
            place = self._places[place, sequence[held]]
            held += 1
        return len(self.tokens) > max(_PASSES_IN_A_PACK * self._tokens_per_pass, _ROOM_PER_HELD_TOKEN * held)

    def _begin_pack(self) -> None:
        self._cache = transformers.DynamicCache()
        self._cached = 0
        self.tokens: list[int] = []
        # For each place in the row: the places of its text, its own last.
        self._lineages: list[list[int]] = []
        self._places: dict[tuple[int, int], int] = {}  # (the place before, a token) -> its place

    def _place(self, sequence: Tokens) -> int:
        """Add what the row lacks of this sequence, and return the place of its last token."""
        place = -1
        for length, token in enumerate(sequence, 1):
            known = self._places.get((place, token))
            # The cache keeps no logits, so a last token that is in it must be read again.
            if known is None or (length == len(sequence) and known < self._cached):
                known = len(self.tokens)
                self.tokens.append(token)
                self._lineages.append([*self._lineages[place], known] if place >= 0 else [known])
                self._places.setdefault((place, token), known)
            place = known
        return place

    def _one_pass(self, wanted: dict[Tokens, int]) -> Logits:
        module = self._module
        lineages = self._lineages[self._cached :]
        hidden = np.ones((len(lineages), len(self.tokens)), bool)
        for row, lineage in enumerate(lineages):
            hidden[row, lineage] = False
        mask = torch.zeros(hidden.shape, dtype=module.dtype, device=module.device)
        mask.masked_fill_(torch.from_numpy(hidden).to(module.device), torch.finfo(module.dtype).min)
        kept = torch.tensor([place - self._cached for place in wanted.values()])
        # Transformers renamed the cache's argument within version 5.
        cache = accepted(module, cache=self._cache) or {"past_key_values": self._cache}
        keeping = accepted(module, logits_to_keep=kept)
        logits = module(
            torch.tensor([self.tokens[self._cached :]], device=module.device),
            attention_mask=mask[None, None],
            position_ids=torch.tensor([[len(lineage) - 1 for lineage in lineages]], device=module.device),
            use_cache=True,
            **cache,
            **keeping,
        ).logits[0]
        self._cached = len(self.tokens)
        return list(wanted), logits if keeping else logits[kept]


def _by_longest(sequences: Sequence[Tokens]) -> dict[Tokens, list[Tokens]]:
    """Group the sequences under those that no other goes on from."""
    served: dict[Tokens, list[Tokens]] = {}
    longest: Tokens = ()
    for sequence in sorted(sequences, reverse=True):
        if longest[: len(sequence)] != sequence:
            longest = sequence
        served.setdefault(longest, []).append(sequence)
    return served


def accepted(module: Any, **options: Any) -> dict[str, Any]:
    """Return the options that the module's forward pass takes."""
    parameters = inspect.signature(module.forward).parameters
    return {name: value for name, value in options.items() if name in parameters}
