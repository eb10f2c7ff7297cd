"""Whether a model's words are those that it is asked about."""

from collections.abc import Iterator, Mapping

from wordbet.text.errors import quoted
from wordbet.text.vocabulary import Vocabulary

_MOST_UNKNOWN = 0.3
# Of the unknown words, so many must differ only in case for that to be named.
_TELLING_SHARE = 0.3
_FEW_UNKNOWN = 0.05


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
