"""p(w | h) = Σ weight · p_part(w | h)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.lm.baseline import Baseline, ModelState
from wordbet.lm.model import TextBets
from wordbet.text.context import Context, history_of, with_history
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


class MixtureModel(Baseline):
    """The parts have the same words as the mixture, in any order."""

    stored_as = "mixture"

    def __init__(self, vocabulary: Vocabulary, parts: Sequence[Baseline], weights: Floats) -> None:
        if weights.shape != (len(parts),) or not np.isclose(weights.sum(), 1) or weights.min() < 0:
            raise ValueError("the weights do not fit the parts")
        if any(len(part.vocabulary) != len(vocabulary) for part in parts):
            raise ValueError("the parts do not fit the vocabulary")
        self.vocabulary = vocabulary
        self.parts = parts
        self.weights = weights
        self.uses_history = any(part.uses_history for part in parts)
        self._orders = [np.array([*map(part.vocabulary.ids.__getitem__, vocabulary.words), -1]) for part in parts]

    def part_distributions(self, context: Context) -> Floats:
        spelled = with_history(self._spelled(context), map(self._spelled, history_of(context)))
        return np.array([p.distribution(spelled)[order] for p, order in zip(self.parts, self._orders, strict=True)])

    def part_text_bets(self, text: Corpus) -> TextBets:
        """Return bets with a row for each part."""
        scored = [part.text_bets(text) for part in self.parts]
        return TextBets(np.array([each.bets for each in scored]), np.array([each.end_bets for each in scored]))

    def distribution(self, context: Context) -> Floats:
        return self._mix(self.part_distributions(context))

    def text_bets(self, text: Corpus) -> TextBets:
        scored = self.part_text_bets(text)
        return TextBets(self._mix(scored.bets), self._mix(scored.end_bets))

    def _spelled(self, words: Sequence[str]) -> list[str]:
        return [self.vocabulary.words[word] for word in self.vocabulary.encode(words)]

    def _mix(self, rows: Floats) -> Floats:
        # A matrix product may round each column differently, which would break ties between words.
        return (self.weights[:, None] * rows).sum(axis=0)

    def training_figures(self) -> dict[str, Any]:
        return {"weights": self.weights.round(4).tolist()}

    def state(self) -> ModelState:
        return ModelState({}, {"weights": self.weights}, {str(index): part for index, part in enumerate(self.parts)})

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        return cls(vocabulary, [state.parts[str(index)] for index in range(len(state.parts))], state.arrays["weights"])
