from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.support import corpus_of
from wordbet.base.arrays import offsets_of
from wordbet.text.phrases import SuffixArray

# 255 and 70,000 need two and four bytes in the suffix array.
sentences = st.sampled_from([2, 255, 70_000]).flatmap(
    lambda top: st.lists(st.lists(st.sampled_from([0, 1, top]), min_size=1, max_size=9).map(tuple), max_size=8)
)


def indexed(text):
    symbols = np.array([symbol for sentence in text for symbol in sentence], np.int32)
    return symbols, SuffixArray(symbols, offsets_of(np.array([len(sentence) for sentence in text], int)))


def all_ngrams(text):
    return Counter(s[start:end] for s in text for start in range(len(s)) for end in range(start + 1, len(s) + 1))


def spelled(symbols, phrases):
    found = zip(phrases.starts, phrases.lengths, phrases.counts, strict=True)
    return sorted((tuple(symbols[start : start + length]), count) for start, length, count in found)


def fin_by_the_papers_files(text, least):
    occurrences, phr, sub, los = all_ngrams(text), Counter(), Counter(), Counter()
    for sor in (sentence[start:] for sentence in text for start in range(len(sentence))):
        phrase = sor
        while phrase and occurrences[phrase] < least:
            phrase = phrase[:-1]
        phr[phrase] += 1
        sub[phrase[1:]] += 1
        if phrase != sor and occurrences[sor[1 : len(phrase) + 1]] >= least:
            los[phrase[1:]] += 1
    phr.update(los)
    phr.subtract(sub)
    return sorted((phrase, count) for phrase, count in phr.items() if phrase and count)


@given(sentences, st.integers(1, 5))
def test_frequencies_equal_a_plain_count(text, length):
    expected = [count for ngram, count in all_ngrams(text).items() if len(ngram) == length]
    assert sorted(indexed(text)[1].frequencies(length)) == sorted(expected)


@given(sentences, st.integers(2, 4))
def test_reduced_phrases_are_phr_plus_los_minus_sub(text, least):
    symbols, suffixes = indexed(text)
    assert spelled(symbols, suffixes.reduced_phrases(least)) == fin_by_the_papers_files(text, least)


def test_rail_enquiries_vanishes_into_british_rail_enquiries():
    text = corpus_of("british rail enquiries\nbritish rail enquiries\nrail ticket")
    phrases = SuffixArray(text.tokens, text.offsets).reduced_phrases()
    words = np.array(text.spellings)[text.tokens]
    assert spelled(words, phrases) == [(("british", "rail", "enquiries"), 2), (("rail",), 1)]


def test_a_phrase_beyond_the_longest_becomes_overlapping_pieces():
    symbols, suffixes = indexed([(0, 1, 2), (0, 1, 2)])
    assert spelled(symbols, suffixes.reduced_phrases(longest=2)) == [((0, 1), 2), ((1, 2), 2)]
