"""What a sample remembers of its test text, for the scores that need more than the answers."""

import hashlib
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, NonNegativeInt, PositiveInt, ValidationError

from wordbet.base.arrays import Floats
from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.formats.items import Answers
from wordbet.game.words.sampling import Sampling
from wordbet.game.words.summary import TextFacts
from wordbet.text.corpus import Corpus
from wordbet.text.encodings import read_lines
from wordbet.text.normalisation import Normalisation
from wordbet.text.vocabulary import Vocabulary


class Reference(BaseModel):
    """A model's words-only ln bets on the whole test text: the control variate of `pp_text`."""

    name: str
    item_log_bets: list[float]  # in order of id
    word_log_bets: list[float]  # summed over each word's occurrences, in the order of `word_counts`


class Manifest(BaseModel):
    """How a sample was drawn, and from what text. It is as secret as the answers.

    Lists with one value per item are in order of id, from 1.
    """

    format: Literal[1] = 1
    sampling: Sampling
    seed: int
    normalisation: Normalisation
    text_digest: str
    sentences: int
    word_counts: dict[str, PositiveInt]
    item_sentences: list[int]
    item_positions: list[int]
    inclusions: list[float]
    reference: Reference | None = None
    history: NonNegativeInt = 0

    @property
    def window_seed(self) -> int:
        """The seed of sampled window ranks. The text goes into it, as an organizer's seed may be easy to guess."""
        digest = hashlib.sha256(f"{self.seed} {self.text_digest}".encode()).digest()
        return int.from_bytes(digest)

    def to_bytes(self) -> bytes:
        """Without a history, the file is as 0.1.0 wrote it."""
        return self.model_dump_json(exclude=None if self.history else {"history"}).encode()

    def missing_words(self, vocabulary: Vocabulary, common: Vocabulary | None = None) -> int:
        """Count the words that a bet on `<unk>` stands for: those that the vocabulary lacks.

        They are words of the test text or, for a system with a vocabulary of its own, of the campaign's `common` one.
        """
        words = set(self.word_counts)
        if common:
            words.update(common.words)
        return sum(vocabulary.find(word) is None for word in words - vocabulary.ids.keys())

    def facts(self, answers: Answers, vocabulary: Vocabulary, common: Vocabulary | None = None) -> TextFacts:
        """Return the facts for these answers, in their order."""
        in_range = ((answers.ids >= 1) & (answers.ids <= len(self.inclusions))).all()
        in_text = all(self.normalisation.word(word) in self.word_counts for word in answers.words)
        if not (in_range and in_text):
            raise WordbetError("The manifest belongs to another sample than these answers.")
        words = vocabulary.encode(self.word_counts)
        counts = np.array(list(self.word_counts.values()))
        if self.reference:
            controls = np.array(self.reference.item_log_bets)[answers.ids - 1]
            totals = np.array(self.reference.word_log_bets)
        else:  # The text's own unigram stands in.
            shares = np.bincount(words, counts, len(vocabulary)) / counts.sum()
            controls = np.log(shares[vocabulary.encode(answers.words)])
            totals = counts * np.log(shares[words])
        known = words != vocabulary.unknown_id
        return TextFacts(
            missing_words=self.missing_words(vocabulary, common),
            inclusions=np.array(self.inclusions)[answers.ids - 1],
            controls=controls,
            control_mean=totals.sum() / counts.sum(),
            known_control_mean=totals[known].sum() / max(counts[known].sum(), 1),
        )


def read_manifest(path: Path) -> Manifest:
    """Read the `manifest.json` of a sample, or say why the file is none."""
    try:
        return Manifest.model_validate_json("\n".join(read_lines(path)))
    except ValidationError as error:
        raise WordbetError(f"{path.name} is not a manifest from `wordbet sample`: {describe_invalid(error)}") from None


def write_manifest(manifest: Manifest, path: Path) -> None:
    path.write_bytes(manifest.to_bytes())


def reference_of(name: str, log_bets: Floats, text: Corpus, manifest: Manifest) -> Reference:
    """Condense a model's ln bet on each word of the test text."""
    require_bets(log_bets)
    totals = np.bincount(text.tokens, log_bets, len(text.spellings))
    total_of = dict(zip(text.spellings, totals.tolist(), strict=True))
    answer_places = text.offsets[manifest.item_sentences] + manifest.item_positions
    return Reference(
        name=name,
        item_log_bets=log_bets[answer_places].tolist(),
        word_log_bets=[total_of[word] for word in manifest.word_counts],
    )


def require_bets(log_bets: Floats) -> None:
    """Refuse a reference model whose ln bets are not all finite."""
    if not np.isfinite(log_bets).all():
        raise WordbetError("A reference model must bet on every word of the test text, and this one has zero bets.")
