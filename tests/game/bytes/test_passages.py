from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbet.base.errors import WordbetError
from wordbet.game.bytes.passages import draw_passages
from wordbet.game.dice import Dice
from wordbet.text.documents import Document


def documents(domain, count, lines):
    texts = ("".join(f"{domain} {number}, ligne {line} 三國\n" for line in range(lines)) for number in range(count))
    return [Document(f"{domain}{number}", domain, text.encode()) for number, text in enumerate(texts)]


@given(st.integers(16, 90), st.integers(1, 30), st.integers(0, 9))
def test_passages_start_at_a_line_end_at_a_character_and_never_touch(size, count, seed):
    passages = draw_passages(documents("a", 3, 100), count, size, Dice(seed))
    assert len(passages) == count
    for passage in passages:
        whole = passage.document.text
        assert whole[passage.start :].startswith(passage.text) and size - 3 < len(passage.text) <= size
        assert passage.start == 0 or whole[passage.start - 1] == ord("\n")
        assert "\ufffd" not in passage.text.decode(errors="replace")
    for first, second in pairwise(passages):
        assert first.document is not second.document or first.start + len(first.text) < second.start


def test_domains_get_equal_shares_as_far_as_they_can_and_documents_one_each_while_they_last():
    passages = draw_passages(
        documents("big", 50, 90) + documents("few", 4, 90) + documents("tiny", 2, 1), 26, 64, Dice(0)
    )
    assert Counter(passage.document.domain for passage in passages) == {"big": 12, "few": 12, "tiny": 2}
    by_document = Counter(passage.document.name for passage in passages)
    assert {count for name, count in by_document.items() if "big" in name} == {1}
    assert {count for name, count in by_document.items() if "few" in name} == {3}


def test_the_seed_fixes_the_passages():
    first, again, other = (draw_passages(documents("a", 9, 50), 5, 64, Dice(seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_a_text_on_one_line_is_cut_at_words():
    text = Document("1", None, b"word " * 20_000)
    passages = draw_passages([text], 40, 2048, Dice(0))
    assert {passage.text[:5] for passage in passages} == {b"word "}


def test_a_repeated_document_counts_once_and_a_small_text_says_what_it_lacks():
    repeated = [Document(str(number), None, b"the same\n") for number in range(5)]
    with pytest.raises(WordbetError, match=r"room for 1 passages of 100 bytes, and 3 .* about 200 bytes are lacking"):
        draw_passages(repeated, 3, 100, Dice(0))
