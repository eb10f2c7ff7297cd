"""The commands say what they made of a text."""

from tests.support import run_wordbet


def test_the_readers_notes_and_warnings_are_shown(tmp_path):
    (tmp_path / "film.srt").write_text("1\n00:00:01,000 --> 00:00:02,000\nRow, row\n")
    arguments = ["film.srt", "--raw", "en", "--lowercase", "--column", "speech", "--out", "words.txt"]
    said = " ".join(run_wordbet("vocabulary", *arguments, cwd=tmp_path).stderr.split())
    assert (tmp_path / "words.txt").read_text().split() == ["row", ",", "<unk>"]
    assert "Read film.srt as subtitles." in said
    assert 'film.srt has no column "speech"' in said
