"""The corpora that people try first, in small examples that are written as each is."""

import csv
import io
import json

import pytest

from tests.saving import every_saving, saved
from wordbet.base.errors import WordbetError
from wordbet.text.compression import ReadLimits
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary

WIKITEXT = """\x20
 = Harbour =\x20

 The port 's well @-@ kept pier is 1 @.@ 5 km long . She said , " Row . " Then <unk> left .\x20


 = = Tides = =\x20

 They do n't wait .\x20

 = Mill =\x20

 It grinds .\x20
"""
TREEBANK = (
    " the mill 's owner said it wo n't grind more than N sacks a day until the river has risen again \n"
    " mr. <unk> of the <unk> co. paid $ N for the wheel and said that he would pay as much next year \n"
)
CHAT = """@UTF8
@Begin
@Participants:\tCHI Target_Child,
\tMOT Mother
*CHI:\t<I want> [/] I want &-um (be)cause doggie@c . \x15100_200\x15
%mor:\tpro|I v|want
\tn|dog .
*CHI:\t0 [=! cries] .
*MOT:\tis (.) the ice+cream
\tcold ?
@End
"""
CHILDES = """= = = a/1.cha = = =
*CHI:\tbig drum.
[leaves room]
*MOT:\tyes [laughs] it is.
= = = a/2.cha = = =
*CHI:\tno.
"""
SRT = """1
00:00:01,000 --> 00:00:03,200
<i>We row when
the tide</i>

2
00:00:04,000 --> 00:00:05,000
turns, and
3
00:00:05,000 --> 00:00:06,000
I steer.

4
00:00:06,000 --> 00:00:07,000
- [sighs] Why?
- MATE: Fog & rain.
"""
VTT = """WEBVTT
Kind: captions

NOTE not spoken

opening
00:01.000 --> 00:03.000 align:start
<v Mate>We row when the tide turns,

00:03.000 --> 00:05.000
and I steer.

00:06.000 --> 00:07.000
>> Why?
>> Fog &amp; rain.
"""
SUBSTATION = r"""[Script Info]
Title: Tide

[Events]
Dialogue: 0,0:00:01.00,0:00:03.00,Default,,0,0,0,,{\i1}We row when\Nthe tide turns, and I steer.
Dialogue: 0,0:00:04.00,0:00:05.00,Default,,0,0,0,,- Why?\N- Fog & rain.
"""
OLD_BOOK = """The Project Gutenberg Etext of Flax
***START**THE SMALL PRINT!**FOR PUBLIC DOMAIN ETEXTS**START***
Terms.
*END*THE SMALL PRINT! FOR PUBLIC DOMAIN ETEXTS*END*

Flax is blue.

End of Project Gutenberg Etext of Flax
"""
MIDDLE_BOOK = """The Project Gutenberg EBook of Tea

*** START OF THIS PROJECT GUTENBERG EBOOK TEA, AND HOW
TO MAKE IT ***

Produced by volunteers and
their friends

Tea is hot.

End of the Project Gutenberg EBook of Tea

*** END OF THIS PROJECT GUTENBERG EBOOK TEA ***

Terms.
Ask to hear about new eBooks.
"""
NEW_BOOK = """The Project Gutenberg eBook of Oil

*** START OF THE PROJECT GUTENBERG EBOOK OIL ***
Oil is slick.
*** END OF THE PROJECT GUTENBERG EBOOK OIL ***
Terms of Project Gutenberg.
"""
STORIES = ['A fox said, "It is red."\n\nIt ran.', "A hen sat, and slept."]
STORIES_READ = 'A fox said , " It is red . " | It ran . || A hen sat , and slept .'


def read(folder, content, raw="en", **options):
    return read_corpus(saved(folder, content), raw=raw, **options)


def shown(corpus):
    """One bar parts sentences, and two part documents."""
    documents = {}
    for document, sentence in zip(corpus.documents.tolist(), corpus, strict=True):
        documents.setdefault(document, []).append(" ".join(sentence))
    return " || ".join(map(" | ".join, documents.values()))


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        WIKITEXT,
        "".join(json.dumps({"text": line}) + "\n" for line in WIKITEXT.splitlines(keepends=True)),
        json.dumps(WIKITEXT.splitlines()),
        WIKITEXT.replace(" @", "\xa0@"),
    ],
    ids=["lines", "records", "strings", "no-break spaces"],
)
def test_wikitext_keeps_its_words_and_loses_its_headings(tmp_path, content):
    corpus = read(tmp_path, content)
    assert shown(corpus) == (
        'The port \'s well @-@ kept pier is 1 @.@ 5 km long . | She said , " Row . " | Then <unk> left . | '
        "They do n't wait . || It grinds ."
    )
    assert "Left out 3 headings" in corpus.recognised
    assert corpus.warnings == ()


def test_wikitext_that_is_not_declared_raw_has_a_sentence_a_line(tmp_path):
    corpus = read(tmp_path, WIKITEXT, raw=None)
    assert corpus.lengths.tolist() == [25, 5, 3]
    assert "give the language as --raw" in corpus.recognised


def test_a_vocabulary_that_0_2_0_made_of_wikitext_still_fits_it(tmp_path):
    corpus = read(tmp_path, " The port 's well @-@ kept pier .\n", vocabulary=Vocabulary(["@", "-", "s"]))
    assert shown(corpus) == "The port ' s well @ - @ kept pier ."
    assert "already tokenised" in corpus.warnings[0]


@pytest.mark.parametrize("text", [TREEBANK, "`` It wo n't , '' said Mr. Bell -LRB- Nov. 3 -RRB- .\nIt did .\n"])
def test_the_treebank_is_read_as_it_stands(tmp_path, text):
    corpus = read(tmp_path, text, raw=None)
    assert (list(corpus), corpus.warnings) == ([line.split() for line in text.splitlines()], ())
    as_prose = read(tmp_path, text)
    assert len(as_prose) == 2
    assert "already tokenised" in as_prose.warnings[0]


@every_saving
def test_each_of_several_books_is_a_document_without_header_or_licence(tmp_path, save):
    corpus = read(tmp_path, save(OLD_BOOK + MIDDLE_BOOK + NEW_BOOK.replace("slick", "slick, été")))
    assert shown(corpus) == "Flax is blue . || Tea is hot . || Oil is slick , été ."
    assert corpus.warnings == ()
    assert "Project Gutenberg" in corpus.recognised


def test_the_key_of_a_table_is_no_heading(tmp_path):
    assert "Games played ; G" in shown(read(tmp_path, WIKITEXT + " Note : GP \n = Games played ; G = \n Goals \n"))


def test_a_first_speech_of_one_word_is_no_header(tmp_path):
    assert shown(read(tmp_path, '"Stop."\n"Why?"\n"I said so."\n')) == '" Stop . " | " Why ? " | " I said so . "'


def test_a_story_may_name_its_speaker_in_the_present_tense(tmp_path):
    assert (
        shown(read(tmp_path, '"Is it red?" Ann asks. "Yes!" Ben says.'))
        == '" Is it red ? " Ann asks . | " Yes ! " Ben says .'
    )


def test_a_book_may_have_no_break_spaces(tmp_path):
    assert shown(read(tmp_path, NEW_BOOK.replace(" ", "\xa0"))) == "Oil is slick ."


def test_a_long_book_loses_no_line(tmp_path):
    lines = [f"Page {number} is here." for number in range(4500)]
    corpus = read(tmp_path, NEW_BOOK.replace("Oil is slick.", "\n".join(lines)) + NEW_BOOK, raw=None)
    assert list(map(" ".join, corpus)) == [*lines, "Oil is slick."]


@pytest.mark.parametrize("count", [20, 200, 2500])
def test_a_text_after_a_book_is_not_taken_for_its_licence(tmp_path, count):
    corpus = read(tmp_path, OLD_BOOK + "The mill turns.\n" * count)
    assert len(corpus) == 1 + count
    assert "after the end of a book" in corpus.warnings[0]


def test_tales_with_only_their_last_lines_from_gutenberg_are_all_kept(tmp_path):
    tales = [f"Tale {number} is told.\n\nEnd of Project Gutenberg's Tale {number}\n\n" for number in range(3)]
    assert shown(read(tmp_path, "".join(tales))) == "Tale 0 is told . || Tale 1 is told . || Tale 2 is told ."


def test_a_text_that_names_gutenberg_before_a_book_is_kept(tmp_path):
    essay = "I like Project Gutenberg.\n\n" + "The mill turns.\n\n" * 10
    assert len(read(tmp_path, essay + NEW_BOOK)) == 12
    assert shown(read(tmp_path, "We sat.\n\n" + NEW_BOOK)) == "We sat . || Oil is slick ."
    without_header = read(tmp_path, essay + NEW_BOOK[NEW_BOOK.index("***") :])
    assert len(without_header) == 12
    assert "before the start of a book" in without_header.warnings[0]


def test_a_long_title_may_wrap_a_books_last_line(tmp_path):
    last_line = "End of the Project Gutenberg EBook of A Very Long Treatise on Tea, by\nIts Author"
    corpus = read(tmp_path, MIDDLE_BOOK.replace("End of the Project Gutenberg EBook of Tea", last_line))
    assert (shown(corpus), corpus.warnings) == ("Tea is hot .", ())


@pytest.mark.parametrize(
    "speech",
    [
        "Он пришёл (как всегда) домой.",
        "It was May (1984).",
        "I SAID THIS: GO.",
        "HERE IS THE PLAN:\nWE RUN.",
        "-5 is cold.",
        "If x <3 or y >2.",
    ],
)
def test_subtitles_lose_no_speech(tmp_path, speech):
    assert shown(read(tmp_path, f"1\n00:00:01,000 --> 00:00:02,000\n{speech}\n")) == shown(read(tmp_path, speech))


@pytest.mark.parametrize("cue", ["MAN ON TV: Sit.", "MRS. O'LÉE:\nSit.", "Sit. (MR. LEE LAUGHS)", "Sit. (TÉLÉPHONE)"])
def test_subtitles_keep_no_label(tmp_path, cue):
    assert shown(read(tmp_path, f"1\n00:00:01,000 --> 00:00:02,000\n{cue}\n")) == "Sit ."


@pytest.mark.parametrize("book", [OLD_BOOK, MIDDLE_BOOK, NEW_BOOK])
def test_a_text_after_a_book_may_speak_of_a_licence(tmp_path, book):
    corpus = read(tmp_path, book + "\nGutenberg lost his licence.\n")
    assert shown(corpus).endswith("|| Gutenberg lost his licence .")
    assert "after the end of a book" in corpus.warnings[0]


@pytest.mark.parametrize("raw", [None, "en"])
def test_a_chat_file_gives_what_was_said(tmp_path, raw):
    corpus = read(tmp_path, CHAT + CHAT.replace("cold", "hot"), raw)
    said = "I want I want um because doggie . | is the ice cream {} ?"
    assert shown(corpus) == f"{said.format('cold')} || {said.format('hot')}"
    assert corpus.warnings == ()


@pytest.mark.parametrize("column", [None, "2"])
def test_babylms_transcripts_lose_labels_and_actions(tmp_path, column):
    corpus = read(tmp_path, CHILDES, column=column)
    assert (shown(corpus), corpus.warnings) == ("big drum . | yes it is . || no .", ())
    assert "3 speaker labels" in corpus.recognised
    assert shown(read(tmp_path, "A:\tOkay.\nB:\tSo, why?\n", column=column)) == "Okay . | So , why ?"


@pytest.mark.parametrize("text", [SRT, VTT, SUBSTATION], ids=["srt", "vtt", "ass"])
def test_subtitles_give_the_speech_alone(tmp_path, text):
    corpus = read(tmp_path, text)
    assert shown(corpus) == "We row when the tide turns , and I steer . | Why ? | Fog & rain ."
    assert "as subtitles" in corpus.recognised
    assert corpus.warnings == ()


def test_rolling_captions_give_each_line_once(tmp_path):
    cues = [" \nwe<00:00:00.500><c> row</c>", "we row\n ", "we row\nat<00:00:02.500><c> dawn</c>"]
    text = "WEBVTT\n" + "".join(f"\n00:0{n}.000 --> 00:0{n}.900\n{cue}\n" for n, cue in enumerate(cues))
    assert shown(read(tmp_path, text)) == "we row | at dawn"


STORY_FILES = {
    "marks on lines": "\n<|endoftext|>\n".join([*STORIES, ""]),
    "marks in lines": "<|endoftext|>".join(STORIES),
    "quoted": as_csv([[story] for story in STORIES]),
    "quoted under a header": as_csv([["text"], *([story] for story in STORIES)]),
    "JSON strings": "\n".join(map(json.dumps, STORIES)),
    "JSON strings in CSV": as_csv([["id", "text"], *enumerate(map(json.dumps, STORIES))]),
    "JSON strings in JSON": "\n".join(json.dumps({"text": json.dumps(story)}) for story in STORIES),
    "Spark": 'id,text\n1,"A fox said, \\"It is red.\\"\n\nIt ran."\n2,"A hen sat, and slept."\n',
    "write.table": '"text" "n"\n"1" "A fox said, \\"It is red.\\"\n\nIt ran." 5  \n"2" "A hen sat, and slept." NA\n',
    "with tabs": '"text"\t"n"\n"1"\t"A fox said, \\"It is red.\\"\n\nIt ran."\t5\n"2"\t"A hen sat, and slept."\t6\n',
    "write.csv": '"","x"\n"1","A fox said, ""It is red.""\n\nIt ran."\n"2","A hen sat, and slept."\n"3",NA\n',
    "joined tables": as_csv([["text", "n"], [STORIES[0], 1], ["text", "n"], [STORIES[1], 2], ["Total", 3]]),
}


@pytest.mark.parametrize("text", STORY_FILES.values(), ids=STORY_FILES)
def test_stories_are_clean_documents(tmp_path, text):
    corpus = read(tmp_path, text)
    assert (shown(corpus), corpus.warnings) == (STORIES_READ, ())
    assert corpus.recognised


def test_a_long_table_with_backslashes_is_told_from_its_first_lines(tmp_path):
    rows = "".join(f'{number},"Say \\"go\\".\nThen go.\nNow."\n' for number in range(400))
    assert (
        shown(read(tmp_path, f"id,text\n1,Up.\n{rows}")).split(" || ")[1:] == ['Say " go " . | Then go . | Now .'] * 400
    )


def test_r_may_write_row_names_without_quotes(tmp_path):
    assert shown(read(tmp_path, "text\tn\n1\tA fox ran.\t5\n2\tA hen sat.\t6\n")) == "A fox ran . || A hen sat ."


def test_the_end_of_text_stays_a_word_for_a_vocabulary_that_has_it(tmp_path):
    corpus = read(tmp_path, "a <|endoftext|> b", raw=None, vocabulary=Vocabulary(["<|endoftext|>"]))
    assert shown(corpus) == "a <|endoftext|> b"


def test_a_rule_parts_paragraphs_of_prose_only(tmp_path):
    text = "It ran.\n\n* * *\n\nIt sat.\n-----\nIt slept.\n"
    corpus = read(tmp_path, text)
    assert (shown(corpus), corpus.paragraphs.tolist()) == ("It ran . | It sat . | It slept .", [0, 1, 2])
    assert "2 separator lines" in corpus.recognised
    assert len(read(tmp_path, text, raw=None)) == 5


@pytest.mark.parametrize(
    "text",
    [
        '"Row," he said, "it floods."\n"Where," she asked, "is that?"\n',
        '"Row," he said.\n"No," she said.\n',
        '"Row; now," he said; "go."\n"No; wait," she said; "look."\n',
        '"Row," he said, "it floods."\n\nShe ran, fast, home.\n',
    ],
)
def test_dialogue_is_no_table(tmp_path, text):
    corpus = read(tmp_path, text)
    assert ["".join(sentence) for sentence in corpus] == text.replace(" ", "").split()
    assert (corpus.recognised, corpus.warnings) == (None, ())


DOUBTS = {
    "def secret_sum(x):\n    return x + 1\n": "byte game",
    "int main(void) {\n    return secret;\n}\n": "byte game",
    json.dumps({"text": "import os\nprint(os.secret())\n"}): "byte game",
    "(S (NP (DT The) (NN secret)) (VP (VBD sat)))\n": "treebank",
    "The/DT secret/NN sat/VBD ./.\n": "treebank",
    "MATE: A secret.\nCOOK: Tell it.\n": "speakers' names",
    "0:00:01.000,0:00:03.000\nA secret.\n": "times, as subtitles",
    "A secret.\n[door slams]\nWho came?\n": "square brackets",
    "A secret.<|im_end|>\n": "special tokens",
    "The Project Gutenberg EBook of Tea\n\nA secret.\n": "without its START marker",
    "It rained.\nWe sat.\nWe ate.\n*MOT:\ta secret.\n": "speakers' labels",
    '"A secret, he said."\n"No, not one."\n': "give 1 as --column",
    as_csv([["id", "text"], [1, json.dumps({"say": "A secret."})]]): "JSON in its column",
    '// saved\n[\n"A secret.",\n"No."\n]\n': "looks like JSON",
    "A <i>secret</i>.\n": "HTML",
    "A _secret_ it is.\n": "_italics_",
    "It isnâ€™t a secret.\n": "garbled",
    "a secret " * 3000: "fold -s",
}


@pytest.mark.parametrize(("text", "warning"), DOUBTS.items(), ids=DOUBTS.values())
def test_a_doubtful_kind_draws_one_warning_that_quotes_no_word(tmp_path, text, warning):
    corpus = read(tmp_path, text)
    [given] = corpus.warnings
    assert warning in given
    assert "secret" not in f"{given} {corpus.recognised}"


def test_a_novels_aside_in_brackets_draws_no_warning(tmp_path):
    assert read(tmp_path, "We rowed on.\n" * 20 + "[I know better now.]\n").warnings == ()


def test_a_warning_names_the_file_of_a_folder(tmp_path):
    saved(tmp_path, "It rained.", "a.txt")
    for name in ("b.py", "c.py"):
        saved(tmp_path, "import os\nimport re\n", name)
    [warning] = read_corpus(tmp_path, raw="en").warnings
    assert '"b.py", which, like 1 other file, looks like source code' in warning


def test_a_line_over_the_limit_is_refused_with_a_remedy(tmp_path):
    with pytest.raises(WordbetError, match=r"line 1: .*limit of 1 KiB.*fold -s"):
        read(tmp_path, "one two " * 500, raw=None, limits=ReadLimits(line_bytes=1024))


@pytest.mark.parametrize("column", ["3", "speech"])
@pytest.mark.parametrize("text", [CHILDES, SRT, NEW_BOOK, "1\ta b\n2\tc d\n", *STORY_FILES.values()], ids=range(16))
def test_a_column_that_is_not_there_is_never_ignored(tmp_path, text, column):
    try:
        said = " ".join(read(tmp_path, text, column=column).warnings)
    except WordbetError as error:
        said = str(error)
    assert f'no column "{column}"' in said


@pytest.mark.parametrize("text", [WIKITEXT, CHILDES, SRT, NEW_BOOK, STORY_FILES["quoted"]], ids=range(5))
def test_the_column_all_keeps_each_line(tmp_path, text):
    corpus = read(tmp_path, text, raw=None, column="all")
    assert list(corpus) == [line.split() for line in text.splitlines() if line.strip()]
