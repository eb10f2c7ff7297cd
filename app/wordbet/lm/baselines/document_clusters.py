"""Documents grouped by topic and style: k-means on the cosine of their tf-idf vectors."""

import numpy as np
from scipy import sparse

from wordbet.base.arrays import Floats, Ints
from wordbet.lm.baselines.passages import cut_into_runs
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

_RESTARTS = 10
_STEPS = 30
_RUNS_PER_CLUSTER = 10


def cluster_documents(text: Corpus, vocabulary: Vocabulary, clusters: int) -> Ints:
    """Return each sentence's cluster; some may stay empty. Too few documents are cut into runs of sentences."""
    documents = text.documents
    if documents[-1] + 1 < clusters:
        documents = cut_into_runs(documents, 0, max(len(text) // (_RUNS_PER_CLUSTER * clusters), 1))
    vectors = _tf_idf(np.repeat(documents, text.lengths), text.word_ids(vocabulary))
    random = np.random.default_rng(0)
    clusters = min(clusters, vectors.shape[0])
    tries = [_k_means(vectors, random.permutation(vectors.shape[0]), clusters) for _ in range(_RESTARTS)]
    return max(tries, key=lambda similarities: similarities.max(axis=1).sum()).argmax(axis=1)[documents]


def _tf_idf(documents: Ints, words: Ints) -> sparse.csr_array:
    vectors = sparse.csr_array((np.ones(len(words)), (documents, words)))
    rarity = np.log((vectors.shape[0] + 1) / np.bincount(vectors.indices)[vectors.indices])
    vectors.data = np.log1p(vectors.data) * rarity
    return sparse.diags_array((vectors * vectors).sum(axis=1) ** -0.5) @ vectors


def _k_means(vectors: sparse.csr_array, shuffled: Ints, clusters: int) -> Floats:
    """Start from the first documents of `shuffled`. Return the similarity of each document to each centre."""
    centres = vectors[shuffled[:clusters]].toarray()
    labels = np.empty(0, np.int64)
    for _ in range(_STEPS):
        similarities = vectors @ centres.T
        previous = labels
        labels = similarities.argmax(axis=1)
        if np.array_equal(previous, labels):
            break
        centres = (vectors.T @ np.eye(clusters)[labels]).T
        centres /= np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), np.finfo(float).tiny)
    return similarities
