"""Corpora as they are handed out."""

import io
import json
import pickle
import shutil
import sqlite3
import tarfile
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.saving import saved
from tests.support import invented_text
from wordbet.base.errors import WordbetError
from wordbet.formats.items import read_items
from wordbet.lm.storage import load_model
from wordbet.text import reading
from wordbet.text.compression import ReadLimits
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary, read_vocabulary

pd = pytest.importorskip("pandas")
pl = pytest.importorskip("polars")

DOCUMENTS = ['" no , " said l\' été\nnull ; 007\n\n\n\nthe end', "a second one", "NA and , more"]
SENTENCES = [line.split() for text in DOCUMENTS for line in text.split("\n") if line]
FRAME = pd.DataFrame({"url": ["a/1", "a/2", "a/3"], "text": DOCUMENTS, "stars": [1, 2, 3]})
LINES = ["the cat sat", "a dog ran off", "it rained"]
WRITERS = {
    "json lines": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "json array": lambda frame, path: frame.to_json(path, orient="records", indent=2),
    "json in an object": lambda frame, path: path.write_text(json.dumps({"v": 1, "data": frame.to_dict("records")})),
    "csv": lambda frame, path: frame.to_csv(path),
    "excel's csv": lambda frame, path: frame.to_csv(path, sep=";", index=False, encoding="utf-16"),
    "tsv": lambda frame, path: frame.to_csv(path, sep="\t", index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "feather": lambda frame, path: frame.to_feather(path),
    "polars": lambda frame, path: pl.from_pandas(frame).write_ipc_stream(path),
}
every_writer = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


def sentences_of(folder, content, **options):
    return list(map(" ".join, read_corpus(saved(folder, content), **options)))


@every_writer
@pytest.mark.parametrize("frame", [FRAME, FRAME[["text"]], FRAME.rename(columns={"text": "review"})], ids=range(3))
def test_a_record_is_a_document(tmp_path, write, frame):
    write(frame, tmp_path / "corpus")
    corpus = read_corpus(tmp_path / "corpus")
    assert list(corpus) == SENTENCES
    assert (corpus.paragraphs.tolist(), corpus.documents.tolist()) == ([0, 0, 1, 2, 3], [0, 0, 0, 1, 2])
    assert ('"text"' if "text" in frame else '"review"') in corpus.recognised


@every_writer
def test_an_option_settles_which_column_it_is(tmp_path, write):
    write(pd.DataFrame({"premise": DOCUMENTS, "hypothesis": LINES}), tmp_path / "corpus")
    with pytest.raises(WordbetError, match=r'name one of "premise", "hypothesis" with --column'):
        read_corpus(tmp_path / "corpus")
    assert list(map(" ".join, read_corpus(tmp_path / "corpus", column="hypothesis"))) == LINES
    with pytest.raises(WordbetError, match='no column "txt"'):
        read_corpus(tmp_path / "corpus", column="txt")


@pytest.mark.parametrize(
    "pattern",
    ["{n}\t{}", "{n}\teng\t{}", "{}\tspam", "spk1-utt00{n} {}", "19-198-000{n} {}", "{n} {}", "{} (spk-{n})"],
)
def test_ids_and_labels_are_no_words(tmp_path, pattern):
    text = "".join(pattern.format(line, n=number) + "\n" for number, line in enumerate(LINES, 1))
    assert sentences_of(tmp_path, text) == sentences_of(tmp_path, text, raw="en") == LINES
    assert sentences_of(tmp_path, text, column="all") == [" ".join(line.split()) for line in text.splitlines()]


@pytest.mark.parametrize(
    "text",
    [
        "1914 was a year\n1918 was another\n1939 too",
        "w1 w2\nw3 w4\nw5 w1",
        '{ " a " : 1 } is json\n[ " and " ]',
        "text , he said\nand left , slowly",
        'text\n" hello , " she said\nwell',
        "the\tcat\tsat\na\tdog\tran",
        "<unk> a\n< b >",
        "Article\n\nThe cat sleeps on\nthe mat .",
        "text\nthe cat",
        "COVID-19 spread fast\nH1N1 did not",
        "1st prize went to Ann\n2nd prize went to Bob",
        "1914 was a year\n1915 was another\n1916 too",
        "1,000 people came\n2,000 people left",
        "Yes, he said so\nNo, she did not",
        'Chapter\n"Well, then."\nHe left, at last.',
        " " * 200_000 + "the cat",
        invented_text(30),
    ],
    ids=range(17),
)
def test_plain_text_stays_plain(tmp_path, text):
    corpus = read_corpus(saved(tmp_path, text))
    assert (list(corpus), corpus.recognised) == ([line.split() for line in text.split("\n") if line], None)


@pytest.mark.parametrize(
    "text",
    [
        pd.Series(LINES).to_csv(),
        pd.Series(LINES).to_csv(header=False),
        pd.DataFrame({"Review ID": [1, 2, 3], "Review Text": LINES}).to_csv(index=False),
        "sep=,\nOur corpus,\n" + pd.DataFrame({"text": LINES}).to_csv() + " \n",
        "id, text\n" + "".join(f'{number}, "{line}"\n' for number, line in enumerate(LINES)),
        pd.DataFrame({"id": ["a", "b", "c"], "text": LINES}).to_csv(sep="|", index=False),
        pd.DataFrame({"tokens": [line.split() for line in LINES]}).to_csv(),
        pd.DataFrame({"id": [1, 2, 3], "text": LINES}).to_json(orient="values"),
        "".join(json.dumps(line.split()) + "\n" for line in LINES),
        "// exported\n" + "".join(json.dumps({"text": line}) + "\n" for line in LINES) + '{"id": 4}',
    ],
    ids=range(10),
)
def test_tables_and_records_of_other_layouts(tmp_path, text):
    assert sentences_of(tmp_path, text) == LINES


def test_a_first_row_of_single_words_is_no_header(tmp_path):
    text = "pos\tgreat\nneg\tit is bad\npos\tit is good\n"
    assert sentences_of(tmp_path, text) == ["great", "it is bad", "it is good"]


def test_parallel_columns_need_a_number(tmp_path):
    text = "the cat\tle chat\na dog\tun chien\n"
    with pytest.raises(WordbetError, match="give 1 or 2 or all as --column"):
        sentences_of(tmp_path, text)
    assert sentences_of(tmp_path, text, column="2") == ["le chat", "un chien"]


def test_tabs_without_quoting_keep_their_quotation_marks(tmp_path):
    assert sentences_of(tmp_path, 'id\ttext\n1\t" no\n2\tyes " sir\n') == ['" no', 'yes " sir']


def test_lists_of_tokens_and_of_strings(tmp_path):
    assert sentences_of(tmp_path, '{"tokens": ["a", "b"], "tags": [1, 2]}\n{"tokens": ["c"]}\n') == ["a b", "c"]
    assert sentences_of(tmp_path, json.dumps(LINES)) == LINES


def test_conll_u_gives_the_words_as_the_text_has_them(tmp_path):
    def rows(*pairs):
        return "".join("\t".join([number, form, *"________"]) + "\n" for number, form in pairs) + "\n"

    text = "# newdoc id = a\n# text = x\n" + rows(
        ("1-2", "Du"), ("1", "De"), ("2", "le"), ("3", "pain"), ("3.1", "est")
    )
    text += rows(("1", "#"), ("2", "M.")) + "# newpar\n" + rows(("1", "Oui")) + "# newdoc\n" + rows(("1", "Non"))
    corpus = read_corpus(saved(tmp_path, text), raw="fr")
    assert list(corpus) == [["Du", "pain"], ["#", "M."], ["Oui"], ["Non"]]
    assert (corpus.paragraphs.tolist(), corpus.documents.tolist()) == ([0, 0, 1, 2], [0, 0, 0, 1])


def test_markers_split_sentences_even_where_they_touch_words(tmp_path):
    corpus = read_corpus(saved(tmp_path, "<s>a b</s><s>c</s>\n<s> d </s> <S> e </S>\n"))
    assert (list(corpus), corpus.paragraphs.max()) == ([["a", "b"], ["c"], ["d"], ["e"]], 0)


def test_a_no_break_space_stays_inside_a_word_that_the_vocabulary_has(tmp_path):
    corpus = read_corpus(saved(tmp_path, "2\xa0500 oui\xa0!"), vocabulary=Vocabulary(["2\xa0500"]))
    assert list(corpus) == [["2\xa0500", "oui", "!"]]


@pytest.mark.parametrize("packing", ["folder", "zip", "tar", "xztar"])
def test_each_file_is_a_document_in_the_order_of_their_names(tmp_path, packing):
    folder = tmp_path / "novels"
    for name in ("b", ".git", "__MACOSX"):
        (folder / name).mkdir(parents=True)
    files = {"b/10.txt": "fourth", "b/9.txt": "third été".encode("cp1252"), "a.txt": "first\nsecond"}
    for name, content in (files | {"README.md": "no", ".git/x": "no", "__MACOSX/a.txt": "no"}).items():
        saved(folder, content, name)
    path = (
        folder if packing == "folder" else tmp_path / shutil.make_archive(tmp_path / "all", packing, tmp_path, "novels")
    )
    corpus = read_corpus(path)
    assert list(corpus) == [["first"], ["second"], ["third", "été"], ["fourth"]]
    assert corpus.documents.tolist() == [0, 0, 1, 2]
    assert "3 files" in corpus.recognised


def test_an_error_names_the_file_inside(tmp_path):
    saved(tmp_path, "fine", "a")
    saved(tmp_path, '{"text": "a"}\n{"text": "b"}\n{oops\n', "b")
    with pytest.raises(WordbetError, match='in "b", line 3, it is not valid JSON'):
        read_corpus(tmp_path)


def tarred(*names, content=b"a b\n"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name in names:
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def test_an_archive_has_limits(tmp_path, monkeypatch):
    with pytest.raises(WordbetError, match="limit of 1 MiB"):
        sentences_of(tmp_path, tarred("a", "b", content=b"a\n" * 300_000), limits=ReadLimits(1 << 20))
    with pytest.raises(WordbetError, match="cut short"):
        sentences_of(tmp_path, tarred("a", "b")[:1024])
    monkeypatch.setattr(reading, "MOST_TEXT_FILES", 2)
    for content in (tarred("a", "b", "c"), tarred("n" * 3_000_000)):
        with pytest.raises(WordbetError, match="limit of 2 files"):
            sentences_of(tmp_path, content)


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(name, "x")
    return buffer.getvalue()


def from_numpy():
    buffer = io.BytesIO()
    np.save(buffer, np.ones(3))
    return buffer.getvalue()


def from_sqlite():
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE t (a)")
    return connection.serialize()


WRONG_FILES = {
    "KenLM binary": b"mmap lm http://kheafield.com/code format version 5\n\0\0",
    "Git LFS pointer": "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n",
    "XML": '<?xml version="1.0"?>\n<p>Oui.</p>'.encode("utf-16"),
    "HTML": "<!DOCTYPE html><title>Sign in</title>",
    "spreadsheet": zipped("[Content_Types].xml", "xl/workbook.xml"),
    "pickle": pickle.dumps(LINES),
    "NumPy": from_numpy(),
    "SQLite": from_sqlite(),
    "iARPA": "iARPA\n\\data\\\nngram 1=\t1\n",
}


@pytest.mark.parametrize("read", [read_corpus, read_vocabulary, read_items, load_model])
@pytest.mark.parametrize("name", WRONG_FILES)
def test_every_reader_names_a_wrong_file(tmp_path, read, name):
    with pytest.raises(WordbetError, match=f"it is .*{name}"):
        read(saved(tmp_path, WRONG_FILES[name]))


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from([*'\t\n,;"{}[]:# 1a_', "text", '{"text":', "1\ta\t_\t_\t_\t_\t_", "null"])), st.booleans()
)
def test_any_text_gives_sentences_or_a_refusal(tmp_path_factory, pieces, is_raw):
    try:
        corpus = read_corpus(saved(tmp_path_factory.getbasetemp(), "".join(pieces)), raw="en" if is_raw else None)
    except WordbetError as error:
        assert str(error).isprintable()
    else:
        assert all(word.split() == [word] for word in corpus.spellings)
