import lzma

import pytest

from benchmarks import eltec

NOVEL = """<TEI xmlns="http://www.tei-c.org/ns/1.0"><teiHeader><p>Not this.</p></teiHeader><text><body><div>
<head>Chapitre I</head><p>M. Durand   vit <hi>l'été</hi>
finir. Il partit !</p><p>—</p><p>{}</p></div></body><back><note><p>Nor this.</p></note></back></text></TEI>"""


def test_novels_become_a_folder_for_the_benchmarks(tmp_path, monkeypatch):
    monkeypatch.setitem(eltec.NOVELS, "fra", {"test": "001", "train": "002 003"})
    for number, ending in enumerate(["Fin.", "Un.", "Deux."], 1):
        (tmp_path / f"FRA00{number}_Name.xml").write_text(NOVEL.format(ending))
    eltec.build("fra", tmp_path, tmp_path / "fra")
    start = "m durand vit l' été finir\nil partit\n\n"
    assert lzma.decompress((tmp_path / "fra/train.txt.xz").read_bytes()).decode() == f"{start}un\n\n\n{start}deux\n\n\n"
    words = (tmp_path / "fra/vocabulary.txt").read_text().split()
    assert "deux" in words and "fin" not in words
    with pytest.raises(SystemExit, match="no novel ENG"):
        eltec.build("eng", tmp_path, tmp_path / "eng")
