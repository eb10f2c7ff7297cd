"""A campaign's language and normalisation, which a model of ordinary text must know to bet on its words."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.base.files import replacing
from wordbet.text.encodings import read_lines
from wordbet.text.escapes import unescaped
from wordbet.text.normalisation import UNKNOWN
from wordbet.text.vocabulary import Vocabulary

STYLE_FILE = "text-style.json"

# Those whose punctuation can be written as ordinary text again.
WrittenLanguage = Literal["fr", "en"]

_LANGUAGE_NAMES = {"en": "English", "fr": "French"}
# Common in one language, and no words of the other.
_TELLING_WORDS: dict[WrittenLanguage, str] = {
    "en": "the of and to that is was with for his her he she it they this which have from not would been 's n't",
    "fr": "le la les des du et est une que qui dans pour pas il elle je nous vous avec sur était être l' d' qu'",
}
# A folded vocabulary may still have a few placeholders in capitals. The Treebank's for a number is never counted.
_ANY_NUMBER = "N"
_MOST_EXCEPTIONS = 0.002


@dataclass(frozen=True)
class TextStyle:
    language: WrittenLanguage
    lowercase: bool
    strip_punctuation: bool

    def __str__(self) -> str:
        case = "case folded" if self.lowercase else "cased"
        punctuation = "without punctuation" if self.strip_punctuation else "with punctuation"
        return f"{_LANGUAGE_NAMES[self.language]}, {case}, {punctuation}"


class DeclaredStyle(BaseModel):
    """What a campaign's settings say, as `download` saves it beside the vocabulary."""

    format: Literal[1] = 1
    vocabulary: str  # its digest, so that the file is never taken for another campaign's
    language: str | None
    lowercase: bool
    strip_punctuation: bool
    top: int | None = None  # the longest list that it accepts

    def write(self, path: Path) -> None:
        with replacing(path) as scratch:
            scratch.write_text(self.model_dump_json(indent=2) + "\n", "utf-8")


def declared_style(vocabulary_file: Path, vocabulary: Vocabulary) -> DeclaredStyle | None:
    """Return the style that was downloaded with this vocabulary, if any."""
    path = vocabulary_file.with_name(STYLE_FILE)
    if not path.is_file():
        return None
    try:
        declared = DeclaredStyle.model_validate_json("\n".join(read_lines(path)))
    except ValidationError as error:
        raise WordbetError(f"{path} is damaged ({describe_invalid(error)}). Download it again, or delete it.") from None
    return declared if declared.vocabulary == vocabulary.digest else None


def inferred_style(vocabulary: Vocabulary) -> TextStyle:
    """Tell the style from which words the vocabulary has. English is assumed where nothing speaks for French."""
    words = [unescaped(word) for word in vocabulary.words if word not in (UNKNOWN, _ANY_NUMBER)]
    folded = {word.casefold() for word in words}
    evidence = {language: len(folded.intersection(some.split())) for language, some in _TELLING_WORDS.items()}
    with_capitals = sum(word != word.lower() for word in words)
    with_small_letters = sum(word != word.upper() for word in words)
    return TextStyle(
        language="fr" if evidence["fr"] > evidence["en"] else "en",
        # Speech recognisers fold to capitals.
        lowercase=min(with_capitals, with_small_letters) <= _MOST_EXCEPTIONS * len(vocabulary),
        strip_punctuation=folded.isdisjoint(".,"),
    )


def campaign_style(vocabulary: Vocabulary, declared: DeclaredStyle | None) -> tuple[TextStyle, str]:
    """Return the style, and where it comes from.

    A text may have been folded or stripped before the organizer uploaded it, so the vocabulary is always consulted.
    """
    inferred = inferred_style(vocabulary)
    if declared is None:
        return inferred, "inferred from the vocabulary"
    language = next((each for each in _TELLING_WORDS if each == declared.language), None)
    style = TextStyle(
        language=language or inferred.language,
        lowercase=declared.lowercase or inferred.lowercase,
        strip_punctuation=declared.strip_punctuation or inferred.strip_punctuation,
    )
    is_declared = {
        "language": language is not None,
        "case": style.lowercase == declared.lowercase,
        "punctuation": style.strip_punctuation == declared.strip_punctuation,
    }
    guessed = ", ".join(name for name, known in is_declared.items() if not known)
    return style, f"inferred from the vocabulary: {guessed}" if guessed else "as the campaign says"
