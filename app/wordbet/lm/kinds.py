"""Every kind of model, by name. A module is imported only when its kind is used."""

from collections.abc import Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from wordbet.base.errors import WordbetError, describe_invalid

if TYPE_CHECKING:
    from wordbet.lm.baseline import Baseline, Kind, TrainingOptions
    from wordbet.lm.baselines.byte_ngram import ByteKind, ByteNgram
    from wordbet.text.corpus import Corpus
    from wordbet.text.documents import Document
    from wordbet.text.vocabulary import Vocabulary

# KIND of `wordbet train` -> its Kind
KINDS = {
    "kneser-ney": "wordbet.lm.baselines.kneser_ney:KIND",
    "katz": "wordbet.lm.baselines.katz:KIND",
    "variable": "wordbet.lm.baselines.variable:KIND",
    "multigram": "wordbet.lm.baselines.multigram:KIND",
    "class": "wordbet.lm.baselines.classes:KIND",
    "cache": "wordbet.lm.baselines.cache:KIND",
    "mixture": "wordbet.lm.baselines.mixture:KIND",
    "weighted-average": "wordbet.lm.baselines.weighted_average:KIND",
    "word-domain": "wordbet.lm.baselines.word_domain.model:KIND",
    "reduced": "wordbet.lm.baselines.reduced:KIND",
    "system-a": "wordbet.lm.baselines.system_a.model:KIND",
    "system-b": "wordbet.lm.baselines.systems_b_and_c:SYSTEM_B",
    "system-c": "wordbet.lm.baselines.systems_b_and_c:SYSTEM_C",
    "exponential": "wordbet.lm.exponential.ngram:KIND",
    "class-s": "wordbet.lm.exponential.class_models:KIND_S",
    "class-m": "wordbet.lm.exponential.class_models:KIND_M",
    "class-l": "wordbet.lm.exponential.class_models:KIND_L",
    "mdi": "wordbet.lm.exponential.mdi:KIND",
}
BYTE_KINDS = {"byte-ngram": "wordbet.lm.baselines.byte_ngram:KIND"}

# Baseline.stored_as -> its class. These names are in users' files, so they never change.
STORED_CLASSES = {
    "backoff": "wordbet.lm.ngrams.backoff:BackoffModel",
    "multigram": "wordbet.lm.baselines.multigram:Multigram",
    "class": "wordbet.lm.baselines.classes:ClassModel",
    "cache": "wordbet.lm.baselines.cache:CacheModel",
    "mixture": "wordbet.lm.baselines.mixture:MixtureModel",
    "weighted-average": "wordbet.lm.baselines.weighted_average:WeightedAverageModel",
    "word-domain": "wordbet.lm.baselines.word_domain.model:WordDomainModel",
    "system-a": "wordbet.lm.baselines.system_a.model:SystemA",
    "exponential-class": "wordbet.lm.exponential.class_models:ExponentialClassModel",
    "mdi": "wordbet.lm.exponential.mdi:MdiModel",
}

FEWEST_TRAINING_WORDS = 10
USE_WORD_GAME = "Give --game words, with --vocabulary or --training."


def find_kind(name: str) -> "Kind":
    if name not in KINDS:
        raise _no_such_kind(name, KINDS)
    return resolve_name(KINDS[name])


def find_any_kind(name: str) -> "Kind | ByteKind":
    """Find a kind of either game."""
    kinds = KINDS | BYTE_KINDS
    if name not in kinds:
        raise _no_such_kind(name, kinds)
    return resolve_name(kinds[name])


def training_options(kind: str, options: dict[str, Any]) -> "TrainingOptions":
    try:
        return find_any_kind(kind).options.model_validate(options)
    except ValidationError as error:
        raise WordbetError(f"Wrong options for {kind}: {describe_invalid(error)}") from None


def train(kind: str, text: "Corpus", vocabulary: "Vocabulary", /, **options: Any) -> "Baseline":
    checked = training_options(kind, options)
    if len(text.tokens) < FEWEST_TRAINING_WORDS:
        raise WordbetError(
            f"The training text is too small: it has {len(text.tokens)} words, "
            f"and a model needs at least {FEWEST_TRAINING_WORDS}."
        )
    return find_kind(kind).train(text, vocabulary, checked)


def train_on_documents(kind: str, documents: "Sequence[Document]", /, **options: Any) -> "ByteNgram":
    """Train a kind of the byte game."""
    byte_kind: ByteKind = resolve_name(BYTE_KINDS[kind])
    return byte_kind.train(documents, training_options(kind, options))


def _no_such_kind(name: str, kinds: dict[str, str]) -> WordbetError:
    return WordbetError(f"There is no model kind {name!r}. The kinds are: {', '.join(kinds)}.")
