from collections import Counter
from itertools import combinations

from hypothesis import assume, given
from hypothesis import strategies as st

from wordbet.base.errors import WordbetError
from wordbet.game.bytes.shares import draw_shares
from wordbet.game.dice import Dice
from wordbet.text.documents import Document

SIZE = 16


def document(name, lines, domain=None):
    """Each line has room for one passage."""
    return Document(name, domain, "".join(f"{name:>8}{line:08}.\n" for line in range(lines)).encode())


def drawn(documents, public, private, practice=0, seed=0):
    return draw_shares(documents, {"public": public, "private": private, "practice": practice}, SIZE, Dice(seed))


@given(
    st.lists(st.tuples(st.integers(1, 12), st.sampled_from("abc")), min_size=1, max_size=12),
    st.tuples(st.integers(1, 12), st.integers(1, 12), st.integers(0, 5)),
    st.integers(0, 99),
)
def test_any_text_with_room_gives_exactly_the_passages_asked_for_and_none_twice(shapes, counts, seed):
    documents = [document(str(number), lines, domain) for number, (lines, domain) in enumerate(shapes)]
    try:
        shares = drawn(documents, *counts, seed=seed)
    except WordbetError:
        assert sum(lines for lines, _ in shapes) < sum(counts)
        assume(False)
    assert tuple(len(shares.passages[purpose]) for purpose in ("public", "private", "practice")) == counts
    assert len({passage.text for own in shares.passages.values() for passage in own}) == sum(counts)
    names = [{passage.document.name for passage in own} for own in shares.passages.values()]
    assert shares.divided_documents == len({name for one, other in combinations(names, 2) for name in one & other})


def test_each_share_has_equally_many_from_each_domain_and_one_from_each_document_while_they_last():
    documents = [document(f"a{n}", 1 + n % 7, "a") for n in range(200)] + [document(f"b{n}", 9, "b") for n in range(25)]
    shares = drawn(documents, 20, 20, 10)
    for own in shares.passages.values():
        assert Counter(each.document.domain for each in own) == {"a": len(own) / 2, "b": len(own) / 2}
    assert len({each.document.name for own in shares.passages.values() for each in own}) == 50


def test_a_few_long_documents_stay_whole():
    assert drawn([document(str(n), 100 + 30 * n) for n in range(5)], 101, 99, 7).divided_documents == 0


def test_a_domain_of_one_document_is_in_both_shares_far_apart():
    shares = drawn([document("novel", 100, "a"), *(document(str(n), 5, "b") for n in range(30))], 10, 10)
    public, private = (
        [each.start // 18 for each in shares.passages[share] if each.document.name == "novel"]
        for share in ("public", "private")
    )
    assert (len(public), len(private), shares.divided_documents) == (5, 5, 1)
    assert min(private) - max(public) > 45


def test_a_passage_that_many_documents_share_is_drawn_at_most_once():
    documents = [Document(str(n), None, b"The same licence.\n" + f"{n:016}".encode()) for n in range(20)]
    texts = [each.text for own in drawn(documents, 10, 11).passages.values() for each in own]
    assert texts.count(b"The same licence") == 1
