"""What a model adds to be trained and saved."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Self

from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from wordbet.lm.model import LanguageModel
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

if TYPE_CHECKING:
    from wordbet.lm.baselines.byte_ngram import ByteNgram
    from wordbet.text.documents import Document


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


@dataclass(frozen=True)
class ByteKind:
    """A KIND for the byte game, which needs no vocabulary."""

    options: type[TrainingOptions]
    train: Callable[[Sequence["Document"], Any], "ByteNgram"]
