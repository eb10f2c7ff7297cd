import gzip
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.lists import (
    FORMATS,
    LISTS,
    TEXT_FORMATS,
    VOCABULARY,
    as_json_lines,
    as_parquet,
    every_format,
    fault_lines,
    faults,
    read,
)
from tests.saving import COMPRESSIONS, PACKINGS, every_saving, saved
from wordbet.base.progress import listening
from wordbet.formats.checks import ListRules
from wordbet.formats.faults import InvalidSubmission
from wordbet.formats.submissions import validate_submission
from wordbet.text import compression
from wordbet.text.compression import ReadLimits

every_text_format = pytest.mark.parametrize("write", TEXT_FORMATS.values(), ids=TEXT_FORMATS)


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


@every_text_format
@every_saving
def test_a_file_gives_the_same_lists_however_it_is_saved(write, save):
    assert read(save(write())) == LISTS


@pytest.mark.parametrize("pack", PACKINGS.values(), ids=PACKINGS)
def test_parquet_may_be_compressed(pack):
    assert read(pack(as_parquet())) == LISTS


@every_text_format
@pytest.mark.parametrize("chunk_bytes", [31, 64, 101])
def test_lists_and_line_numbers_survive_any_block_size(write, chunk_bytes, monkeypatch):
    bad = write(LISTS | {4: (["zèbre"], [0.5])}).replace("\n", "\r\n")
    expected = faults(bad)
    monkeypatch.setattr(compression, "CHUNK_BYTES", chunk_bytes)
    assert read(write()) == LISTS
    assert faults(bad) == expected


@every_format
@pytest.mark.parametrize("name", COMPRESSIONS)
def test_a_truncated_archive_is_refused(write, name):
    assert f"its {name} data is cut short or damaged" in faults(COMPRESSIONS[name](as_bytes(write()))[:-3])[-1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "it is empty"), (b"\nhello world", 'line 2: the submission cannot be read: it begins with "hello world"')],
)
def test_what_is_no_submission_gets_one_message(content, cause):
    (fault,) = faults(content)
    assert cause in fault


@every_text_format
def test_an_ambiguous_code_page_needs_its_name(write):
    content = write().encode("mac-roman")
    assert "--encoding (API: encoding=)" in faults(content)[-1]
    assert read(content, encoding="mac-roman") == LISTS


@every_format
def test_the_decompressed_size_is_limited(write):
    fault = faults(gzip.compress(as_bytes(write()) * 100), limits=ReadLimits(decompressed_bytes=2048))[-1]
    assert fault.endswith("exceeds the limit of 2 KiB once decompressed")


@every_text_format
def test_the_length_of_a_line_is_limited(write):
    fault = faults(write(LISTS | {4: (["x" * 2000], [0.5])}), limits=ReadLimits(line_bytes=1024))[-1]
    assert fault.startswith("line ")
    assert fault.endswith("longer than the limit of 1 KiB")


@every_text_format
def test_reading_stops_when_a_file_is_all_faults(write):
    lines = faults(write() + "1,x,y\n" * 30_000)
    assert lines[-1].endswith("it has too many faults")


@every_format
def test_a_listener_hears_progress_in_its_own_thread_and_can_cancel(write):
    heard = []
    with listening(lambda what, done, total: heard.append((threading.current_thread(), done / total))):
        read(write())
    assert {thread for thread, _ in heard} == {threading.current_thread()}
    assert (heard[0][1] < 1, heard[-1][1]) == (True, 1)

    for last in range(len(heard)):
        calls, threads = iter(range(len(heard))), threading.active_count()

        def cancel(*_, last=last, calls=calls):
            if next(calls) == last:
                raise ValueError("cancelled")

        with listening(cancel), pytest.raises(ValueError, match="cancelled"):
            read(write())
        assert threading.active_count() == threads


def test_validation_warns_of_lists_without_a_tail(tmp_path):
    path = saved(tmp_path, as_json_lines(LISTS | {3: (["le"], [1.0])}))
    result = validate_submission(path, np.arange(1, 5), VOCABULARY, ListRules())
    assert (result["items"], result["rank_only"]) == (4, False)
    assert result["warnings"][0].startswith("1 of 4 lists leave nothing")


CLEAN_FILES = [as_bytes(write()) for write in FORMATS.values()] + [as_parquet(compression="none")]
CLEAN_FILES += [pack(CLEAN_FILES[0]) for pack in COMPRESSIONS.values()]
SPLINTERS = st.binary(max_size=3) | st.sampled_from([bytes([byte]) for byte in b'\n"\\[]{},:;-e.0 \t\xe9\0'])


@settings(max_examples=600)
@given(st.sampled_from(CLEAN_FILES), st.randoms(use_true_random=False), st.lists(SPLINTERS, min_size=1, max_size=4))
def test_damage_never_crashes_a_reader(clean, random, splinters):
    content = bytearray(clean)
    for splinter in splinters:
        place = random.randrange(len(content) + 1)
        content[place : place + random.choice([0, len(splinter), len(splinter), 10_000])] = splinter
    try:
        lists = read(bytes(content))
    except InvalidSubmission as refusal:
        assert fault_lines(refusal)
    else:
        assert sorted(lists) == [1, 2, 3, 4]
        for words, bets in lists.values():
            assert len(set(words)) == len(words)
            assert bets is None or (min(bets, default=0) >= 0 and sum(bets) <= 1.005)
