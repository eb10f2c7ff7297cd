"""The paper's figure 1: optimism against the weights' mass, one mark a model."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from wordbet.base.files import replacing
from wordbet.lm.exponential.runs import GAMMA
from wordbet.studies.prediction.findings import GROUPS, of_families
from wordbet.studies.prediction.trials import WEIGHT_MASS, Outcome

_MARKS = (("^", "#e69f00"), (".", "#0072b2"), ("+", "#009e73"), ("x", "#d55e00"))


def draw_optimism(outcomes: Sequence[Outcome], path: Path) -> None:
    figure = Figure(figsize=(6, 4.2), layout="constrained")
    axes = figure.subplots()
    for (name, families), (marker, colour) in zip(GROUPS.items(), _MARKS, strict=True):
        if group := of_families(outcomes, families):
            masses = [outcome.statistics[WEIGHT_MASS] for outcome in group]
            optimism = [outcome.evaluation_entropy - outcome.train_entropy for outcome in group]
            axes.plot(masses, optimism, marker, color=colour, markersize=5, label=f"{name} ({len(group)})")
    axes.axline((0, 0), slope=GAMMA, color="grey", linewidth=0.8, zorder=1, label=f"γ = {GAMMA}")
    axes.set(xlabel=WEIGHT_MASS, ylabel="test minus training cross-entropy (nats)")
    axes.legend(frameon=False)
    # Text as text, and no date or random ids: the file is small, and the same for the same outcomes.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "wordbet"}), replacing(path) as scratch:
        figure.savefig(scratch, metadata={"Date": None})
