"""How well two figures go together, by Clarkson and Robinson's three coefficients."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def correlations(x: ArrayLike, y: ArrayLike) -> dict[str, Any]:
    """Return `pearson`, `spearman`, `kendall` (tau-b) and `n`, over the n pairs in which both values are finite.

    The coefficients are None unless both figures vary.
    """
    from scipy import stats  # It would add a third to the server's start.

    measures = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}
    pairs = np.array([x, y], np.float64)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    both_vary = (pairs != pairs[:, :1]).any(axis=1).all()
    coefficients = {}
    for name, measure in measures.items():
        value = float(measure(*pairs).statistic) if both_vary else np.nan
        coefficients[name] = value if np.isfinite(value) else None
    return {**coefficients, "n": pairs.shape[1]}
