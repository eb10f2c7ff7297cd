"""How well two figures go together, by Clarkson and Robinson's three coefficients."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

_COEFFICIENTS = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}


def correlations(x: ArrayLike, y: ArrayLike) -> dict[str, Any]:
    """Return `pearson`, `spearman`, `kendall` (tau-b) and `n`, over the n pairs in which both values are finite.

    The coefficients are None unless both figures vary.
    """
    pairs = np.array([x, y], np.float64)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    varies = (pairs != pairs[:, :1]).any(axis=1).all()
    found = {name: float(measure(*pairs).statistic) if varies else np.nan for name, measure in _COEFFICIENTS.items()}
    return {**{name: value if np.isfinite(value) else None for name, value in found.items()}, "n": pairs.shape[1]}
