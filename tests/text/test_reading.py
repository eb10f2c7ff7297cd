import json
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.saving import TRICKY_WORDS, every_saving, saved, zipped
from wordbet.base.errors import WordbetError
from wordbet.text.compression import ReadLimits
from wordbet.text.normalisation import Normalisation
from wordbet.text.reading import read_corpus
from wordbet.text.tokenisation import tokenise

SENTENCES = [["l'", "été", "<unk>"], ["le", "cœur"], TRICKY_WORDS, ["fin"]]
TEXT = "{}\n{}\n\n{}\n\n\n{}\n".format(*map(" ".join, SENTENCES))
PROSE = "M. Dupont aime\nl'été. Son cœur bat.\n\nFin.\n"


@every_saving
def test_a_text_is_the_same_however_it_is_saved(tmp_path, save):
    corpus = read_corpus(saved(tmp_path, save(TEXT)))
    assert (list(corpus), corpus.warnings) == (SENTENCES, ())
    assert (corpus.paragraphs.tolist(), corpus.documents.tolist()) == ([0, 0, 1, 2], [0, 0, 0, 1])
    prose = read_corpus(saved(tmp_path, save(PROSE)), raw="fr")
    assert list(map(" ".join, prose)) == ["M. Dupont aime l' été .", "Son cœur bat .", "Fin ."]
    assert prose.paragraphs.tolist() == [0, 0, 1]


def test_sentence_markers_are_dropped(tmp_path):
    assert list(read_corpus(saved(tmp_path, "<s> a b </s>\n<S> c </S>\n<s> </s>\n"))) == [["a", "b"], ["c"]]


def test_undeclared_prose_draws_a_warning(tmp_path):
    assert "looks like raw prose" in read_corpus(saved(tmp_path, PROSE)).warnings[0]


@pytest.mark.parametrize(("text", "cause"), [("\n\n", "has no words"), ("a b\n" * 500, "limit of 1 KiB")])
def test_a_refusal_names_the_cause(tmp_path, text, cause):
    with pytest.raises(WordbetError, match=cause):
        read_corpus(saved(tmp_path, text), limits=ReadLimits(decompressed_bytes=1024))


@pytest.mark.parametrize(
    ("language", "prose", "sentences"),
    [
        ("fr", "Qu’est-ce ? Jusqu'à aujourd'hui, rien…", "Qu' est-ce ? | Jusqu' à aujourd'hui , rien ..."),
        ("fr", "J.-P. Sartre cite É. Zola, p. 12. Il rit.", "J.-P. Sartre cite É. Zola , p. 12 . | Il rit ."),
        ("fr", "Quelqu'un l'«aime» pour 1,5 € à 10:30.", "Quelqu'un l' « aime » pour 1,5 € à 10:30 ."),
        ("fr", "Le grand\u2011père dit _ja\xadmais_.", "Le grand-père dit _ jamais _ ."),
        ("fr", "J'aime l'art. Il pleut.", "J' aime l' art . | Il pleut ."),
        ("en", "Mr. Smith met Dr. J. Jones. So did I.", "Mr. Smith met Dr. J. Jones . | So did I ."),
        ("en", '"Don\'t!" she said--at 5 p.m. on Jan. 3.', '" Don\'t ! " she said -- at 5 p.m. on Jan. 3 .'),
        ("en", "It gave 45 per cent. to AT&T. Why?", "It gave 45 per cent . to AT&T . | Why ?"),
        ("en", "She said “Go. Now.” Then she left.", "She said “ Go . | Now . ” | Then she left ."),
        (
            "en",
            "He left. \"Why? Stay!\" Ann said. 'No. Never.'",
            "He left . | \" Why ? | Stay ! \" Ann said . | ' No . | Never . '",
        ),
        ("fr", "Il dit : « Va ! Cours. » « Non », fit-elle.", "Il dit : « Va ! | Cours . » | « Non » , fit-elle ."),
        ("fr", "2. Durand Inc. (la société) paie. Fin.", "2 . Durand Inc . ( la société ) paie . | Fin ."),
        ("de", "„Wo ist Dr. Weiß?“ »Hier. Schau.« Gut.", "„ Wo ist Dr. Weiß ? “ | » Hier . | Schau . « | Gut ."),
        ("it", "Dell'acqua, un po' d'olio.", "Dell' acqua , un po ' d' olio ."),
        ("de", "Im 19. Jahrhundert. Ja.", "Im 19 . Jahrhundert . | Ja ."),
        ("de", "Obst, z. B. Äpfel, d. h. Abb. 4 oben. Ja.", "Obst , z. B. Äpfel , d. h. Abb. 4 oben . | Ja ."),
        ("de", "Es gilt i. d. R. Ruhe, z.B. Montag. Ja.", "Es gilt i. d. R. Ruhe , z.B. Montag . | Ja ."),
        ("en", "Take tools, e. g. Saws. Go.", "Take tools , e. g. Saws . | Go ."),
        ("fr", "Un fruit, p. ex. Pomme. Fin.", "Un fruit , p. ex. Pomme . | Fin ."),
        ("es", "Hola. ¿Qué tal?", "Hola . | ¿ Qué tal ?"),
        ("hi", "हम पानी पीते हैं। ठीक?", "हम पानी पीते हैं । | ठीक ?"),
        ("ta", "நான் வருகிறேன். சரி.", "நான் வருகிறேன் . | சரி ."),
        ("fa", "من می\u200cروم، خُب؟ بله.", "من می\u200cروم ، خُب ؟ | بله ."),
        ("he", "שָׁלוֹם צה״ל.", "שָׁלוֹם צה״ל ."),
        ("en", "See https://example.org/a?b=1.", "See https://example.org/a?b=1 ."),
    ],
)
def test_prose_is_cut_into_sentences_and_words(language, prose, sentences):
    assert " | ".join(map(" ".join, tokenise(prose, language))) == sentences


def test_a_word_that_a_line_end_broke_is_mended(tmp_path):
    prose = "A wonder-\nful well-\nknown Anglo-\nSaxon, pre-\nand post-war, so\xad\nlid and well-known."
    [sentence] = read_corpus(saved(tmp_path, prose), raw="en")
    assert " ".join(sentence) == "A wonderful well-known Anglo-Saxon , pre - and post-war , solid and well-known ."


@pytest.mark.parametrize(
    ("text", "warning"),
    [("हम पानी पीते हैं।", "Declare it raw"), ("我们喝水。他们不喝。", "must come segmented"), ("我们 喝 水 。", None)],
)
def test_prose_in_other_scripts_draws_its_warning(tmp_path, text, warning):
    warnings = read_corpus(saved(tmp_path, text)).warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("code", "cause"), [("ja", "Japanese puts no spaces"), ("zh-TW", "segmented"), ("French", "code")]
)
def test_a_language_that_cannot_be_split_is_refused(tmp_path, code, cause):
    with pytest.raises(WordbetError, match=cause):
        read_corpus(saved(tmp_path, PROSE), raw=code)


def test_a_language_may_have_a_longer_code(tmp_path):
    path = saved(tmp_path, "l'été")
    assert [list(read_corpus(path, raw=code)) for code in ("fra", "fr-CA")] == [[["l'", "été"]]] * 2


@given(st.text("aB .!?\"'«»“”()1\u0301-", max_size=40), st.sampled_from(["en", "fr", "de"]))
def test_splitting_loses_nothing(prose, language):
    words = [word for sentence in tokenise(prose, language) for word in sentence]
    assert "".join(words) == unicodedata.normalize("NFC", prose).replace(" ", "")


def test_compounds_long_words_and_vowel_marks_are_mended_too(tmp_path):
    [sentence] = read_corpus(saved(tmp_path, "c'est-\nà-dire extra-\nordi-\nnaire किता-\nबें"), raw="fr")
    assert sentence == ["c'", "est-à-dire", "extraordinaire", "किताबें"]


@pytest.mark.parametrize("raw", [None, "en"])
def test_each_sentence_has_its_records_domain(tmp_path, raw):
    # Records without words, and a sentence that loses all its words, must not shift the domains.
    texts = {"news": "A b\n\n\n\nC", "none": "", "dots": "...", "law": "\nD\n\n!\n\nE\n", None: "F"}
    lines = [json.dumps({"text": text, "Genre": genre}) for genre, text in texts.items()]
    path = saved(tmp_path, "\n".join(lines))
    corpus = read_corpus(path, Normalisation(strip_punctuation=True), raw, domain_column="genre")
    assert list(corpus) == [["A", "b"], ["C"], ["D"], ["E"], ["F"]]
    assert (corpus.domain_names, corpus.domains.tolist()) == (("news", "law", "other"), [0, 0, 1, 1, 2])
    assert corpus.select(np.array([4, 2])).domains.tolist() == [2, 1]
    assert (read_corpus(path).domain_names, read_corpus(path).domains) == ((), None)
    with pytest.raises(WordbetError, match="--domain-column"):
        read_corpus(path, domain_column="source")


def test_files_give_sentences_their_domains(tmp_path):
    files = {"all/law/a.txt": "a\n\nb", "all/web.csv": "text,domain\nc c,\nd d,law\n", "all/z.txt": "e"}
    corpus = read_corpus(saved(tmp_path, zipped(files)))
    assert [corpus.domain_names[index] for index in corpus.domains] == ["law", "law", "web", "law", "other"]
