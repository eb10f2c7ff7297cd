from itertools import product

import numpy as np
import pytest

from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.base.errors import WordbetError
from wordbet.lm.baselines.system_a.tagger import label
from wordbet.lm.kinds import train
from wordbet.text.vocabulary import Vocabulary

FRENCH = ["le", "la", "les", "il", "je", "ne", "petite", "jardin", "maison", "maisons", "porte", "parle", "parlent"]


@pytest.fixture
def trained(tmp_path):
    def train_with(lexicon, text, vocabulary=None, rules=None, **options):
        for name, content in (("lexicon", lexicon), ("rules", rules)):
            if content is not None:
                options[name] = tmp_path / name
                options[name].write_text(content)
        return train("system-a", text, vocabulary or vocabulary_of(text), **options)

    return train_with


@pytest.fixture(scope="module")
def french():
    # The text has the wrong agreements, so only the rules can put them last.
    return train("system-a", corpus_of("la jardin\nil parlent\n" * 9), Vocabulary(FRENCH), example="french")


@pytest.mark.parametrize(
    ("context", "expected"),
    [
        ("la", "jardin maisons"),
        ("le", "petite maison maisons"),  # `le porte` stands, with porte as a verb.
        ("les", "petite jardin maison"),
        ("la petite", "jardin maisons"),
        ("il", "parlent"),
        ("je ne le", "petite maison maisons parlent"),
        ("maison", ""),
        ("", ""),
    ],
)
def test_the_french_example_puts_disagreeing_words_last(french, context, expected):
    eliminated = french.grammar.eliminated(french.vocabulary.encode(context.split()).tolist())
    assert [word for word, gone in zip(FRENCH, eliminated, strict=False) if gone] == expected.split()
    ranking = french.lists(np.array([1]), [context.split()], 100).words
    assert {FRENCH[word] for word in ranking[len(ranking) - eliminated.sum() :]} == set(expected.split())


def test_an_ambiguous_word_is_labelled_by_its_neighbours(trained):
    text = corpus_of("the cat\nwe run\n" * 20 + "the walk\n" * 6 + "we walk\n" * 2)
    model = trained("the D\nwe P\ncat N\nrun V\nwalk N\nwalk V\n", text)
    assert model.counts[model.memberships.words == model.vocabulary.ids["walk"]].tolist() == [6 + 1, 2 + 1]


def test_the_tri_class_step_and_its_rescoring_on_paper(trained):
    text = corpus_of("the cat\nwe run\n" * 20 + "the walk\n" * 6 + "we walk\n" * 2)
    model = trained("the D\nwe P\ncat N\nrun V\nwalk N\nwalk V\n", text, trigram_weight=0.25)
    _, noun, pronoun, verb, _ = names = model.transitions.vocabulary.words
    after = [model.transitions.distribution([pronoun, last]) for last in (noun, verb)]
    classes = dict(zip(names, 0.7 * after[0] + 0.3 * after[1], strict=False))
    walk, context = model.vocabulary.ids["walk"], ["we", "walk"]
    expected = classes[noun] * 7 / 28 + classes[verb] * 3 / 24
    assert model.tri_class(context)[walk] == pytest.approx(expected)
    trigram = model.trigram.distribution(context)[walk]
    assert model.distribution(context)[walk] == pytest.approx(0.75 * expected + 0.25 * trigram)


def test_viterbi_finds_the_best_of_all_paths(trained):
    text = invented_corpus(100, words=6)
    model = trained("w0 A\nw0 B\nw0 C\nw1 B\nw1 C\nw2 A\nw3 C\nw4 A\nw4 B\n", text)
    members, transitions = model.memberships, model.transitions
    emissions = model.counts / np.bincount(members.classes, model.counts)[members.classes]

    def likelihood(path):
        names = " ".join(transitions.vocabulary.words[members.classes[member]] for member in path)
        return transitions.text_bets(corpus_of(names)).bets.prod() * emissions[list(path)].prod()

    for sentence in list(text)[:8]:
        words = model.vocabulary.encode(sentence[:5])
        best = max(map(likelihood, product(*(np.flatnonzero(members.words == word) for word in words))))
        found = label(words, np.array([0, len(words)]), members, model.counts, transitions)
        assert likelihood(found) == pytest.approx(best, rel=1e-9, abs=0)


def test_without_a_lexicon_it_says_that_classes_are_automatic(trained, french):
    assert "every class is automatic" in trained(None, invented_corpus(20)).training_figures()["warnings"][0]
    assert "warnings" not in french.training_figures()


@pytest.mark.parametrize(
    ("lexicon", "rules", "message"),
    [
        ("w0 A\nw1\n", None, "lexicon, line 2: expected a word, its class"),
        ("w0 n=1\n", None, "expected a word, its class"),
        ("w0 A B\n", None, "'B' is not a feature"),
        ("w0 A n=1 n=2\n", None, "stands twice"),
        ("elsewhere A\n", None, "no word of the vocabulary"),
        ("".join(f"w0 C{index}\n" for index in range(13)), None, "'w0' 13 classes"),
        ("w0 A n=1\n", "A A n\n", "rules, line 1: expected two classes or more"),
        ("w0 A n=1\n", "A B : n\n", "no class 'B'"),
        ("w0 A n=1\n", "A A : g\n", "no feature 'g'"),
        ("w0 A n=1\n", "# none\n", "has no rules"),
        (None, "A A : n\n", "rules need a lexicon"),
    ],
)
def test_a_wrong_grammar_is_refused(trained, lexicon, rules, message):
    with pytest.raises(WordbetError, match=message):
        trained(lexicon, invented_corpus(20), rules=rules)
