"""A user's text, tokenised or raw, as a corpus."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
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
from wordbet.text.corpus_shapes import PLAIN, Shape, ShapeFinder
from wordbet.text.domains import DomainColumn, completed, domain_of_place, lookalike_warnings
from wordbet.text.errors import LineTooLong, UnreadableFile, printable
from wordbet.text.languages import SEGMENT_FIRST, Language, parse_language
from wordbet.text.layouts.markup import END_OF_TEXT
from wordbet.text.normalisation import DEFAULT_NORMALISATION, Normalisation
from wordbet.text.reading_notes import RAW_OPTION, ReadingNotes
from wordbet.text.splitting import Splitter
from wordbet.text.turkish import DOTTED_I, look_turkish, normalisation_for
from wordbet.text.vocabulary import Vocabulary

_RAW_SHARE = 0.03
_PUNCTUATION = ".,;:!?।॥،؛؟۔։።"
_ONLY_TOKENISED = (".", ",", "'s", "n't", "<unk>")
_LONGEST_SENTENCE = 5000
_BREAK_LINES = "Break the text into shorter lines at its spaces, as `fold -s -w 200 FILE > LINES` does"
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
    language = parse_language(raw) if raw else None
    known = vocabulary.ids if vocabulary else {}
    normalisation = normalisation_for(normalisation, language, known)
    notes = ReadingNotes()
    domain_finder = DomainColumn(domain_column)
    keeps_end_of_text = END_OF_TEXT in known and not language
    finder = ShapeFinder(encoding, column, domain_finder, limits, notes, keeps_end_of_text, is_prose=bool(language))
    splitter = Splitter(language, vocabulary, notes, keeps_lines=finder.keeps_lines)
    shapes: Counter[str] = Counter()
    stretches = _DomainStretches()

    def sentences() -> Iterator[list[str]]:
        with closing(read_members(path, limits, "Reading the text", most_files=MOST_TEXT_FILES)) as members:
            for member in members:
                notes.file_name = member.name
                try:
                    shape = finder.shape_of(member)
                    shapes[shape.name] += 1
                    # A file ends a document.
                    of_file = chain(splitter.sentences(shape), ([], []))
                    yield from stretches.noting(of_file, shape, member.place)
                except LineTooLong as error:
                    raise member.blamed(UnreadableFile(f"{error.cause}. {_BREAK_LINES}", error.line)) from None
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
        empty = f"{name.capitalize()} has no words." if name else f"The text {file_name} has no words."
        raise WordbetError(" ".join([empty, *notes.sentences(), *notes.advice()]))
    subject = name.capitalize() if name else file_name
    name = name or file_name
    warnings = [*notes.warnings(subject), *_warnings(corpus, subject, is_raw=bool(raw))]
    warnings += lookalike_warnings(corpus.domain_names)
    if normalisation.lowercase and not vocabulary:
        warnings += _turkish_warnings(corpus, subject)
    if len(shapes) > 1:
        warnings.append(f"The files of {name} are of different kinds. Check that each is meant to be in the text.")
    recognised = _describe(name, shapes, notes)
    return replace(corpus, warnings=tuple(warnings), recognised=recognised, notes=tuple(notes.sentences()))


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


def _describe(name: str, shapes: Counter[str], notes: ReadingNotes) -> str | None:
    said = [*notes.sentences(), *notes.advice()]
    if shapes.total() > 1:
        counted = "; ".join(f"{count:,} of {shape}" for shape, count in shapes.most_common(5))
        return " ".join([f"Read {name} as {shapes.total():,} files: {counted}.", *said])
    [shape] = shapes
    if shape.startswith("lines with"):
        said.insert(0, "If those are words, give `all` as its column.")
    return " ".join([f"Read {name} as {shape}.", *said]) if said or shape != PLAIN else None


def _warnings(corpus: Corpus, name: str, *, is_raw: bool) -> Iterator[str]:
    counts = corpus.word_counts()
    too_many = _RAW_SHARE * len(corpus.tokens)
    if sum(count for word, count in counts.items() if not word.isascii() and _UNSEGMENTED.search(word)) > too_many:
        yield f"{name} looks like raw prose in a script without spaces. Chinese, Japanese and Thai {SEGMENT_FIRST}."
    elif not is_raw and _attached_marks(counts) > max(too_many, sum(counts.get(word, 0) for word in _ONLY_TOKENISED)):
        yield (
            f"{name} looks like raw prose (punctuation is attached to words), but it was read as tokenised, "
            f"one sentence a line. Declare it raw to have it split: give its language, such as en, as {RAW_OPTION}."
        )
    longest = int(corpus.lengths.max())
    if longest > _LONGEST_SENTENCE:
        yield f"{name} has a sentence of {longest:,} words, and a sentence gives at most one item. {_BREAK_LINES}."


def _turkish_warnings(corpus: Corpus, name: str) -> Iterator[str]:
    if any(DOTTED_I in word for word in corpus.spellings) and look_turkish(corpus.spellings):
        yield (
            f"{name} looks Turkish or Azerbaijani, but its I and İ were folded as in other languages. "
            f"Give tr or az as {RAW_OPTION} or, if it is tokenised, put it in lower case beforehand."
        )


def _attached_marks(counts: Mapping[str, int]) -> int:
    """A tokenised text has some too, in abbreviations, but more tokens that prose never has."""
    return sum(count for word, count in counts.items() if _ends_in_punctuation(word))


def _ends_in_punctuation(word: str) -> bool:
    if word[-1] not in _PUNCTUATION or len(word) == 1:
        return False
    return all(unicodedata.category(letter)[0] in "LM" for letter in word[:-1])
