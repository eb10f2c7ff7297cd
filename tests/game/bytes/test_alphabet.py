import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tokenizers import Tokenizer, models, pre_tokenizers

from tests.game.bytes import tokenizers_by_hand as by_hand
from wordbet.base.errors import WordbetError
from wordbet.game.bytes import alphabet as alphabet_module
from wordbet.game.bytes.restoring import Stretches
from wordbet.game.bytes.tokenizer_files import read_alphabet

FAMILIES = [by_hand.byte_level, by_hand.with_space_marks, by_hand.sentencepiece_model]
# SentencePiece cannot tell its own mark from a space.
ANY_TEXT = st.text(st.characters(exclude_characters="▁", exclude_categories=["Cs"]), min_size=1)


def split(content, text):
    pieces = list(read_alphabet(content).split(text.encode()))
    names = ("tokens", "starts", "restored_sizes")
    return [np.concatenate([getattr(piece, name) for piece in pieces]).tolist() for name in names]


def own_tokens(library, text):
    encoded = library.encode(text)
    return getattr(encoded, "ids", encoded)


@pytest.mark.parametrize("family", FAMILIES)
@given(text=ANY_TEXT | st.sampled_from([" a", "  ", "\n\n\t", "é à", "<0x41>", *by_hand.TEXT[:3]]))
def test_a_lossless_tokenizer_pays_nothing_and_splits_as_its_library_does(family, text):
    content, library = family()
    tokens, _, restored = split(content, text)
    assert restored == []
    if "<0x" not in text:
        assert tokens == own_tokens(library, text)


def test_text_that_looks_like_a_special_token_is_ordinary_text():
    tokens, _, restored = split(by_hand.byte_level()[0], "a<|endoftext|>b")
    assert 0 not in tokens and restored == []


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("text", ["".join(by_hand.TEXT) * 12, "三國演義" * 900], ids=["mixed", "without spaces"])
def test_a_long_text_in_pieces_has_the_tokens_of_the_whole(family, text, monkeypatch):
    monkeypatch.setattr(alphabet_module, "_PIECE_BYTES", 701)
    content, library = family()
    assert len(list(read_alphabet(content).split(text.encode()))) > 9
    tokens, starts, restored = split(content, text)
    assert (tokens, restored) == (own_tokens(library, text), [])
    assert starts == sorted(starts)


def test_tokens_start_at_their_own_bytes_after_what_was_dropped():
    content = by_hand.letters("abcdeé").to_str().encode()
    assert split(content, "éabc???abcde") == [[5, 0, 1, 2, 0, 1, 2, 3, 4], [0, 2, 3, 4, 5, 9, 10, 11, 12], [3]]


def test_word_pieces_stand_for_the_spaces_between_words():
    tokenizer = Tokenizer(models.WordPiece({"[UNK]": 0, "the": 1, "cat": 2, "##s": 3}))
    tokenizer.pre_tokenizer = pre_tokenizers.WhitespaceSplit()
    assert split(tokenizer.to_str().encode(), "the cats")[::2] == [[1, 2, 3], []]
    assert split(tokenizer.to_str().encode(), "the cats\nthe cats")[2] == [1]


@pytest.mark.parametrize("text", ["ab a", " ab a", "   ab"])
def test_a_space_is_dropped_only_where_the_tokenizer_has_added_one(text):
    tokenizer = by_hand.letters("ab▁", pre_tokenizer=pre_tokenizers.Metaspace(prepend_scheme="first"))
    assert split(tokenizer.to_str().encode(), text)[2] == []


def test_added_tokens_stand_for_what_they_match():
    llama = Tokenizer.from_str(by_hand.with_space_marks()[1].to_str())
    llama.add_tokens(["wordbet"])
    gpt2 = Tokenizer.from_str(by_hand.byte_level()[1].to_str())
    gpt2.add_special_tokens(["Ċ"])
    for tokenizer, added in ((llama, "wordbet"), (gpt2, "Ċ")):
        tokens, _, restored = split(tokenizer.to_str().encode(), "the wordbet cat\nsat")
        assert tokenizer.token_to_id(added) in tokens and restored == []


@given(st.text("ab ", max_size=60), st.text("ab ", max_size=60))
def test_the_stretches_turn_any_tokens_into_the_text(text, joined):
    """So what is paid for them completes a code. It is checked through the offsets, from outside."""
    text, joined = text.encode(), joined.encode()
    found = Stretches(text, joined)
    rebuilt = bytearray(len(text))
    for start, end in zip(found.starts, found.ends, strict=True):
        rebuilt[start:end] = text[start:end]
    kept = iter(joined)
    for place in range(len(text)):
        # What is not restored must come from the tokens, in order.
        assert rebuilt[place] or text[place] in kept
    assert (len(found.starts) == 0) == (text == joined)
    places = found.in_text(np.arange(len(joined) + 1))
    assert (np.diff(places) >= 0).all() and places.max() <= len(text)


def test_the_text_is_found_again_after_a_long_loss():
    random = np.random.default_rng(0)
    before, lost, after = (random.bytes(size) for size in (500, 3000, 5000))
    assert Stretches(before + lost + after, before + after).sizes.tolist() == [3000]


@pytest.mark.parametrize("content", [b"", b"words\nin a list\n", b'{"a": 0, "b": 1}', b'{"model": {"type": "?"}}'])
def test_another_file_is_refused(content):
    with pytest.raises(WordbetError, match=r"neither a tokenizer\.json nor a SentencePiece model"):
        read_alphabet(content)
