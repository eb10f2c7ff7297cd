"""A network's probabilities of the next token, by the fastest reading that agrees with plain forward passes."""

import hashlib
import inspect
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import torch
import transformers

from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify
from wordbet.lm.adapters.causal.options import USE_CAUSAL
from wordbet.lm.adapters.causal.tokens import Tokens

# Some sequences, and a row of logits after each.
Logits = tuple[list[Tokens], Any]

# Attention costs the square of a pack's size, so after this many full passes a new pack is begun.
_PASSES_IN_A_PACK = 2
_ROOM_PER_HELD_TOKEN = 3

_LONGEST_TEXT = 576
_PROBE_LENGTH = 24
_HASHED_VALUES = 251
# A refusal leaves the user no way on, so it takes this many times the tolerance.
_BEYOND_DOUBT = 5
# How far rounding may move a row of logits, as a share of their spread.
_ROUNDING = {torch.float16: 0.01, torch.bfloat16: 0.04}
_FULL_PRECISION_ROUNDING = 1e-4
# Settings under which a token does not attend to all of its text, which a mask of ours would override.
_WINDOW_SETTINGS = ("sliding_window", "attention_chunk_size")
_LENGTH_SETTINGS = ("max_position_embeddings", "max_seq_len", "max_target_positions")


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


class Network:
    """Makes sure that the module is causal, and finds out whether it can be read in packs."""

    def __init__(self, module: Any) -> None:
        self.module = module.eval()
        config = module.config.get_text_config(decoder=True)
        # Some networks count positions from 2.
        self.longest_text = min([_LONGEST_TEXT, *(length - 2 for length in _settings(config, _LENGTH_SETTINGS))])
        self.tolerance = rounding_of(module)
        self._window = min([self.longest_text, *_settings(config, _WINDOW_SETTINGS)])
        self._checked_length = 0
        self._checked_pack = 0
        self._has_met_long_text = False
        self.outputs = self.plain_logits(self._probe(0)[:2]).shape[-1]
        self._check_plain_reading()
        self.packs = self._packing_agrees()

    @torch.inference_mode()
    def plain_logits(self, sequence: Tokens, last: int = 0) -> Any:
        """Return a row for each token, or for the `last` few, from one forward pass."""
        options = accepted(self.module, logits_to_keep=last)
        return self.module(torch.tensor([sequence], device=self.module.device), **options).logits[0, -last:]

    def weights_digest(self) -> str:
        """Hash a few values of each tensor that is in memory: any training changes those."""
        digest = hashlib.sha256()
        for weights in self.module.parameters():
            if not weights.is_meta:
                values = weights.detach().flatten()[:: max(weights.numel() // _HASHED_VALUES, 1)]
                digest.update(values.cpu().double().numpy().tobytes())
        return digest.hexdigest()

    def packable(self, sequences: Collection[Tokens]) -> list[Tokens]:
        """Return those that may be read in packs."""
        if not self.packs:
            return []
        fitting = [sequence for sequence in sequences if len(sequence) <= self._window]
        if len(fitting) < len(sequences) and not self._has_met_long_text:
            self._has_met_long_text = True
            notify(f"Texts beyond the network's window of {self._window} tokens need plain passes, which are slower.")
        return fitting

    def confirm_pack(self, logits: Logits, pack_size: int) -> bool:
        """Check a pass that is larger than any checked before, as a fault may show only beyond some size."""
        sequences, rows = logits
        suspects = set()
        longest = max(range(len(sequences)), key=lambda row: len(sequences[row]))
        if len(sequences[longest]) > self._checked_length:
            suspects.add(longest)
        if pack_size > self._checked_pack:
            suspects.add(len(sequences) - 1)
        agrees = all(self._agrees(([sequences[row]], rows[row : row + 1])) for row in suspects)
        # Only now, as memory may run out in the check.
        self._checked_length = max(self._checked_length, len(sequences[longest]))
        self._checked_pack = max(self._checked_pack, pack_size)
        return agrees

    def stop_packing(self) -> None:
        self.packs = False
        notify("This network cannot share long prefixes. Going on with plain forward passes, which are slower.")

    def _probe(self, seed: int) -> Tokens:
        count = self.module.get_input_embeddings().weight.shape[0]
        length = min(_PROBE_LENGTH, self.longest_text)
        # The lowest and highest ids are often special.
        return tuple(np.random.default_rng(seed).integers(count // 10, count // 2, length).tolist())

    @torch.inference_mode()
    def _check_plain_reading(self) -> None:
        text = self._probe(0)
        half = len(text) // 2
        rows = self.plain_logits(text)
        with_other_ending = self.plain_logits(text[:half] + self._probe(1)[half:])
        if distance(with_other_ending[:half], rows[:half]) > _BEYOND_DOUBT * self.tolerance:
            raise WordbetError(
                "This network is not causal: its bets depend on later words, as a masked model's do. " + USE_CAUSAL
            )
        # Passes of other shapes round otherwise, and no reading can be asked to do better than that.
        noise = distance(self.plain_logits(text[:half]), rows[:half])
        self.tolerance = min(max(self.tolerance, 3 * noise), 10 * self.tolerance)
        reading = PlainReading(self.module, 4 * len(text))
        passes = reading.read([text, text[:half], self._probe(1)[: half + 1]])
        if not all(self._agrees(logits, _BEYOND_DOUBT) for logits in passes):
            raise WordbetError(
                "This network's bets change with the length or number of the texts in a pass. "
                "Try dtype=float32, or enter it as a python: model."
            )

    @torch.inference_mode()
    def _packing_agrees(self) -> bool:
        """Read two texts in turns, so that anything that leaks from a token's neighbour in the row shows."""
        first = self._probe(0)[: self._window]
        second = first[:1] + self._probe(1)[1 : self._window]
        waves = [[first[:-3], second[:-3]], [first[:-2], second[:-2]], [first, second, first[:2]]]
        reading = PackedReading(self.module, 4 * len(first))
        try:
            return all(self._agrees(logits) for wave in waves for logits in reading.read(wave))
        except WordbetError:
            raise
        except Exception:  # An architecture may refuse a cache or a mask in any way.
            return False

    def _agrees(self, logits: Logits, leeway: float = 1) -> bool:
        sequences, rows = logits
        plain = torch.stack([self.plain_logits(sequence, last=1)[0] for sequence in sequences])
        return rows.shape == plain.shape and distance(rows, plain) <= leeway * self.tolerance


class Reader:
    """Remembers the tokens that it has read, where the network allows that."""

    def __init__(self, network: Network, tokens_per_pass: int) -> None:
        self._network = network
        self._plain = PlainReading(network.module, tokens_per_pass)
        self._packed = PackedReading(network.module, tokens_per_pass)

    @torch.inference_mode()
    def next_tokens(self, sequences: Sequence[Tokens]) -> Iterator[tuple[Tokens, np.ndarray]]:
        """Yield each distinct sequence, in any order, with the probability of every token after it."""
        left = set(sequences)
        for logits in self._packed_logits(self._network.packable(left)):
            left.difference_update(logits[0])
            yield from _probabilities(logits)
        for logits in self._plain.read(list(left)):
            yield from _probabilities(logits)

    def _packed_logits(self, sequences: list[Tokens]) -> Iterator[Logits]:
        """Stop early if packing turns out to be wrong."""
        try:
            for logits in self._packed.read(sequences):
                if not self._network.confirm_pack(logits, len(self._packed.tokens)):
                    self._network.stop_packing()
                    return
                yield logits
        except (RuntimeError, IndexError, ValueError) as error:
            if is_out_of_memory(error):
                raise
            self._network.stop_packing()


def rounding_of(module: Any) -> float:
    return _ROUNDING.get(module.dtype, _FULL_PRECISION_ROUNDING)


def is_out_of_memory(error: BaseException) -> bool:
    """PyTorch has a class for it only on some devices."""
    if isinstance(error, MemoryError | torch.OutOfMemoryError):
        return True
    signs = ("out of memory", "can't allocate memory", "not enough memory")
    return isinstance(error, RuntimeError) and any(sign in str(error) for sign in signs)


def _probabilities(logits: Logits) -> Iterator[tuple[Tokens, np.ndarray]]:
    sequences, rows = logits
    probabilities = rows.float().softmax(-1).cpu().numpy()
    # One logit that overflows spoils its whole row.
    _require_numbers(probabilities[:, 0].sum())
    return zip(sequences, probabilities, strict=True)


def distance(rows: Any, expected: Any) -> float:
    """Return the largest difference between two rows of logits, as a share of their spread."""
    rows, expected = (each.float().log_softmax(-1).clamp(min=-100) for each in (rows, expected))
    _require_numbers(float(expected.sum()))
    return float(((rows - expected).std(-1) / expected.std(-1).clamp(min=1e-3)).max())


def _require_numbers(total: float) -> None:
    if np.isnan(total):
        raise WordbetError("The network's outputs overflow at this precision. Try dtype=bfloat16 or dtype=float32.")


def _settings(config: Any, names: Sequence[str]) -> list[int]:
    values = [getattr(config, name, None) for name in names]
    return [value for value in values if isinstance(value, int) and value > 0]
