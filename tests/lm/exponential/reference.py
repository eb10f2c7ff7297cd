"""The paper's models as plain matrices, fitted by SciPy. Shares no code with the trainer."""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.special import log_softmax


def events_of(text, vocabulary):
    """Return (context, word id) for each word and `</s>`."""
    return [
        (sentence[:length], word)
        for sentence in text
        for length, word in enumerate([*vocabulary.encode(sentence).tolist(), vocabulary.end_id])
    ]


def history_of(context, vocabulary, order):
    return (vocabulary.start_id, *vocabulary.encode(context).tolist())[-(order - 1) :]


def suffixes(facts):
    return [tuple(facts[start:]) for start in range(len(facts) + 1)]


class DenseModel:
    """An event is (conditions, output, prior bets). Each pair of condition and output in training is a feature."""

    def __init__(self, events, alpha=0.5, sigma2=6.0):
        pairs = dict.fromkeys((condition, output) for conditions, output, _ in events for condition in conditions)
        self.features = {pair: index for index, pair in enumerate(pairs)}
        fired = np.array([self._fired(conditions, len(prior)) for conditions, _, prior in events])
        with np.errstate(divide="ignore"):
            log_priors = np.log([prior for _, _, prior in events])
        seen = np.arange(len(events)), [output for _, output, _ in events]
        counts = fired[seen].sum(axis=0)
        # A row for each event and output.
        rows = csr_array(fired.reshape(-1, len(pairs)))
        columns = rows.T

        def objective(halves):
            weights = np.subtract(*np.split(halves, 2))
            logs = log_softmax(log_priors + (rows @ weights).reshape(log_priors.shape), axis=1)
            slope = columns @ np.exp(logs).ravel() - counts + weights / sigma2
            value = -logs[seen].sum() + alpha * halves.sum() + weights @ weights / (2 * sigma2)
            return value, np.concatenate([alpha + slope, alpha - slope])

        start, precision = np.zeros(2 * len(pairs)), {"ftol": 1e-15, "gtol": 1e-8}
        halves = minimize(objective, start, jac=True, bounds=[(0, None)] * len(start), options=precision).x
        self.weights = np.subtract(*np.split(halves, 2))

    def distribution(self, conditions, prior):
        masses = prior * np.exp(self._fired(conditions, len(prior)) @ self.weights)
        return masses / masses.sum()

    def _fired(self, conditions, outputs):
        fired = np.zeros((outputs, len(self.features)))
        for condition in conditions:
            for output in range(outputs):
                if (condition, output) in self.features:
                    fired[output, self.features[condition, output]] = 1
        return fired
