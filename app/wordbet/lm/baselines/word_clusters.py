"""Word classes by the exchange algorithm: each word moves to the class that most raises the bigram likelihood."""

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.base.progress import report, track
from wordbet.lm.ngrams.counts import count_ngrams
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

MOST_CLASSES = 5000  # The class bigrams are a dense square.
_TEMPERATURES = (16.0, 11.0, 8.0, 6.0, 4.0, 3.0, 2.0, 1.0)  # in nats of the whole text's likelihood
_SETTLED = 0.002  # the share of words that still move when we stop
_LEAST_GAIN = 1e-6  # Rounding must not move a word back and forth.
_TABLE_SIZE = 1 << 20

# The rows of a sparse matrix: where each starts, the columns, and the counts.
Rows = tuple[Ints, Ints, Ints]


def cluster_words(
    text: Corpus, vocabulary: Vocabulary, classes: int, *, passes: int = 12, random_moves: bool = False, seed: int = 0
) -> Ints:
    """Return the class, 0..k-1, of each of the V words. None is empty, and k <= `classes`.

    With `random_moves`, annealing comes first: passes in which a word draws its class, the better the likelier.
    """
    bigrams = _bigram_counts(text, vocabulary)
    counts = np.asarray(bigrams.sum(axis=1), np.int64)
    words = np.argsort(-counts[: len(vocabulary)], kind="stable")
    words = words[counts[words] > 0]
    classes = max(min(classes, len(words)), 1)

    # The sentence boundary has a class to itself, after the words' classes.
    class_of = np.full(len(counts), classes, np.int64)
    class_of[words] = np.minimum(np.arange(len(words)), classes - 1)
    members = sparse.csr_array((np.ones(len(counts), np.int64), (np.arange(len(counts)), class_of)))
    pairs = (members.T @ bigrams @ members).toarray(order="C")
    state = (class_of, pairs, pairs.T.copy(), pairs.sum(axis=1))
    neighbours = (_rows(bigrams), _rows(bigrams.T.tocsr()))
    table = xlogy(*[np.arange(float(min(_TABLE_SIZE, counts.sum() + 1)))] * 2)

    random = np.random.default_rng(seed)
    for temperature in track("Clustering words", [*_TEMPERATURES * random_moves, *[0.0] * passes]):
        moves = _exchange(words, *neighbours, *state, table, temperature, random)
        if not temperature and moves <= _SETTLED * len(words):
            break
    report("Clustering words", 1, 1)

    # Words that the text lacks are like its rare ones, which fill the largest class.
    class_of[counts == 0] = np.bincount(class_of[words], minlength=1).argmax()
    return class_of[: len(vocabulary)].astype(np.int32)


def _bigram_counts(text: Corpus, vocabulary: Vocabulary) -> sparse.csr_array:
    """Count pairs over the words and one more symbol, which is both `<s>` and `</s>`."""
    ngrams = count_ngrams(text.stream(vocabulary), len(vocabulary) + 2, 2, start=vocabulary.start_id)
    trie = ngrams.trie
    boundary = vocabulary.end_id
    level = slice(1 + trie.symbol_count, None)
    cells = (np.minimum(trie.parents[level] - 1, boundary), trie.symbols[level])
    return sparse.csr_array((ngrams.counts[level], cells), shape=(boundary + 1, boundary + 1))


def _rows(matrix: sparse.csr_array) -> Rows:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.astype(np.int64)


@kernel
def _exchange(
    words: Ints,
    followers: Rows,
    leaders: Rows,
    class_of: Ints,
    pairs: Ints,
    transposed: Ints,
    totals: Ints,
    table: Floats,
    temperature: float,
    random: np.random.Generator,
) -> int:
    """Offer each word one move. The likelihood is Σ N(c, d) ln N(c, d) - 2 Σ N(c) ln N(c), plus a constant."""
    classes = len(totals) - 1
    moves = 0
    for word in words:
        after, repeats = _by_class(followers, word, class_of, classes)
        before, _ = _by_class(leaders, word, class_of, classes)
        count = after.sum() + repeats
        old = class_of[word]
        if totals[old] == count:
            continue  # It is alone in its class.
        _add(pairs, transposed, totals, old, before, after, repeats, -1)
        gains = np.zeros(classes)
        for other in range(classes + 1):
            if before[other]:
                _add_gains(gains, pairs[other], before[other], table)
            if after[other]:
                _add_gains(gains, transposed[other], after[other], table)
        for new in range(classes):
            # Both loops above touched the cell (new, new), each as if it were alone.
            own = pairs[new, new]
            gains[new] += _growth(own + before[new], after[new] + repeats, table) - _growth(own, after[new], table)
            gains[new] -= 2 * _growth(totals[new], count, table)
            if temperature:
                gains[new] -= temperature * np.log(random.standard_exponential())
        gains[old] += _LEAST_GAIN
        class_of[word] = gains.argmax()
        _add(pairs, transposed, totals, class_of[word], before, after, repeats, 1)
        moves += class_of[word] != old
    return moves


@kernel
def _by_class(neighbours: Rows, word: int, class_of: Ints, classes: int) -> tuple[Ints, int]:
    """Return how often each class is the word's neighbour, and apart from that, how often the word itself is."""
    starts, others, counts = neighbours
    found = np.zeros(classes + 1, np.int64)
    repeats = 0
    for index in range(starts[word], starts[word + 1]):
        if others[index] == word:
            repeats = counts[index]
        else:
            found[class_of[others[index]]] += counts[index]
    return found, repeats


@kernel
def _add(
    pairs: Ints, transposed: Ints, totals: Ints, target: int, before: Ints, after: Ints, repeats: int, sign: int
) -> None:
    for other in range(len(totals)):
        if after[other]:
            pairs[target, other] += sign * after[other]
            transposed[other, target] += sign * after[other]
        if before[other]:
            pairs[other, target] += sign * before[other]
            transposed[target, other] += sign * before[other]
    pairs[target, target] += sign * repeats
    transposed[target, target] += sign * repeats
    totals[target] += sign * (after.sum() + repeats)


@kernel
def _add_gains(gains: Floats, cells: Ints, added: int, table: Floats) -> None:
    for new in range(len(gains)):
        cell = cells[new]
        if cell + added < len(table):
            gains[new] += table[np.uint64(cell + added)] - table[np.uint64(cell)]
        else:
            gains[new] += (cell + added) * np.log(cell + added) - cell * np.log(max(cell, 1))


@kernel
def _growth(count: int, added: int, table: Floats) -> float:
    """Return how much n ln n grows when `added` joins `count`."""
    if count + added < len(table):
        return table[count + added] - table[count]
    return (count + added) * np.log(count + added) - count * np.log(max(count, 1))
