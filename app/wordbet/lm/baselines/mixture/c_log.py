"""Mixture weights that maximise Clarkson and Robinson's c_log: the mean of (1 - λ) log bet - λ entropy."""

import numpy as np
from scipy import optimize, special

from wordbet.base.arrays import Floats
from wordbet.base.progress import track
from wordbet.lm.baselines.mixture.model import MixtureModel
from wordbet.text.corpus import Corpus

_MOST_BETS = 50_000_000
_MOST_CONTEXTS = 1000
_LOGIT_RANGE = (-20, 20)


def c_log_weights(mixture: MixtureModel, held: Corpus, entropy_weight: float) -> Floats:
    """As a list is scored: on words, renormalised without `</s>`. Entropy needs whole distributions, so is sampled."""
    scored = mixture.part_text_bets(held)
    ends = held.offsets[1:] + np.arange(len(held))
    bets = np.delete(scored.bets, ends, axis=1)
    masses = 1 - np.delete(scored.end_bets, ends, axis=1)
    distributions = _sampled_distributions(mixture, held)
    sampled_masses = distributions.sum(axis=2)

    def loss(logits: Floats) -> tuple[float, Floats]:
        weights = special.softmax(logits)
        mixed_bets = weights @ bets
        mixed_masses = weights @ masses
        log_bet = np.log(mixed_bets / mixed_masses).mean()
        log_bet_slopes = (bets / mixed_bets - masses / mixed_masses).mean(axis=1)

        totals = (weights @ sampled_masses)[:, None]
        mixed = np.tensordot(weights, distributions, 1) / totals
        surprises = -np.log(np.maximum(mixed, np.finfo(float).tiny))
        entropies = (mixed * surprises).sum(axis=1, keepdims=True)
        entropy_slopes = np.tensordot(distributions, (surprises - entropies) / totals, 2) / len(totals)

        slopes = entropy_weight * entropy_slopes - (1 - entropy_weight) * log_bet_slopes
        value = entropy_weight * entropies.mean() - (1 - entropy_weight) * log_bet
        return value, weights * (slopes - weights @ slopes)

    start = np.log(mixture.weights)
    best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[_LOGIT_RANGE] * len(start))
    return special.softmax(best.x)


def _sampled_distributions(mixture: MixtureModel, held: Corpus) -> Floats:
    """Return bets by part, context and word."""
    parts = len(mixture.parts)
    words = len(mixture.vocabulary)
    count = min(max(_MOST_BETS // (parts * words), 1), _MOST_CONTEXTS, len(held.tokens))
    places = np.random.default_rng(0).choice(len(held.tokens), count, replace=False)
    sentences = np.searchsorted(held.offsets, places, side="right") - 1
    distributions = np.empty((parts, count, words))
    for at in track("Measuring entropy", range(count)):
        context = held.sentence(sentences[at])[: places[at] - held.offsets[sentences[at]]]
        distributions[:, at] = mixture.part_distributions(context)[:, :-1]
    return distributions
