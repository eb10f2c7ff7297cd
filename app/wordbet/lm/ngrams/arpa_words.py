"""An ARPA file's words as a vocabulary."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.text.normalising import DEFAULT_NORMALISATION, SENTENCE_END, SENTENCE_START, UNKNOWN
from wordbet.text.vocabulary import VARIANT_MARK, Vocabulary

_MARKERS = (UNKNOWN, SENTENCE_START, SENTENCE_END)


def number_words(written: list[str], log_bets: Floats) -> tuple[Vocabulary, Ints]:
    """Return the vocabulary, and each written word's symbol.

    Where normalising makes two words one, the likelier gets that spelling, and the other stays as a variant.
    """
    spellings = [DEFAULT_NORMALISATION.word(word) for word in written]
    unknowns = {UNKNOWN, "<UNK>"} if UNKNOWN in spellings else {"[unk]", "[UNK]"}
    owners = {word: word for word in written if word in _MARKERS}
    for position in np.argsort(-log_bets, kind="stable").tolist():
        owners.setdefault(spellings[position], written[position])
    entries = []
    variants = {}
    for position, (word, spelling) in enumerate(zip(written, spellings, strict=True)):
        if word in unknowns:
            entries.append(UNKNOWN)
        elif owners[spelling] == word:
            entries.append(spelling)
        else:
            variants[word] = f"{spelling}{VARIANT_MARK}{position}"
            entries.append(variants[word])
    vocabulary = Vocabulary(entries)
    vocabulary.variants = variants
    ids = {**vocabulary.ids, SENTENCE_END: vocabulary.end_id, SENTENCE_START: vocabulary.start_id}
    return vocabulary, np.array([ids[entry] for entry in entries], np.int32)
