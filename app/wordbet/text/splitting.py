"""From the lines of one file to its sentences, as tokenised text or as prose."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from wordbet.text.corpus_shapes import TRANSCRIPT, Shape
from wordbet.text.languages import Language
from wordbet.text.layouts.line_wrapping import looks_wrapped, unwrapped
from wordbet.text.layouts.lookalikes import doubts_about, looks_tokenised
from wordbet.text.reading_notes import RAW_OPTION, ReadingNotes
from wordbet.text.tokenisation import sentences_of_words, tokenise
from wordbet.text.vocabulary import Vocabulary

_MARKER = re.compile(r"</?s>", re.IGNORECASE)
_FIELD = re.compile(r"[^ \t]+")
# WikiText writes "well @-@ known" and "1 @,@ 000".
_WIKITEXT_JOINER = re.compile(r" @[-.,]@ ")
_SAMPLE_LINES = 300


class Splitter:
    def __init__(
        self, language: Language | None, vocabulary: Vocabulary | None, notes: ReadingNotes, *, keeps_lines: bool
    ) -> None:
        self._language = language
        self._vocabulary = vocabulary
        self._notes = notes
        self._keeps_lines = keeps_lines
        words = vocabulary.ids if vocabulary else {}
        self._has_rare_words = bool(vocabulary and vocabulary.variants) or any(word.split() != [word] for word in words)
        # 0.2.0 split WikiText's joiners as prose. A vocabulary that it made so fits only that reading.
        self._breaks_joiners = "@" in words and not any(_WIKITEXT_JOINER.match(f" {word} ") for word in words)

    def sentences(self, shape: Shape) -> Iterator[list[str]]:
        """Blank lines pass through as empty sentences."""
        if shape.is_tokenised:
            if self._language:
                self._notes.remark(f"{shape.name} has its own sentences and words, which were not split again.")
            return self._of_tokens(shape.lines)
        sample = list(islice(shape.lines, _SAMPLE_LINES))
        lines = chain(sample, shape.lines)
        sample = [line.replace("\xa0", " ") for line in sample]
        for doubt in doubts_about(sample, is_prose=bool(self._language), keeps_lines=self._keeps_lines):
            self._notes.doubt(doubt)
        # CHAT puts a space before a full stop, but leaves its words whole.
        is_tokenised = shape.name != TRANSCRIPT and looks_tokenised(sample)
        if is_tokenised and any(map(_WIKITEXT_JOINER.search, sample)) and not self._breaks_joiners:
            return self._of_wikitext(lines)
        if self._language is None:
            return self._of_tokens(lines)
        if is_tokenised:
            self._notes.doubt(
                "looks already tokenised, but it was split again as prose, which breaks words such as 's. "
                f"To keep its words, with one sentence a line, leave out {RAW_OPTION}."
            )
            return _of_prose(lines, self._language)
        return _of_prose(self._paragraphs(shape, sample, lines, self._language), self._language)

    def _paragraphs(
        self, shape: Shape, sample: Sequence[str], lines: Iterable[str], language: Language
    ) -> Iterable[str]:
        if self._keeps_lines and looks_wrapped(sample, language):
            self._notes.doubt("looks wrapped, but the column `all` keeps its lines apart, so each ends a sentence.")
        if self._keeps_lines or shape.has_whole_lines:
            return lines
        return unwrapped(lines, language, self._notes)

    def _of_wikitext(self, lines: Iterable[str]) -> Iterator[list[str]]:
        if self._language is None:
            self._notes.remark(
                "It is tokenised as WikiText is, where a line is a paragraph. Each line was taken for one sentence. "
                f"To split the lines into sentences and keep their words, give the language as {RAW_OPTION}."
            )
            return self._of_tokens(lines)
        self._notes.remark(
            "It is already tokenised, as WikiText is, so it was split into sentences but kept its words."
        )
        return chain.from_iterable(map(sentences_of_words, self._of_tokens(lines)))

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
