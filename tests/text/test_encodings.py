import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.saving import COMPRESSIONS, PACKINGS, saved, zipped
from wordbet.base.errors import WordbetError
from wordbet.text import compression
from wordbet.text.compression import ReadLimits, create_compressed
from wordbet.text.encodings import read_lines


@pytest.fixture(scope="module")
def lines_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decoding")
    return lambda content, **options: list(read_lines(saved(folder, content), **options))


@settings(max_examples=200)
@given(
    st.lists(st.text("aé€😀 \u2028\x85", min_size=1), min_size=1),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.integers(4, 20),
)
def test_lines_survive_any_chunk_size(lines_of, lines, end, encoding, chunk_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compression, "CHUNK_BYTES", chunk_bytes)
        assert lines_of(end.join(lines).encode(encoding)) == lines


@pytest.mark.parametrize(
    "text",
    [
        "café",
        "«\xa0Où est l’œuvre\xa0?\xa0» à côté, déjà créée, reçue",
        "größer als Bäume",
        "¿El niño está aquí?",
        "don’t",
    ],
)
def test_western_text_is_read_as_windows_1252(lines_of, text, monkeypatch):
    assert lines_of(text.encode("cp1252")) == [text]
    monkeypatch.setattr(compression, "CHUNK_BYTES", 1000)
    assert lines_of(("a\n" * 1000 + text).encode("cp1252"))[-1] == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("привет мир", "cp1251"),
        ("zażółć gęślą jaźń", "cp1250"),
        ("příliš žluťoučký kůň úpěl", "iso8859-2"),
        ("l'été déjà là", "mac-roman"),
        ("l'été déjà là", "cp850"),
        ("le cœur en été", "iso8859-15"),
        ("日本語の文章", "shift-jis"),
    ],
)
def test_another_code_page_is_never_guessed(lines_of, text, encoding):
    with pytest.raises(WordbetError, match=r"file, line 2: .* name its encoding with --encoding"):
        lines_of(f"a\n{text}".encode(encoding))
    assert lines_of(text.encode(encoding), encoding=encoding) == [text]


def test_a_mark_overrules_a_named_encoding(lines_of):
    assert lines_of("été".encode("utf-8-sig"), encoding="latin-1") == ["été"]


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a"))
        archive.addfile(tarfile.TarInfo("b"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("été\n".encode() + b"d\xe9j\xe0", {}, "line 2: the text mixes UTF-8 with another encoding"),
        ("a\nété".encode("utf-16")[:-1], {}, "cut short or is not utf-16-le"),
        (b"one line\nand a \0", {}, "line 2: the text holds a zero byte"),
        (b"a", {"encoding": "zlib"}, 'the encoding "zlib" is unknown'),
        (b"a\nabcdef\n", {"limits": ReadLimits(line_bytes=5)}, "line 2: the line is longer than the limit of 5 bytes"),
        (zipped({"a": b"1", "b": b"2"}), {}, 'holds several: "a", "b"'),
        (zipped({}), {}, "holds none"),
        (zipped({"[Content_Types].xml": b"", "xl/workbook.xml": b""}), {}, "a spreadsheet"),
        (zipped({"a": b"1"}, zipfile.ZIP_BZIP2), {}, "not Deflate"),
        (tarred(), {}, 'holds several: "a", "b"'),
        (gzip.compress(gzip.compress(gzip.compress(lzma.compress(b"a")))), {}, "more than 3 times"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(lines_of, content, options, cause):
    with pytest.raises(WordbetError, match=cause):
        lines_of(content, **options)


@pytest.mark.parametrize("name", COMPRESSIONS)
def test_no_truncation_passes_for_a_shorter_file(lines_of, name):
    content = COMPRESSIONS[name](b"one two three\n" * 10)
    for size in range(10, len(content)):
        with pytest.raises(WordbetError, match="cut short or damaged"):
            lines_of(content[:size])


@pytest.mark.parametrize("name", ["gzip", "xz", "bzip2", "zstd"])
def test_an_endless_line_is_refused_in_little_memory(lines_of, name):
    gibibyte = COMPRESSIONS[name](b"a" * (1 << 20)) * 1024
    tracemalloc.start()
    try:
        with pytest.raises(WordbetError, match="longer than the limit of 1 MiB"):
            lines_of(gibibyte, limits=ReadLimits(line_bytes=1 << 20))
        assert tracemalloc.get_traced_memory()[1] < 64 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("extension", ["gz", "xz", "bz2", "zst", "zip"])
def test_what_is_compressed_reads_back(tmp_path, extension):
    with create_compressed(path := tmp_path / f"text.{extension}") as file:
        file.write(b"a\n" * 1000)
    assert path.stat().st_size < 500
    assert list(read_lines(path)) == ["a"] * 1000


@settings(max_examples=300)
@given(st.sampled_from(list(PACKINGS.values())), st.binary(max_size=30), st.integers(0, 300), st.binary(max_size=3))
def test_any_bytes_give_lines_or_a_refusal(lines_of, pack, data, place, splinter):
    content = bytearray(pack(data))
    content[place : place + len(splinter)] = splinter
    try:
        assert not set("".join(lines_of(bytes(content)))) & set("\0\r\n")
    except WordbetError as error:
        assert str(error).isprintable()
