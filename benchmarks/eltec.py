"""Build the benchmarks' folder `fra` or `eng` from a copy of that ELTeC collection."""

import argparse
import lzma
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

from wordbet.text.languages import parse_language
from wordbet.text.normalisation import Normalisation
from wordbet.text.reading import read_corpus
from wordbet.text.tokenisation import tokenise
from wordbet.text.vocabulary import most_frequent

_TEI = "{http://www.tei-c.org/ns/1.0}"
_NORMALISATION = Normalisation(lowercase=True, strip_punctuation=True)
_LANGUAGES = {"fra": "fr", "eng": "en"}
_VOCABULARY_SIZES = {"fra": 20_000, "eng": 30_000}
# The numbers in the names of ELTeC's files.
NOVELS = {
    "fra": {
        "test": "00302 01002 01402 02101 02602 03201 04002 05101 06101 07101",
        "train": """
            00101 00102 00201 00301 00401 00501 00502 00503 00602 00701 00801 00901 01101 01102 01201 01202 01301 01302
            01303 01401 01403 01501 01601 01602 01701 01801 01902 02001 02201 02202 02203 02301 02303 02401 02501 02601
            02603 02701 02702 02802 03001 03002 03003 03101 03302 03401 03601 03701 03704 03802 03903 04001 04102 04202
            04301 04401 04601 04701 04801 04901 05201 05301 05401 05501 05702 05801 05901 06001 06201 06301 06401 06501
            06701 06801 06901 07001 07201 07301 07401 07501
        """,
    },
    "eng": {
        "test": "18450 18530 18630 18700 18820 18890 18950 18980 19080 19181",
        "train": """
            18400 18410 18411 18440 18470 18471 18480 18482 18490 18500 18510 18531 18540 18551 18552 18570 18600 18610
            18621 18632 18640 18641 18650 18652 18660 18661 18670 18702 18720 18721 18740 18742 18760 18770 18800 18830
            18831 18840 18850 18870 18871 18872 18880 18900 18901 18910 18911 18930 18931 18940 18941 18951 18952 18953
            18954 18961 18970 18972 18973 19001 19004 19005 19010 19020 19060 19070 19071 19090 19091 19100 19111 19121
            19150 19170 19180 19190 19191 19192 19200
        """,
    },
}


def lines_of(novel: Path, language: str) -> Iterator[str]:
    """Yield the sentences of a novel's body, and a blank line after each paragraph. Headings and notes are left out."""
    for paragraph in ElementTree.parse(novel).iterfind(f".//{_TEI}body//{_TEI}p"):
        prose = " ".join("".join(paragraph.itertext()).split())
        split = tokenise(prose, parse_language(language))
        sentences = (" ".join(filter(None, map(_without_punctuation, words))) for words in split)
        if lines := list(filter(None, sentences)):
            yield from (*lines, "")


def _without_punctuation(word: str) -> str:
    """The tokeniser leaves an abbreviation its full stop, which the measured texts lack."""
    return _NORMALISATION.word(word).rstrip(".")


def write_text(novels: Sequence[Path], language: str, path: Path) -> None:
    with lzma.open(path, "wt", encoding="utf-8") as file:
        for novel in novels:
            file.writelines(f"{line}\n" for line in lines_of(novel, language))
            file.write("\n")  # A second blank line ends a document.


def find_novel(folder: Path, name: str) -> Path:
    found = sorted(folder.glob(f"{name}*.xml"))
    if not found:
        raise SystemExit(f"{folder} has no novel {name}. Give the folder level1 of the collection.")
    return found[0]


def build(collection: str, novels: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for part, numbers in NOVELS[collection].items():
        paths = [find_novel(novels, collection.upper() + number) for number in numbers.split()]
        write_text(paths, _LANGUAGES[collection], out / f"{part}.txt.xz")
    counts = read_corpus(out / "train.txt.xz").word_counts()
    most_frequent(counts, _VOCABULARY_SIZES[collection]).write(out / "vocabulary.txt")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("collection", choices=NOVELS)
    parser.add_argument("novels", type=Path, help="The collection's folder level1.")
    parser.add_argument("--out", type=Path, required=True)
    build(**vars(parser.parse_args()))
