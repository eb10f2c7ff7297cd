"""A user's text file, tokenised or raw, as a corpus."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from wordbet.base.errors import WordbetError
from wordbet.text.compression import DEFAULT_LIMITS, ReadLimits
from wordbet.text.corpus import Corpus
from wordbet.text.decoding import read_lines
from wordbet.text.normalising import DEFAULT_NORMALISATION, Normalisation
from wordbet.text.tokenising import Language, tokenise

_RAW_SHARE = 0.03


def read_corpus(
    path: Path,
    normalisation: Normalisation = DEFAULT_NORMALISATION,
    raw: Language | None = None,
    encoding: str | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Corpus:
    """Read one tokenised sentence a line, or prose in the language `raw`."""
    lines = read_lines(path, encoding, limits, "Reading the text")
    corpus = Corpus.from_sentences(prose_sentences(lines, raw) if raw else map(str.split, lines), normalisation)
    if not len(corpus):
        raise WordbetError(f"The text {path.name} has no words.")
    if not raw and _looks_raw(corpus):
        warning = (
            f"{path.name} looks like raw prose (punctuation is attached to words), but it was read as tokenised, "
            "one sentence a line. Declare it raw, with its language, to have it split."
        )
        return replace(corpus, warnings=(warning,))
    return corpus


def prose_sentences(lines: Iterable[str], language: Language) -> Iterator[list[str]]:
    """Tokenise prose whose lines may be wrapped. Blank lines pass through as empty sentences."""
    for has_text, group in groupby(lines, key=lambda line: bool(line.strip())):
        if has_text:
            yield from filter(None, tokenise(" ".join(group), language))
        else:
            yield from ([] for _ in group)


def _looks_raw(corpus: Corpus) -> bool:
    attached = sum(n for word, n in corpus.word_counts().items() if word[-1] in ".,;:!?" and word[:-1].isalpha())
    return attached > _RAW_SHARE * len(corpus.tokens)
