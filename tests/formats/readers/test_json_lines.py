import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.lists import LISTS, VOCABULARY, as_json_lines, faults, read, records
from wordbet.formats.faults import InvalidSubmission
from wordbet.formats.readers import json_lines
from wordbet.text import compression
from wordbet.text.compression import ReadLimits

LAYOUTS = {
    "escaped": "\n".join(map(json.dumps, records())),
    "compact": "\n".join(json.dumps(record, separators=",:") for record in records()),
    "sorted-keys": "\n".join(json.dumps(record, sort_keys=True) for record in records()),
    "other-keys": "\n".join(json.dumps({"meta": {"words": ["x"]}, **r, "note": '"bets": [1]'}) for r in records()),
    "array": json.dumps(records()),
    "indented-array": json.dumps(records(), indent=2),
    "indented-objects": "\n".join(json.dumps(record, indent="\t") for record in records()),
    "blank-lines": "\n" + as_json_lines().replace("\n", "\n \n"),
    "ids": as_json_lines().replace('"id": 1', '"id": "1"').replace('"id": 2', '"id": 2.0'),
}
UNUSUAL_LAYOUTS = {
    "key-case": as_json_lines().replace('"id"', '"ID"').replace('"words"', '"Words"').replace('"bets"', '"BETS"'),
    "bets-as-text": "\n".join(json.dumps(r | {"bets": list(map(str, r["bets"]))}) for r in records()),
    "joined-files": "".join("\ufeff" + as_json_lines({item: lists}) for item, lists in LISTS.items()),
}


@pytest.mark.parametrize("text", (LAYOUTS | UNUSUAL_LAYOUTS).values(), ids=LAYOUTS | UNUSUAL_LAYOUTS)
@pytest.mark.parametrize("chunk_bytes", [37, 1 << 20])
def test_every_layout_gives_the_same_lists(text, chunk_bytes, monkeypatch):
    monkeypatch.setattr(compression, "CHUNK_BYTES", chunk_bytes)
    assert read(text) == LISTS


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_ordinary_arrays_never_reach_the_general_parser(text, monkeypatch):
    parsed, parse = [], json_lines.parse_record
    monkeypatch.setattr(json_lines, "parse_record", lambda line: parsed.append(parse(line)) or parsed[-1])
    read(text)
    assert [(record["words"], record["bets"]) for record in parsed] == [([], [])] * 4


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ('{"id": 4, "words": ["le", "ch', "line 4, item 4: the JSON is cut short"),
        ('{"id": 4, "words": ["le"], "bets": [0.', "line 4, item 4: the JSON is cut short"),
        ('{"id": 4, "words": ["le",], "bets": [0.1]}', "line 4, item 4: the line is not valid JSON"),
        ('{"id": 4, "words": ["l\\e"], "bets": [0.1]}', "line 4, item 4: the line is not valid JSON"),
        ('{"id": 4, "words": ["le"], "bets": [01]}', "line 4, item 4: the line is not valid JSON"),
        ('{"id": 4, "words": [null], "bets": [0.1]}', "line 4, item 4: a word is null, not a string"),
        ('{"id": 4, "words": ["le"], "bets": [true]}', "line 4, item 4: a bet is true, not a number"),
        ('{"id": 4, "words": "le", "bets": [0.1]}', 'line 4, item 4: "words" is "le", not an array'),
        ('{"id": 4, "words": ["\\ud800"], "bets": [0.1]}', r'line 4, item 4: the word "\ud800" is outside'),
        ('{"id": 4, "next": ["le"]}', 'line 4, item 4: the key "words" is missing'),
        ('{"words": [], "bets": []}', 'line 4: the key "id" is missing'),
        ('{"id": 1e30, "words": [], "bets": []}', "line 4: the id is 1e+30"),
        ("[4]", "line 4: a JSON object was expected"),
        ('{"id": 4, "a": ' + "[" * 100_000, "line 4, item 4: the JSON is nested deeper than the limit of 32"),
    ],
    ids=lambda value: value[:50],
)
def test_a_bad_line_is_named(line, fault):
    assert faults(as_json_lines({item: LISTS[item] for item in (1, 2, 3)}) + line)[0].startswith(fault)


def test_a_stray_byte_in_a_later_block_is_named(monkeypatch):
    monkeypatch.setattr(compression, "CHUNK_BYTES", 100)
    (fault,) = faults(as_json_lines().encode().replace("œ".encode(), b"\x9c"))
    assert fault.startswith("line 4, item 4: the text is not UTF-8")


def test_faults_in_an_array_name_the_files_own_lines():
    text = json.dumps(records(LISTS | {4: (["zèbre"], [0.5])}), indent=1)
    assert faults(text)[0].startswith(f"line {text.split(chr(10)).index('  ' + json.dumps('id') + ': 4,')}, item 4")
    assert faults(json.dumps(records())[:-1]) == ["line 1: the submission cannot be read: the JSON array is cut short"]


def test_in_an_array_the_line_limit_is_for_a_record():
    assert read(json.dumps(records()), limits=ReadLimits(line_bytes=200)) == LISTS
    assert "record is longer than the limit" in faults(json.dumps(records()), limits=ReadLimits(line_bytes=120))[0]


def by_json_loads(line):
    """The list of a line, by the standard library; None if it must be refused."""
    try:
        # A name may have brackets or dots around it, as in "bets[]".
        record = {key.strip("[].-\t"): value for key, value in json.loads(line).items()}
        words, bets = record["words" if "words" in record else "word"], record.get("bets", record.get("bet"))
        is_valid = type(record["id"]) in (int, float) and record["id"] == 1 and isinstance(words, list)
        is_valid &= len(set(words)) == len(words) and set(words) <= set(VOCABULARY.words)
        if bets is not None:
            is_valid &= isinstance(bets, list) and len(bets) == len(words) and sum(bets) <= 1.005
            is_valid &= all(type(bet) in (int, float) and bet >= 0 for bet in bets)
        else:
            is_valid &= not any(float in map(type, each) for each in record.values() if isinstance(each, list))
    except (ValueError, KeyError, TypeError):
        return None
    return {1: (words, bets)} if is_valid else None


PIECES = [*'"\\[]{},:.-+eE019\t', "null", '"words":["le"],', '"bets":[0.5],', '"w\\u006frds":[],', '"x":{"bets":[]},']


@settings(max_examples=1000)
@given(
    st.lists(st.tuples(st.sampled_from(["le", "été", '"', "{", "1,5"]), st.floats(0, 0.3)), max_size=3),
    st.permutations(["id", "words", "bets"]),
    st.booleans(),
    st.lists(st.tuples(st.integers(1, 120), st.integers(0, 1), st.sampled_from(["", *PIECES])), max_size=2),
)
def test_the_scanner_agrees_with_json_loads(pairs, keys, is_ascii, edits):
    record = {"id": 1, "words": [word for word, _ in pairs], "bets": [bet for _, bet in pairs]}
    line = json.dumps({key: record[key] for key in keys}, ensure_ascii=is_ascii)
    for place, length, piece in edits:
        place = 2 + place % (len(line) - 3) if len(piece) < 5 else line.rfind(', "') + 2
        line = line[:place] + piece + line[place + length * (len(piece) < 5) :]
    try:
        found = read(line, [1])
    except InvalidSubmission:
        found = None
    assert found == by_json_loads(line)
