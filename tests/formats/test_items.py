import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.saving import TRICKY_WORDS, every_saving, saved
from wordbet.base.errors import WordbetError
from wordbet.formats.items import read_answers, read_items, read_windows

CONTEXTS = [["l'", "été"], TRICKY_WORDS, []]
WINDOWS = [{"id": 7 + i, "context": words, "answer": ["cœur", "<unk>"]} for i, words in enumerate(CONTEXTS)]


def as_lines(records):
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)


@every_saving
def test_records_are_the_same_however_they_are_saved(tmp_path, save):
    path = saved(tmp_path, save(as_lines(WINDOWS)))
    windows = read_windows(path)
    assert (windows.ids.tolist(), windows.contexts, windows.answers) == ([7, 8, 9], CONTEXTS, [["cœur", "<unk>"]] * 3)
    assert read_items(path).contexts == CONTEXTS
    words = ["été", "l'", "<unk>", *TRICKY_WORDS]
    path = saved(tmp_path, save(as_lines({"id": i, "answer": word} for i, word in enumerate(words))))
    assert read_answers(path).words == words


@pytest.mark.parametrize(
    ("given", "domains"),
    [([None, ["a"]], None), ([" hard  news", None, 7.0, {}], ["hard news", "other", "7", "other"])],
)
def test_answers_may_have_domains_and_are_never_refused_for_one(tmp_path, given, domains):
    records = ({"id": item, "answer": "a", "Domain": domain} for item, domain in enumerate(given))
    assert read_answers(saved(tmp_path, as_lines(records))).domains == domains


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(WINDOWS),
        json.dumps(WINDOWS, indent=2),
        "\n".join(json.dumps(window, indent=1) for window in WINDOWS),
        as_lines(WINDOWS).replace("\n", "\n\n"),
        as_lines(WINDOWS).replace("7,", '"7",').replace("8,", "8.0,"),
        as_lines(WINDOWS).replace('"id"', '"ID"').replace('"context"', '"note": 1, "Context"'),
    ],
)
def test_other_layouts_give_the_same_items(tmp_path, text):
    items = read_items(saved(tmp_path, text))
    assert (items.ids.tolist(), items.contexts) == ([7, 8, 9], CONTEXTS)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"id": 1, "answer": "b"}', "the id 1 is repeated"),
        ('{"id": 2.5, "answer": "b"}', "the id is 2.5, not a whole number"),
        ('{"id": true, "answer": "b"}', "the id is true"),
        ('{"id": 2, "context": []}', 'the key "answer" is missing'),
        ('{"id": 2, "answer": null}', '"answer" holds null'),
        ('{"id": 2, "answer": "\\ud800"}', "which is no word"),
        ('{"id": 2, "answer": "b', "cut short"),
        ("[" * 5000, "nesting too deep"),
    ],
)
def test_a_bad_record_is_named(tmp_path, line, cause):
    with pytest.raises(WordbetError, match=f"the answers file file, line 2: .*{cause}"):
        read_answers(saved(tmp_path, f'{{"id": 1, "answer": "a"}}\n{line}\n'))


@given(st.integers(0, 300), st.integers(0, 5), st.binary(max_size=4), st.booleans())
def test_damage_is_refused_or_harmless(tmp_path_factory, place, length, splinter, is_array):
    content = bytearray((json.dumps(WINDOWS, indent=0) if is_array else as_lines(WINDOWS)).encode())
    content[place : place + length] = splinter
    try:
        windows = read_windows(saved(tmp_path_factory.mktemp("records"), bytes(content)))
    except WordbetError as error:
        assert str(error).isprintable()
    else:
        assert len(windows.ids) == len(windows.contexts) == len(windows.answers) == 3


@pytest.mark.parametrize(
    ("read", "record", "remedy"),
    [
        (read_items, {"context": ["a kite"]}, "wordbet cloze"),
        (read_items, {"context": "a kite"}, "wordbet cloze"),
        (read_items, {"context": ["a"], "history": [["it\trose"]]}, "wordbet cloze"),
        (read_items, {"context": ["a"], "history": ["it rose"]}, "wordbet cloze"),
        (read_items, {"id": "s0a", "context": ["a"]}, "wordbet cloze"),
        (read_answers, {"id": "s0a", "answer": "a"}, "wordbet cloze"),
        (read_answers, {"answer": "red kite"}, "an item hides one"),
        (read_windows, {"context": ["a red"], "answer": ["kite"]}, "a string of its own"),
        (read_windows, {"context": ["a"], "answer": ["red kite"]}, "a string of its own"),
        (read_windows, {"context": ["a"], "answer": "red kite"}, "a string of its own"),
    ],
)
def test_several_words_in_a_string_and_named_ids_are_refused_with_a_remedy(tmp_path, read, record, remedy):
    with pytest.raises(WordbetError, match=f"line 1: .*{remedy}"):
        read(saved(tmp_path, as_lines([{"id": 1} | record])))


def test_a_stored_word_may_hold_a_no_break_space(tmp_path):
    assert read_items(saved(tmp_path, as_lines([{"id": 1, "context": ["10\xa0000"]}]))).contexts == [["10\xa0000"]]
