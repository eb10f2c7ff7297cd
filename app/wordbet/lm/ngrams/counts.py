"""The one n-gram counter."""

from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.base.progress import track
from wordbet.lm.ngrams.trie import NgramTrie


@dataclass(frozen=True)
class NgramCounts:
    trie: NgramTrie
    counts: Ints  # occurrences of each node. The unigram `<s>` is counted too, though it is no event


def count_ngrams(stream: Ints, symbol_count: int, order: int, *, start: int) -> NgramCounts:
    """Count n-grams of 1 to `order` symbols. None has the symbol `start` after its first place.

    The trie is shallower than `order` if every sentence is shorter.
    """
    symbols: list[Ints] = [np.array([-1]), np.arange(symbol_count)]
    parents: list[Ints] = [np.array([-1]), np.zeros(symbol_count, np.int32)]
    counts: list[Ints] = [np.array([len(stream)]), np.bincount(stream, minlength=symbol_count)]
    continues = np.append(stream[1:] != start, False)
    ends = np.arange(len(stream), dtype=np.int32)
    nodes = stream.astype(np.int64) + 1
    node_count = 1 + symbol_count
    for _ in track("Counting n-grams", range(1, order)):
        extended = continues[ends]
        ends = ends[extended] + 1
        keys, nodes, key_counts = np.unique(
            nodes[extended] * symbol_count + stream[ends], return_inverse=True, return_counts=True
        )
        nodes += node_count
        node_count += len(keys)
        symbols.append((keys % symbol_count).astype(np.int32))
        parents.append((keys // symbol_count).astype(np.int32))
        counts.append(key_counts)
    return NgramCounts(NgramTrie.link(np.concatenate(symbols), np.concatenate(parents)), np.concatenate(counts))
