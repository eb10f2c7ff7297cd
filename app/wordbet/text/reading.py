"""A user's text, tokenised or raw, as a corpus."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.base.errors import WordbetError
from wordbet.text.archives import MOST_TEXT_FILES, Place, read_members
from wordbet.text.compression import DEFAULT_LIMITS, ReadLimits
from wordbet.text.corpus import Corpus
from wordbet.text.corpus_shapes import PLAIN, Shape, shape_of
from wordbet.text.domains import DomainColumn, completed, domain_of_place, lookalike_warnings
from wordbet.text.errors import UnreadableFile, printable
from wordbet.text.languages import SEGMENT_FIRST, Language, parse_language
from wordbet.text.normalisation import DEFAULT_NORMALISATION, Normalisation
from wordbet.text.tokenisation import paragraphs_of, tokenise
from wordbet.text.vocabulary import Vocabulary

_RAW_SHARE = 0.03
_PUNCTUATION = ".,;:!?।॥،؛؟۔։።"
_MARKER = re.compile(r"</?s>", re.IGNORECASE)
_FIELD = re.compile(r"[^ \t]+")
# Longer than a word of Chinese or Japanese, or of the scripts from Thai to Khmer; or a mark with letters on both sides.
_UNSEGMENTED = re.compile(r"[\u3040-\u30fa\u3400-\u9fff]{12}|[\u0e00-\u109f\u1780-\u17ff]{30}|\w[。，、！？]")


def read_corpus(
    path: Path,
    normalisation: Normalisation = DEFAULT_NORMALISATION,
    raw: Language | None = None,
    encoding: str | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
    *,
    name: str | None = None,
    column: str | None = None,
    domain_column: str | None = None,
    vocabulary: Vocabulary | None = None,
) -> Corpus:
    """Read tokenised sentences, or prose in the language `raw`. A word that `vocabulary` has is never split.

    Notes and warnings call the text by its `name`, such as "the test text", or else by its file's.
    """
    splitter = _Splitter(parse_language(raw) if raw else None, vocabulary)
    shapes: Counter[str] = Counter()
    domain_finder = DomainColumn(domain_column)
    stretches = _DomainStretches()

    def sentences() -> Iterator[list[str]]:
        with closing(read_members(path, limits, "Reading the text", most_files=MOST_TEXT_FILES)) as members:
            for member in members:
                try:
                    shape = shape_of(member, encoding, column, domain_finder, limits)
                    shapes[shape.name] += 1
                    # A file ends a document.
                    of_file = chain(splitter.sentences(shape), ([], []))
                    yield from stretches.noting(of_file, shape, member.place)
                except UnreadableFile as error:
                    raise member.blamed(error) from None

    try:
        corpus, breaks = Corpus.with_breaks(sentences(), normalisation)
        corpus = stretches.labelled(corpus, breaks)
        domain_finder.require_found(has_domains=bool(corpus.domain_names))
    except UnreadableFile as error:
        raise error.named(path.name) from None
    file_name = printable(path.name, 200)
    if not len(corpus):
        raise WordbetError(f"{name.capitalize()} has no words." if name else f"The text {file_name} has no words.")
    subject = name.capitalize() if name else file_name
    name = name or file_name
    warnings = [*_warnings(corpus, subject, is_raw=bool(raw)), *lookalike_warnings(corpus.domain_names)]
    if len(shapes) > 1:
        warnings.append(f"The files of {name} are of different kinds. Check that each is meant to be in the text.")
    return replace(corpus, warnings=tuple(warnings), recognised=_describe(name, shapes))


def read_written_corpus(path: Path) -> Corpus:
    """Read the `sentences.txt` of a sample. Nothing is guessed, so every release reads it alike."""
    lines = path.read_bytes().decode().split("\n")
    return Corpus.from_sentences(line.split(" ") if line else [] for line in lines)


class _DomainStretches:
    """Where each domain starts. Places are counted in empty sentences, since splitting keeps only their number."""

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._domains: list[str | None] = []
        self._breaks = 0

    def noting(self, sentences: Iterable[list[str]], shape: Shape, place: Place) -> Iterator[list[str]]:
        """Pass one file's sentences on, and then note its domains."""
        file_start = self._breaks
        for sentence in sentences:
            if not sentence:
                self._breaks += 1
            yield sentence
        file_domain = domain_of_place(place, has_records=shape.has_records)
        for start, domain in [(0, None), *shape.domain_changes]:
            self._starts.append(file_start + start)
            self._domains.append(domain or file_domain)

    def labelled(self, corpus: Corpus, breaks: Ints) -> Corpus:
        """Give the corpus its domains. `breaks` counts the empty sentences before each of its own."""
        if not any(self._domains):
            return corpus
        stretch_of_sentence = np.searchsorted(self._starts, breaks, side="right") - 1
        # A stretch without words must not add a domain.
        used, used_of_sentence = np.unique(stretch_of_sentence, return_inverse=True)
        domains = completed([self._domains[stretch] for stretch in used.tolist()])
        names = tuple(dict.fromkeys(filter(None, domains)))
        if not names:
            return corpus
        index_of: dict[str | None, int] = {name: index for index, name in enumerate(names)}
        indices = np.array([index_of[domain] for domain in domains], np.int32)
        return replace(corpus, domain_names=names, domains=indices[used_of_sentence])


class _Splitter:
    def __init__(self, language: Language | None, vocabulary: Vocabulary | None) -> None:
        self._language = language
        self._vocabulary = vocabulary
        words = vocabulary.words if vocabulary else ()
        self._has_rare_words = bool(vocabulary and vocabulary.variants) or any(word.split() != [word] for word in words)

    def sentences(self, shape: Shape) -> Iterator[list[str]]:
        """Blank lines pass through as empty sentences."""
        if self._language is None or shape.is_tokenised:
            return self._of_tokens(shape.lines)
        return _of_prose(shape.lines if shape.has_whole_lines else paragraphs_of(shape.lines), self._language)

    def _of_tokens(self, lines: Iterable[str]) -> Iterator[list[str]]:
        split = self._known_words if self._has_rare_words else str.split
        for line in lines:
            if "<" in line and _MARKER.search(line):
                yield from filter(None, map(split, _MARKER.split(line)))
            else:
                yield split(line)

    def _known_words(self, line: str) -> list[str]:
        """Split at every kind of space, but for those inside the vocabulary's own words."""
        assert self._vocabulary
        words: list[str] = []
        for field in _FIELD.findall(line):
            is_known = self._vocabulary.find(field) is not None
            words += [field] if is_known else field.split()
        return [self._vocabulary.variants.get(word, word) for word in words]


def _of_prose(paragraphs: Iterable[str], language: Language) -> Iterator[list[str]]:
    for paragraph in paragraphs:
        if paragraph.strip():
            yield from filter(None, tokenise(paragraph, language))
        else:
            yield []


def _describe(name: str, shapes: Counter[str]) -> str | None:
    if shapes.total() == 1:
        [shape] = shapes
        hint = " If those are words, give `all` as its column." if shape.startswith("lines with") else ""
        return None if shape == PLAIN else f"Read {name} as {shape}.{hint}"
    counted = "; ".join(f"{count:,} of {shape}" for shape, count in shapes.most_common(5))
    return f"Read {name} as {shapes.total():,} files: {counted}."


def _warnings(corpus: Corpus, name: str, *, is_raw: bool) -> Iterator[str]:
    counts = corpus.word_counts()
    too_many = _RAW_SHARE * len(corpus.tokens)
    if sum(count for word, count in counts.items() if not word.isascii() and _UNSEGMENTED.search(word)) > too_many:
        yield f"{name} looks like raw prose in a script without spaces. Chinese, Japanese and Thai {SEGMENT_FIRST}."
    elif not is_raw and sum(count for word, count in counts.items() if _ends_in_punctuation(word)) > too_many:
        yield (
            f"{name} looks like raw prose (punctuation is attached to words), but it was read as tokenised, "
            "one sentence a line. Declare it raw, with its language, to have it split."
        )


def _ends_in_punctuation(word: str) -> bool:
    if word[-1] not in _PUNCTUATION or len(word) == 1:
        return False
    return all(unicodedata.category(letter)[0] in "LM" for letter in word[:-1])
