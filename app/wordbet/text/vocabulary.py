"""The V words that a campaign or a model bets on."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.base.errors import WordbetError
from wordbet.base.files import replacing
from wordbet.base.notices import notify_of
from wordbet.text.compression import DEFAULT_LIMITS, ReadLimits
from wordbet.text.encodings import read_lines
from wordbet.text.errors import UnreadableFile, listed, printable, quoted
from wordbet.text.normalisation import DEFAULT_NORMALISATION, SENTENCE_END, SENTENCE_START, UNKNOWN, Normalisation
from wordbet.text.turkish import normalisation_for
from wordbet.text.vocabulary_files import listed_words, words_of
from wordbet.text.vocabulary_tables import WORD_NAMES

_MOST_BYTES = 64 << 20
# Those of Kaldi, of BERT and of other subword tokenizers.
_SPECIAL_SYMBOL = re.compile(
    r"(?i:<(?:eps|pad|mask|blank|[be]os|oov|(?:spoken_)?noise|sil|\|\w+\|)>|\[(?:unk|pad|cls|sep|mask|unused\d+)\])"
    r"|!SIL|#0|(?:##|▁|Ġ)\w+|\w+@@"
)
# Follows the word in the entry of a variant. No text has it.
VARIANT_MARK = "\u2063"
# Beside <unk>. As many as one list may have.
MOST_VOCABULARY_WORDS = DEFAULT_LIMITS.list_words

_MOST_UNKNOWN = 0.3
# Of the unknown words, so many must differ only in case for that to be named.
_TELLING_SHARE = 0.3
_FEW_UNKNOWN = 0.05


class Vocabulary:
    """Words with ids 0..V-1, `<unk>` among them. Models use V for `</s>` and V+1 for `<s>`."""

    def __init__(self, words: Iterable[str], normalisation: Normalisation = DEFAULT_NORMALISATION) -> None:
        written = dict.fromkeys(words)
        entries = dict.fromkeys([*map(normalisation_for(normalisation, None, written).word, written), UNKNOWN])
        self.words = tuple(word for word in entries if word not in ("", SENTENCE_START, SENTENCE_END))
        self.normalisation = normalisation
        self.ids = {word: index for index, word in enumerate(self.words)}
        self.unknown_id = self.ids[UNKNOWN]
        self.end_id = len(self.words)
        self.start_id = len(self.words) + 1
        # Where an ARPA model bets on two spellings of a word, the entry of the rarer one, by that spelling.
        self.variants: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self.words)

    def find(self, written: str) -> int | None:
        """Return a word's id, however it is spelled, or None if it is outside."""
        index = self.ids.get(written)
        if index is None:
            word = self._spelling.word(written)
            index = self.ids.get(word)
            if index is None and self._is_fully_folded:
                index = self.ids.get(self.normalisation.word(word.casefold()))
        return index

    @cached_property
    def _spelling(self) -> Normalisation:
        return normalisation_for(self.normalisation, None, self.ids)

    @cached_property
    def _is_fully_folded(self) -> bool:
        """0.1.0 folded ß to ss and ς to σ. A vocabulary without any such letter is read as it was then."""
        return self.normalisation.lowercase and all(word == word.casefold() for word in self.words)

    def encode(self, words: Iterable[str]) -> Ints:
        """Return ids, with outside words as `<unk>`."""
        found = map(self.find, words)
        return np.array([self.unknown_id if index is None else index for index in found], np.int32)

    def to_text(self) -> str:
        return "".join(f"{word}\n" for word in self.words)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the file that `write` gives: the words in order, each followed by a line feed."""
        return hashlib.sha256(self.to_text().encode()).hexdigest()

    def write(self, path: Path) -> None:
        with replacing(path) as scratch:
            scratch.write_bytes(self.to_text().encode())


def most_frequent(
    counts: Mapping[str, int], size: int, normalisation: Normalisation = DEFAULT_NORMALISATION
) -> Vocabulary:
    """Return the `size - 1` most frequent words, ties by code point, and `<unk>`."""
    if size < 2:
        raise WordbetError(f"A vocabulary needs at least 2 entries, one word and <unk>; the size is {size}.")
    words = sorted((word for word in counts if word != UNKNOWN), key=lambda word: (-counts[word], word))
    kept = words[: size - 1]
    if len(kept) > MOST_VOCABULARY_WORDS:
        raise WordbetError(f"A vocabulary may have {MOST_VOCABULARY_WORDS:,} words and <unk>; the size is {size:,}.")
    return Vocabulary(kept, normalisation)


def read_vocabulary(
    path: Path,
    normalisation: Normalisation = DEFAULT_NORMALISATION,
    encoding: str | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Vocabulary:
    """Read one word a line, or words in a table, in JSON or in YAML."""
    limits = replace(limits, decompressed_bytes=min(limits.decompressed_bytes, _MOST_BYTES))
    numbered = enumerate(read_lines(path, encoding, limits), 1)
    filled = ((number, line) for number, line in numbered if line.strip())
    most_words = min(limits.list_words, MOST_VOCABULARY_WORDS)
    # One more for <unk>, and one to tell that there are too many.
    lines = dict(islice(filled, most_words + 2))
    try:
        words = _words_in(lines) if lines else []
        if sum(word != UNKNOWN for word in words) > most_words or next(filled, None):
            raise UnreadableFile(f"it exceeds the limit of {most_words:,} words")
    except UnreadableFile as error:
        raise error.named(path.name) from None
    vocabulary = Vocabulary(words, normalisation)
    if len(vocabulary) < 2:
        raise WordbetError(f"The vocabulary {printable(path.name, 200)} has no words.")
    notify_of(vocabulary_warnings(vocabulary))
    return vocabulary


def read_written_vocabulary(path: Path, normalisation: Normalisation = DEFAULT_NORMALISATION) -> Vocabulary:
    """Read what `Vocabulary.write` wrote, as every release has."""
    words = path.read_bytes().decode().split("\n")[:-1]
    return Vocabulary(listed_words(dict(enumerate(words, 1))), normalisation)


def vocabulary_warnings(vocabulary: Vocabulary) -> Iterator[str]:
    special = list(filter(_SPECIAL_SYMBOL.fullmatch, vocabulary.words))
    if special:
        named = listed(list(map(quoted, special)), most=8)
        yield (
            f"The vocabulary has {named}, which look like a toolkit's symbols or pieces of words. "
            "Here they are ordinary words, and only <unk> stands for unknown ones."
        )
    escaped = next((word for word in vocabulary.words if word.startswith('"') and '\\"' in word[:-1]), None)
    if escaped:
        yield f"The vocabulary's word {printable(escaped)} was read as it stands. If Spark has escaped it, undo that."
    if 2 * sum(map(str.isdecimal, vocabulary.words)) > len(vocabulary):
        yield "Most of the vocabulary's words are numbers. If those are ids or counts, its column of words is missing."
    if vocabulary.words[0].lower() in WORD_NAMES:
        yield f"The vocabulary's first word is {quoted(vocabulary.words[0])}. If that is a header, remove it."


def _words_in(lines: dict[int, str]) -> list[str]:
    stripped = {number: line.strip() for number, line in lines.items()}
    texts = stripped.values()
    # Such a file may be a campaign's own, and a lab must get the words that its server has.
    may_be_ours = UNKNOWN in texts and not any(" " in text or "\t" in text for text in texts)
    return listed_words(stripped) if may_be_ours else words_of(lines)


def misfit_warnings(counts: Mapping[str, int], vocabulary: Vocabulary, where: str) -> Iterator[str]:
    """`counts` are the words of `where`, a text or a vocabulary."""
    unknown = {word: count for word, count in counts.items() if vocabulary.find(word) is None}
    share = sum(unknown.values()) / max(sum(counts.values()), 1)
    if share < _FEW_UNKNOWN:
        return
    by_folded = {word.casefold(): word for word in vocabulary.words}
    recased = {word: count for word, count in unknown.items() if word.casefold() in by_folded}
    lacking = f"The model lacks {share:.0%} of the words of {where}"
    if sum(recased.values()) > _TELLING_SHARE * sum(unknown.values()):
        example = max(recased, key=recased.__getitem__)
        yield f"{lacking}. Their case differs: it has {quoted(by_folded[example.casefold()])} for {quoted(example)}."
    elif share > _MOST_UNKNOWN:
        example = max(unknown, key=unknown.__getitem__)
        yield f"{lacking}, such as {quoted(example)}. Check that both have the same language and tokenisation."
