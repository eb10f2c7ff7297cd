"""Reading with a network that is given whole windows. It is faster than play, but trusts it not to look ahead."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wordbet.base.arrays import Floats, offsets_of
from wordbet.game.bytes.bets import bits_of
from wordbet.lm.tokens.model import Network, Passages, Reading, Window

# Windows of like length are looked for among so many tokens. An interruption loses at most those.
_POOL_TOKENS = 1 << 14
_LEAST_FILLED_SHARE = 0.8


class Span(NamedTuple):
    """One window. It bets on the tokens from `first` to `end`, and reads those from `begin` to the last but one."""

    begin: int
    first: int
    end: int
    # Where it does, `begin` is one before the passage, and stands for the start token.
    opens_passage: bool

    @property
    def length(self) -> int:
        return self.end - 1 - self.begin


def read_in_one_pass(network: Network, passages: Passages, done: int = 0) -> Iterator[Reading]:
    """Yield the bits of all tokens from `done` on, which must be 0 or come from an earlier reading."""
    spans = (span for span in _spans(passages, network.window) if span.first >= done)
    for pool in _pools(spans):
        *earlier, last = _batches(network, pool)
        for batch in earlier:
            yield Reading(_read(network, passages, batch), done=pool[0].first)
        yield Reading(_read(network, passages, last), done=pool[-1].end)


def _spans(passages: Passages, window: Window) -> Iterator[Span]:
    for start, stop in pairwise(map(int, passages.offsets)):
        first = min(start + window.length, stop)
        if first > start:
            yield Span(start - 1, start, first, opens_passage=True)
        while first < stop:
            if window.overlap is None:
                # As in lm-evaluation-harness, the last window reaches back until it is full.
                end = min(first + window.length, stop)
                begin = end - 1 - window.length
            else:
                begin = first - window.overlap
                end = min(begin + window.length + 1, stop)
            yield Span(begin, first, end, opens_passage=False)
            first = end


def _pools(spans: Iterator[Span]) -> Iterator[list[Span]]:
    """Pools start with one window and grow, so that a fault shows at once, and so does a model that has changed."""
    pool: list[Span] = []
    size = 0
    wanted = 1
    for span in spans:
        pool.append(span)
        size += span.length
        if size >= wanted:
            yield pool
            wanted = min(2 * size, _POOL_TOKENS)
            pool = []
            size = 0
    if pool:
        yield pool


def _batches(network: Network, pool: Sequence[Span]) -> list[list[Span]]:
    batches: list[list[Span]] = []
    for span in sorted(pool, key=lambda span: -span.length):
        if batches and _fits(network, batches[-1], span):
            batches[-1].append(span)
        else:
            batches.append([span])
    return batches


def _fits(network: Network, batch: Sequence[Span], span: Span) -> bool:
    width = batch[0].length
    return len(batch) < network.texts_per_pass(width) and span.length >= _LEAST_FILLED_SHARE * width


def _read(network: Network, passages: Passages, batch: Sequence[Span]) -> list[tuple[int, Floats]]:
    # What comes later changes no bet, so padding needs no mask.
    tokens = np.full((len(batch), batch[0].length), network.window.start_token, np.int64)
    wanted = np.zeros(tokens.shape, bool)
    for row, span in enumerate(batch):
        skipped = int(span.opens_passage)
        tokens[row, skipped : span.length] = passages.tokens[span.begin + skipped : span.end - 1]
        wanted[row, span.first - 1 - span.begin : span.length] = True
    truths = np.concatenate([passages.tokens[span.first : span.end] for span in batch])
    bits = np.empty(len(truths))
    scored = 0
    for logits in network.logits_at(tokens, wanted):
        some = slice(scored, scored + len(logits))
        bits[some] = bits_of(logits, truths[some])
        scored = some.stop
    offsets = offsets_of(wanted.sum(axis=1))
    return [(span.first, run) for span, run in zip(batch, np.split(bits, offsets[1:-1]), strict=True)]
