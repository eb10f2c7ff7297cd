"""The options of `evaluate`, and the trial that they make of a text."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.base.notices import notify, notify_of
from wordbet.game.bytes.passages import (
    LEAST_PASSAGE_BYTES,
    USUAL_PASSAGE_BYTES,
    USUAL_PASSAGES,
    draw_passages,
    whole_passages,
)
from wordbet.game.dice import SEED_LIMIT, Dice
from wordbet.offline.byte_trial import ByteTrial
from wordbet.offline.trial import Trial
from wordbet.text.documents import Document, documents_of, read_documents

if TYPE_CHECKING:
    from wordbet.text.corpus import Corpus
    from wordbet.text.vocabulary import Vocabulary

# A path, or the documents themselves: in a list, or by their domain.
Text = str | os.PathLike[str] | Iterable[str] | Mapping[str, str | Iterable[str]]

_OWN_OPTIONS = {
    "bytes": ("step", "passages", "passage_bytes"),
    "words": ("vocabulary", "training", "items", "top", "raw", "lowercase", "strip_punctuation"),
}
_OPTIONS_OF_FILES = ("column", "domain_column", "encoding")
_USUAL_ITEMS = 10_000
_USUAL_TOP = 5_000
_TRAINING_VOCABULARY_SIZE = 20_000
_LONGEST_PATH = 255
_SCHEMES = ("hf:", "python:", "pipe:")


class Options(BaseModel):
    """Each is a flag of the command, and an argument of the function. None or False means that it is not given."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    game: Literal["bytes", "words"] = "bytes"
    column: str | None = None
    domain_column: str | None = None
    encoding: str | None = None
    seed: int | None = Field(None, ge=0, lt=SEED_LIMIT)

    step: bool = False
    passages: int | None = Field(None, ge=1)
    passage_bytes: int | None = Field(None, ge=LEAST_PASSAGE_BYTES)

    vocabulary: Path | None = None
    training: Path | None = None
    items: int | None = Field(None, ge=1)
    top: int | None = Field(None, ge=0)
    raw: str | None = None
    lowercase: bool = False
    strip_punctuation: bool = False

    def given(self, names: Iterable[str]) -> list[str]:
        """Return the flags of those that are given."""
        values = self.model_dump(exclude_defaults=True)
        return [f"--{name.replace('_', '-')}" for name in names if name in values]


def checked_options(**values: Any) -> Options:
    try:
        options = Options(**values)
    except ValidationError as error:
        raise WordbetError(f"Wrong options: {describe_invalid(error)}.") from None
    other_game = "words" if options.game == "bytes" else "bytes"
    if foreign := options.given(_OWN_OPTIONS[other_game]):
        raise WordbetError(
            f"Only the game of {other_game} has {' and '.join(foreign)}. Give --game {other_game}, or leave that out."
        )
    return options


def trial_of(text: Text, options: Options) -> Trial[Any]:
    source = _path_or_documents(text, options)
    return _byte_trial(source, options) if options.game == "bytes" else _word_trial(source, options)


def _path_or_documents(text: Text, options: Options) -> Path | list[Document]:
    if not isinstance(text, str | os.PathLike):
        if of_files := options.given(_OPTIONS_OF_FILES):
            raise WordbetError(f"Only a text in files has {' and '.join(of_files)}. Leave that out.")
        documents = documents_of(text)
        if all(_is_file_or_model(document.text) for document in documents):
            notify_of(
                [
                    "The strings look like names of files or models, but are read as the text itself. "
                    "The text comes first; for files, give the path of their folder."
                ]
            )
        return documents
    name = os.fspath(text)
    # Not `Path.exists`, which raises for a whole text that was given by mistake.
    if os.path.exists(name):  # noqa: PTH110
        return Path(name)
    hint = ""
    if name.startswith(_SCHEMES):
        hint = " The text comes first, and then the models."
    elif "\n" in name or len(name) > _LONGEST_PATH or name.count(" ") > 2:
        hint = " In Python, a string is a path: give the text itself as a list of strings."
    raise WordbetError(f"There is no file or folder {name[:_LONGEST_PATH]!r}.{hint}")


def _is_file_or_model(text: bytes) -> bool:
    return len(text) <= _LONGEST_PATH and (text.decode().startswith(_SCHEMES) or os.path.exists(text))  # noqa: PTH110


def _byte_trial(source: Path | list[Document], options: Options) -> ByteTrial:
    is_sample = options.passages is not None or options.passage_bytes is not None
    if options.seed is not None and not is_sample:
        notify_of(["The seed changes nothing, since the whole text is read. For a sample, give --passages."])
    if isinstance(source, Path):
        documents = read_documents(
            source, column=options.column, domain_column=options.domain_column, encoding=options.encoding
        )
    else:
        documents = source
    if not is_sample:
        return ByteTrial(whole_passages(documents), step=options.step, seed=None)
    seed = options.seed or 0
    count = options.passages or USUAL_PASSAGES
    passages = draw_passages(documents, count, options.passage_bytes or USUAL_PASSAGE_BYTES, Dice(seed))
    return ByteTrial(passages, step=options.step, seed=seed)


def _word_trial(source: Path | list[Document], options: Options) -> Trial[Any]:
    # Late, since the byte game needs none of them.
    from wordbet.formats.sample.draw import SamplePlan
    from wordbet.game.words.sampling import distinct_sentences
    from wordbet.lm.unknown_words import full_vocabulary_warnings
    from wordbet.offline.word_trial import WordTrial
    from wordbet.text.normalisation import Normalisation
    from wordbet.text.style import declared_style
    from wordbet.text.vocabulary import most_frequent, read_vocabulary

    normalisation = Normalisation(options.lowercase, options.strip_punctuation)
    if options.vocabulary and not options.training:
        vocabulary = read_vocabulary(options.vocabulary, normalisation)
        style = declared_style(options.vocabulary, vocabulary)
    elif options.training and not options.vocabulary:
        training = _corpus(options.training, options.model_copy(update={"domain_column": None}), None)
        notify_of(training.warnings)
        vocabulary = most_frequent(training.word_counts(), _TRAINING_VOCABULARY_SIZE, normalisation)
        notify_of(full_vocabulary_warnings(training, vocabulary))
        style = None
    else:
        raise WordbetError(
            "The word game needs either --vocabulary, a file of one word a line, "
            f"or --training, a text whose {_TRAINING_VOCABULARY_SIZE:,} commonest words are taken."
        )
    corpus = _corpus(source, options, vocabulary)
    items = options.items or min(_USUAL_ITEMS, len(distinct_sentences(corpus.tokens, corpus.offsets)))
    top = _USUAL_TOP if options.top is None else options.top
    return WordTrial(corpus, vocabulary, style, SamplePlan(items, seed=options.seed or 0), top)


def _corpus(source: Path | list[Document], options: Options, vocabulary: "Vocabulary | None") -> "Corpus":
    from tempfile import TemporaryDirectory

    import orjson

    from wordbet.text.normalisation import Normalisation
    from wordbet.text.reading import read_corpus

    with TemporaryDirectory() as folder:
        path = source if isinstance(source, Path) else Path(folder, "texts")
        if not isinstance(source, Path):
            # As a file, they are read by the very rules of `sample`.
            path.write_bytes(orjson.dumps([{"text": each.text.decode(), "domain": each.domain} for each in source]))
        corpus = read_corpus(
            path,
            Normalisation(options.lowercase, options.strip_punctuation),
            options.raw,
            options.encoding,
            column=options.column,
            vocabulary=vocabulary,
            domain_column=options.domain_column,
        )
    said = corpus.recognised if path is source else " ".join(corpus.notes)
    if said:
        notify(said)
    return corpus
