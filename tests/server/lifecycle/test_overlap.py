"""Finding a test's sentences in another text."""

import pytest

from wordbet.server.lifecycle import overlap

SENTENCE = "L' été , la Straße n' était plus qu' un long chemin de poussière blanche ."


def share(test, text):
    probes = overlap.probes_of([line.split() for line in test.splitlines()], only_ends=False)
    return probes.share(probes.found_in(overlap.letters_of(text)))


@pytest.mark.parametrize(
    ("test", "text", "expected"),
    [
        (SENTENCE, "Enfin. L’ETE, LA STRASSE N’ETAIT PLUS\nqu’un long chemin de poussie\u0300re blanche!", 1),
        (SENTENCE, "L'été, la Straße n'était plus qu'un long ruban de terre rouge.", 0),
        (
            "今天 早上 我们 一起 去 学校 旁边 的 图书馆 看书 。",
            "今 天 早 上 我 们 一 起 去 学 校 旁 边 的 图 书 馆 看 书",
            1,
        ),
        ("I do not know", "Well, I do not know.", 0),
        ("! ?", "! ?", 0),
        (SENTENCE, "", 0),
    ],
)
def test_only_letters_count_and_a_stock_phrase_proves_nothing(test, text, expected):
    assert share(test, text) == expected


def test_a_sentence_is_found_across_the_blocks_of_a_long_text(monkeypatch):
    monkeypatch.setattr(overlap, "_BLOCK", 50)
    assert {share(SENTENCE, "x" * padding + SENTENCE) for padding in range(51)} == {1}
