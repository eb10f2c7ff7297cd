"""Saved models as parts of another."""

from pathlib import Path

from wordbet.base.errors import WordbetError
from wordbet.lm.baseline import Baseline
from wordbet.lm.storage import load_model
from wordbet.text.vocabulary import Vocabulary


def load_part(path: Path, vocabulary: Vocabulary) -> Baseline:
    """Load a model that bets on the vocabulary's words, in any order."""
    model = load_model(path)
    if model.rank_only:
        raise WordbetError(f"The model {path.name} is rank-only: it has no bets to mix.")
    if unshared := set(model.vocabulary.words) ^ set(vocabulary.words):
        raise WordbetError(
            f"The model {path.name} has another vocabulary: {len(unshared):,} word(s), such as {min(unshared)!r}, "
            "are in only one of the two. Train it on the same vocabulary."
        )
    return model
