import csv
import gzip
import io
import json
import subprocess
import sys
import tarfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.saving import saved, zipped
from wordbet.base.errors import WordbetError
from wordbet.text.documents import Document, documents_of, read_documents
from wordbet.text.reading import read_corpus

# The word game's reader alters each of these.
FRAGILE = [
    "    return x",
    "a\r\nb\rc\n",
    "\ufeffa\ufeff",
    "a\u2028b\x85",
    "['a', 'b']",
    " ",
    "\n",
    '"so"',
    "\tx,y;",
    "z\x1a",
]
PNG = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01"


def as_table(records, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([records[0], *(record.values() for record in records)])
    return text.getvalue()


def as_lines(records):
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)


def as_parquet(records):
    file = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(records), file)
    return file.getvalue()


WRITERS = {
    "a.jsonl": as_lines,
    "a.json": lambda records: json.dumps(records, indent=1),
    "a.csv": as_table,
    "a.tsv": lambda records: as_table(records, "\t"),
    "a.parquet": as_parquet,
    "one-column.csv": lambda records: as_table([{"text": record["text"]} for record in records]),
    "strings.json": lambda records: json.dumps([record["text"] for record in records]),
    "excel.CSV.gz": lambda records: gzip.compress(as_table(records, ";").encode("utf-16")),
    "nameless-lines": as_lines,
    "nameless-table": as_table,
}


def folder_of(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        saved(folder, content, name)
    return folder


def texts_in(path, **options):
    return [document.text.decode() for document in read_documents(path, **options)]


@pytest.mark.parametrize("name", WRITERS)
@given(
    st.lists(
        st.text(st.characters(codec="utf-8", min_codepoint=1) | st.sampled_from('\r\n\t ",;|'), min_size=1), min_size=1
    )
)
@example(FRAGILE)
def test_a_record_is_a_document_exactly_as_stored(tmp_path, name, texts):
    records = [{"id": number, "text": text} for number, text in enumerate(texts)]
    documents = read_documents(saved(tmp_path, WRITERS[name](records), name))
    assert documents == [Document(str(number), None, text.encode()) for number, text in enumerate(texts, 1)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.py", '{"text": "a b"}\n{"text": "c d"}\n'),
        ("a.md", "id,text\n1,a b\n2,c d\n"),
        ("a.html", "<!doctype html>\n<p>a</p>"),
        ("upload", '<?xml version="1.0"?>\n<a/>\n'),
        ("a.txt", "utt1 a b\nutt2 c d\nutt3 e f\n"),
        ("a.txt", "1\tThe\tthe\tDET\t_\t_\n2\tcat\tcat\tNOUN\t_\t_\n"),
        ("a.txt", "one,two three\nfour,five six\nseven,eight nine\n"),
        ("a.txt", "text\nfirst line\nsecond line\n"),
        ("a.txt", '["Hello", she said.]\nAnd so on.'),
        ("a.txt", '{"name": "my app", "version": "1"}'),
        ("a.txt", "  \n\ufeffa\u2028\x0c\x1a"),
    ],
)
def test_a_plain_file_is_one_untouched_document(tmp_path, name, text):
    assert read_documents(saved(tmp_path, text, name)) == [Document(name, None, text.encode())]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_plain_file_loses_its_encoding_and_its_returns(tmp_path, encoding):
    assert texts_in(saved(tmp_path, "l'été\r\n\r\nà\rb".encode(encoding))) == ["l'été\n\nà\nb"]


@pytest.mark.parametrize(
    ("name", "content", "column", "texts"),
    [
        ("a.csv", "id,text\n1,a\n", "all", ["id,text\n1,a\n"]),
        ("a.csv", "code,lang\n  f(x),c\ng(x),c\n", "code", ["  f(x)", "g(x)"]),
        ("a.csv", "Source Name,Full Text\nAP,a b\nAFP,c d\n", "full text", ["a b", "c d"]),
        ("a.csv", 'id, text\n1, "a, b"\n2, c d\n', None, ["a, b", "c d"]),
        ("a.csv", "size (words),text\n2,a b\n2,c d\n", None, ["a b", "c d"]),
        ("a.csv", "1,a b\n2,c d\n3,e f\n", None, ["a b", "c d", "e f"]),
        ("a.tsv", 'id\ttext\n1\t"So," he said\n2\t b\n', None, ['"So," he said', " b"]),
        ("a.jsonl", '{"title": "a b", "text": "中文"}\n', None, ["中文"]),
        ("a.jsonl", '{"text": "a", "spans": [{"label": "b c"}]}\n', None, ["a"]),
        ("a.jsonl", '{"id": 1, "context": "a b"}\n', "context", ["a b"]),
        ("a.json", '{"text": "a"}\r\n\r\n\ufeff{"text": "b"}\r\n \r\n', None, ["a", "b"]),
        ("a.json", '{"version": "1", "data": [{"text": "a"}, {"text": "b"}]}', None, ["a", "b"]),
        ("upload", "n,snippet\n1,a\n2,b\n", "snippet", ["a", "b"]),
    ],
)
def test_which_text_a_file_of_records_has(tmp_path, name, content, column, texts):
    assert texts_in(saved(tmp_path, content, name), column=column) == texts


def test_a_record_may_be_longer_than_the_limit_on_lines(tmp_path):
    text = "é" * (9 << 20)
    assert texts_in(saved(tmp_path, as_lines([{"text": text}, {"text": "a"}]), "a.jsonl")) == [text, "a"]


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.txt", "", {}, "a.txt: it holds no text"),
        ("a.jsonl", '{"text": ""}\n{"text": null}\n', {}, "it holds no text"),
        ("a.png", PNG, {}, "a.png: its bytes are not text.*leave it out"),
        ("a.txt", b"a\n" * 5000 + b"\0", {}, "line 5001: its bytes are not text"),
        ("a.txt", "Привет, мир".encode("koi8-r"), {}, "line 1: .*--encoding"),
        ("a.txt", "é\né".encode() + b"\xc3", {"encoding": "utf-8"}, "line 2: .*not UTF-8"),
        ("a.jsonl", '{"text": "a"}\n{"text": ["b"]}\n', {}, '"text" of record 2 is not a string'),
        ("a.json", '["a", 7]', {}, "record 2 is not a string"),
        ("a.jsonl", '{"text": "a"}\n\n{"text": "\\ud800"}\n', {}, "line 3: it is not valid JSON"),
        ("a.jsonl", '{"title": "a b", "content": "中文"}\n' * 2, {}, '"content" or "title", with --column'),
        ("package.json", '{"name": "a", "description": "b c"}', {}, "--column all"),
        ("a.csv", "id,domain\n1,news\n2,law\n", {}, "none of its named columns holds words"),
        ("a.csv", "Values,\nid,review\n1,Good soup.\n2,Cold tea.\n", {}, "none of its named columns holds words"),
        ("a.csv", "id,text\n1,a, b\n", {}, "record 1 has 3 fields"),
        ("a.csv", "So it goes.\nAnd on it goes.\n", {}, "no header"),
        ("a.py", "a = 1\n", {"column": "text"}, "plain text, which has no column"),
        ("a.csv", "id,text\n1,a\n", {"domain_column": "genre"}, 'column "genre"; --domain-column may name "id"'),
    ],
)
def test_a_refusal_names_cause_and_remedy(tmp_path, name, content, options, message):
    with pytest.raises(WordbetError, match=message):
        read_documents(saved(tmp_path, content, name), **options)


def test_one_refusal_names_every_bad_file_of_a_folder(tmp_path):
    files = {"a/logo.png": PNG, "b.py": "b", "c.py": "Привет, мир".encode("koi8-r"), "d.npz": zipped({"x.npy": "x"})}
    with pytest.raises(WordbetError, match=r'"a/logo.png", its bytes are not text.*"c.py".*"d.npz", it is a NumPy'):
        read_documents(folder_of(tmp_path, files))


FILES = {
    "code/__init__.py": "",
    "code/__pycache__/m.pyc": PNG,
    "code/deep/m.py": "m = 1\n",
    "loose.txt": "loose",
    "news/a.jsonl": as_lines([{"text": "a"}, {"text": ""}, {"text": "b", "Domain": 7}]),
    "train-00001-of-00002.jsonl": as_lines([{"text": "c"}]),
    "train-00002-of-00002.jsonl.gz": gzip.compress(b'{"text": "d"}'),
    "web-2019.csv": "text\ne\n",
}
IN_FILES = [
    Document("code/deep/m.py", "code", b"m = 1\n"),
    Document("loose.txt", "other", b"loose"),
    Document("news/a.jsonl:1", "news", b"a"),
    Document("news/a.jsonl:3", "7", b"b"),
    Document("train-00001-of-00002.jsonl:1", "train", b"c"),
    Document("train-00002-of-00002.jsonl.gz:1", "train", b"d"),
    Document("web-2019.csv:1", "web-2019", b"e"),
]


def test_a_folder_and_its_archives_give_the_same_documents(tmp_path, notices):
    folder = folder_of(tmp_path / "corpus", FILES)
    with tarfile.open(tmp_path / "wrapped.tar.gz", "w:gz") as archive:
        archive.add(folder, "corpus")
    for path in (folder, tmp_path / "wrapped.tar.gz", saved(tmp_path, zipped(FILES))):
        assert read_documents(path) == IN_FILES
    assert "7 documents, 16 bytes. It has 6 domains: train (2), code (1)" in notices.text
    assert "Left out 1 empty file and 1 empty record." in notices.text


def test_archives_in_a_folder_keep_their_files_apart(tmp_path):
    files = {"a.zip": zipped({"1.txt": "a", "2.txt": "b"}), "b.zip": zipped({"1.txt": "c", "2.txt": "d"})}
    named = [(document.name, document.domain) for document in read_documents(folder_of(tmp_path, files))]
    assert named == [("a.zip/1.txt", "a"), ("a.zip/2.txt", "a"), ("b.zip/1.txt", "b"), ("b.zip/2.txt", "b")]


def test_a_zip_of_one_file_is_that_file(tmp_path):
    assert read_documents(saved(tmp_path, zipped({"a.csv": "code\nf(x)\n"}))) == [Document("1", None, b"f(x)")]


@pytest.mark.parametrize("name", ["a.jsonl", "a.csv", "a.parquet"])
def test_a_named_column_gives_the_domains(tmp_path, name):
    records = [{"text": "a", "domain": "x", "Year": year} for year in (1998, None, 2026)]
    documents = read_documents(saved(tmp_path, WRITERS[name](records), name), domain_column="year")
    assert [document.domain for document in documents] == ["1998", "other", "2026"]


def test_a_domain_may_be_a_field_of_a_column(tmp_path):
    path = saved(tmp_path, as_parquet([{"text": "a", "meta": {"set": "Books"}}]))
    assert read_documents(path, domain_column="meta.set")[0].domain == "Books"


@pytest.mark.parametrize(
    ("name", "content", "warning"),
    [
        ("a.txt", '{"text": "a"}\n{"text": "b', "a.txt starts as records do, but was read as plain text (line 2"),
        ("a.txt", "id,review\n1,a b\n2,c d\n", "a.txt may be a table"),
        ("a.csv", "1,a b\n2,c d\n3,e f\n", "a.csv seems to have no header"),
        ("a.jsonl", '{"text": "a"}\n{"body": "b"}\n', 'has no "text" in 1 of its records, first in record 2'),
    ],
)
def test_a_doubt_draws_a_warning(tmp_path, notices, name, content, warning):
    read_documents(saved(tmp_path, content, name))
    assert warning in notices.text


def test_a_list_of_strings():
    assert documents_of(["é\r\n", "", " "]) == [Document("1", None, b"\xc3\xa9\r\n"), Document("3", None, b" ")]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["a", None], "Text 2 .* NoneType"),
        (["a\ud800"], r"U\+D800"),
        ([], "no text"),
        ([""], "no text"),
        ("ab", "list"),
    ],
)
def test_a_wrong_list_of_strings(texts, message):
    with pytest.raises(WordbetError, match=message):
        documents_of(texts)


def test_reading_needs_no_heavy_library():
    program = f"""
import pathlib, sys
from wordbet.text.documents import read_documents
read_documents(pathlib.Path({str(Path(json.__file__).parent)!r}))
assert not {{"numba", "scipy", "pyarrow"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(("other", "is_alike"), [("C", True), ("c.", True), ("\uff43", True), ("c++", False)])
def test_domains_that_look_alike_draw_a_warning(tmp_path, notices, other, is_alike):
    path = tmp_path / "text.jsonl"
    path.write_text(as_lines([{"domain": "c", "text": "one two"}, {"domain": other, "text": "three four"}]))
    read_documents(path)
    assert ("count as two domains" in str(read_corpus(path, domain_column="domain").warnings)) == is_alike
    assert ("count as two domains" in notices.text) == is_alike


@pytest.mark.parametrize(
    ("name", "content", "warning"),
    [
        ("a.csv", 'text,n\n"Say \\"no\\".",1\nC:\\tmp,2\n', "as Spark writes"),
        ("a.tsv", 'text\tn\n"Say \\"no\\"."\t1\nC:\\tmp\t2\n', "as Spark writes"),
        ("a.csv", 'text,n\n"Say ""no"".",1\nC:\\tmp,2\nTotal,3\n', "row of totals"),
        ("a.csv", 'text,n\n"Say ""no"".",1\n\ufefftext,n\nC:\\tmp,2\n', "header again"),
    ],
)
def test_what_a_tool_adds_to_a_table_is_in_no_document(tmp_path, notices, name, content, warning):
    documents = read_documents(saved(tmp_path, content, name))
    assert [document.text for document in documents] == [b'Say "no".', b"C:\\tmp"]
    assert warning in notices.text


def test_a_row_of_spaces_is_kept_with_a_warning(tmp_path, notices):
    documents = read_documents(saved(tmp_path, "text\nOne.\n  \nTwo.\n", "a.csv"))
    assert [document.text for document in documents] == [b"One.", b"  ", b"Two."]
    assert "1 row whose text is only white space" in notices.text
