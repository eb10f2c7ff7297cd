"""A text in memory: sentences, grouped into paragraphs and documents."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from wordbet.base.arrays import Bools, Ints, concatenated_ranges, offsets_of
from wordbet.text.normalisation import DEFAULT_NORMALISATION, SENTENCE_END, SENTENCE_START, Normalisation
from wordbet.text.vocabulary import Vocabulary


@dataclass(frozen=True)
class Corpus:
    """Sentence i is `tokens[offsets[i]:offsets[i + 1]]`, indices into `spellings`. No sentence is empty."""

    spellings: Sequence[str]
    tokens: Ints
    offsets: Ints
    paragraphs: Ints  # one number per sentence; a new paragraph starts where it changes
    documents: Ints  # likewise
    warnings: tuple[str, ...] = ()
    recognised: str | None = None  # what its file was taken to be, unless that is plain text
    notes: tuple[str, ...] = ()  # the part of that which is about the text itself, such as what was left out
    domain_names: tuple[str, ...] = ()
    domains: Ints | None = None  # one index into `domain_names` per sentence, if the text has domains

    @classmethod
    def from_sentences(
        cls, sentences: Iterable[Sequence[str]], normalisation: Normalisation = DEFAULT_NORMALISATION
    ) -> "Corpus":
        """One empty sentence ends a paragraph, two a document."""
        corpus, _ = cls.with_breaks(sentences, normalisation)
        return corpus

    @classmethod
    def with_breaks(cls, sentences: Iterable[Sequence[str]], normalisation: Normalisation) -> tuple["Corpus", Ints]:
        """Return the corpus and, for each of its sentences, how many empty ones came before it."""
        written: defaultdict[str, int] = defaultdict(count().__next__)
        tokens = array("i")
        lengths = array("i")
        for sentence in sentences:
            tokens.extend(map(written.__getitem__, sentence))
            lengths.append(len(sentence))
        blank = np.asarray(lengths) == 0

        spellings: defaultdict[str, int] = defaultdict(count().__next__)
        removed = ("", SENTENCE_START, SENTENCE_END)
        respelled = [-1 if word in removed else spellings[word] for word in map(normalisation.word, written)]
        words = np.array(respelled, np.int32)[np.asarray(tokens)]
        written_offsets = offsets_of(np.asarray(lengths))
        kept_offsets = offsets_of(words >= 0)[written_offsets]
        kept_lengths = np.diff(kept_offsets)
        kept = kept_lengths > 0
        second_blank = blank & np.concatenate([[False], blank[:-1]])[: len(blank)]
        breaks = np.cumsum(blank)[kept]
        corpus = cls(
            spellings=list(spellings),
            tokens=words[words >= 0],
            offsets=offsets_of(kept_lengths[kept]),
            paragraphs=_numbered(breaks),
            documents=_numbered(np.cumsum(second_blank)[kept]),
        )
        return corpus, breaks

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[list[str]]:
        return map(self.sentence, range(len(self)))

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def sentence(self, index: int) -> list[str]:
        return [self.spellings[token] for token in self.tokens[self.offsets[index] : self.offsets[index + 1]].tolist()]

    def word_counts(self) -> dict[str, int]:
        counts = np.bincount(self.tokens, minlength=len(self.spellings)).tolist()
        return {word: n for word, n in zip(self.spellings, counts, strict=True) if n}

    def select(self, sentences: Ints | Bools) -> "Corpus":
        """Keep some sentences, by index or by mask."""
        lengths = self.lengths[sentences]
        return replace(
            self,
            tokens=self.tokens[concatenated_ranges(self.offsets[:-1][sentences], lengths)],
            offsets=offsets_of(lengths),
            paragraphs=_numbered(self.paragraphs[sentences]),
            documents=_numbered(self.documents[sentences]),
            domains=None if self.domains is None else self.domains[sentences],
        )

    def word_ids(self, vocabulary: Vocabulary) -> Ints:
        """Return the vocabulary's id of every token."""
        return vocabulary.encode(self.spellings)[self.tokens]

    def stream(self, vocabulary: Vocabulary) -> Ints:
        """Return `<s> words </s>` for every sentence, end to end. Each position but `<s>` is an *event*."""
        starts = self.offsets + 2 * np.arange(len(self) + 1)
        stream = np.full(starts[-1], vocabulary.end_id, np.int32)
        stream[starts[:-1]] = vocabulary.start_id
        stream[concatenated_ranges(starts[:-1] + 1, self.lengths)] = self.word_ids(vocabulary)
        return stream


def _numbered(labels: Ints) -> Ints:
    """Number runs of equal labels from 0."""
    return np.cumsum(np.diff(labels, prepend=labels[:1]) != 0).astype(np.int32)
