"""What a model adds to be trained and saved."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from wordbet.lm.model import LanguageModel
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


class TrainingOptions(BaseModel):
    """Each field, with its description, becomes an option of `wordbet train KIND`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class ModelState:
    """All that a model file holds, besides the vocabulary."""

    settings: dict[str, Any] = field(default_factory=dict)  # JSON values
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    parts: dict[str, "Baseline"] = field(default_factory=dict)


class Baseline(LanguageModel):
    # The name in model files; `wordbet.lm.kinds` maps it to the class.
    stored_as: ClassVar[str]

    @abstractmethod
    def state(self) -> ModelState: ...

    @classmethod
    @abstractmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        """Rebuild the model. Raise ValueError or KeyError if the arrays do not fit together."""

    def training_figures(self) -> dict[str, Any]:
        """Return what `train` prints about the run."""
        return {}


@dataclass(frozen=True)
class Kind:
    """A KIND of `wordbet train`."""

    options: type[TrainingOptions]
    train: Callable[[Corpus, Vocabulary, Any], Baseline]
