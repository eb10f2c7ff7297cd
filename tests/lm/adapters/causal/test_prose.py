import pytest

from wordbet.lm.adapters.causal.prose import Prose
from wordbet.text.context import with_history
from wordbet.text.style import TextStyle
from wordbet.text.vocabulary import Vocabulary


@pytest.mark.parametrize(
    ("language", "folded", "context", "text"),
    [
        ("en", False, 'He said , " It costs $ 5 ( or 10 % ) . " Then', 'He said, "It costs $5 (or 10%)." Then'),
        ("en", False, "I do n't think it 's the boys ' and / or", "I don't think it's the boys' and/or"),
        ("en", False, "a ' so-called ' plan -- no", "a 'so-called' plan -- no"),
        ("en", False, 'no more . " He', 'no more." He'),
        ("en", True, "\" if i go , i'll see <unk> goin' in", "\"If I go, I'll see X goin' in"),
        ("fr", True, "qu' il l' a dit : « oui ! » , ( dit -il )", "Qu'il l'a dit : « oui ! », (dit-il)"),
        ("en", False, 'no , " he said , " I', 'no," he said, "I'),
        ("en", True, "THE END , I SAID", "The end, I said"),
        ("fr", False, "un chef-d' œuvre , v' là", "un chef-d'œuvre, v'là"),
        ("fr", False, "l ' homme i", "l'homme i"),
    ],
)
def test_a_context_is_ordinary_text_again(language, folded, context, text):
    prose = Prose(TextStyle(language, folded, False), Vocabulary(["a"]))
    lead_in = {"en": "That is so.", "fr": "C'est ainsi."}[language]
    assert prose.write(context.split()).text == f"{lead_in} {text}"


def test_a_history_is_written_as_the_sentences_before():
    prose = Prose(TextStyle("en", True, False), Vocabulary(["a"]))
    history = [["is", "it", "?"], [], ["i", "think", "so"]]
    assert prose.write(with_history(["the"], history)).text == "That is so. Is it? I think so. The"
    assert prose.write(with_history([], history)).text == "That is so. Is it? I think so."


def test_a_quotation_stays_open_after_its_sentence():
    prose = Prose(TextStyle("en", False, False), Vocabulary(["a"]))
    context = with_history(["Never", ",", '"', "Tom"], [["He", "said", ":"], ['"', "No", "."]])
    assert prose.write(context).text == 'That is so. He said: "No. Never," Tom'


def test_a_folded_word_has_each_usual_case_and_apostrophe():
    prose = Prose(TextStyle("en", True, True), Vocabulary(["a"]))
    cases = {" o'brien", " O'brien", " O'Brien", " O'BRIEN"}
    assert {each.text for each in prose.spaced_spellings("o'brien")} == cases | {c.replace("'", "’") for c in cases}
