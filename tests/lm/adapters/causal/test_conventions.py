"""The words of WikiText, the Penn Treebank and Moses, against plain passes over the ordinary text."""

import random
import re

import numpy as np
import pytest

from tests.lm.adapters.causal import tiny
from tests.lm.adapters.causal.tiny import adapter, brute_force, network_of
from tests.support import corpus_of
from wordbet.lm.adapters.causal.conventions import Conventions
from wordbet.lm.adapters.causal.prose import Prose
from wordbet.lm.adapters.loader import open_model
from wordbet.lm.perplexity import log_bets
from wordbet.text.context import with_history
from wordbet.text.style import TextStyle
from wordbet.text.vocabulary import Vocabulary

FAMILIES = ["byte-level", "merging", "sentencepiece"]
WIKITEXT = ["the", "cat", "well", "known", "1", "000", ".", ",", "-", "=", "'s", "@-@", "@.@", "@,@"]
TREEBANK = ["the", "cat", "do", "n't", "gon", "na", "can", "not", ".", ",", "'s", "``", "''", "`", "'", "-LRB-"]
NUMBERED = ["the", "cat", "N", "$", "1980s"]


def written(words, context, history=(), folded=False, unescape=True):
    prose = Prose(TextStyle("en", folded, False), Vocabulary(words), unescape=unescape)
    return prose.write(with_history(context.split(), map(str.split, history))).text.removeprefix("That is so.")


@pytest.mark.parametrize(
    ("words", "folded", "context", "text"),
    [
        (WIKITEXT, False, "A two @-@ ton , <unk> @-@ made bell - it", " A two-ton, X-made bell - it"),
        (WIKITEXT, False, "$ 1 @,@ 250 @.@ 75 or 3 @/@ 4 <UNK>", " $1,250.75 or 3/4 X"),
        (WIKITEXT, True, "= = early life = =", "\n== Early life =="),
        (WIKITEXT, False, "So x = = y", " So x = = y"),
        (["x", "="], False, "= = x", " = = x"),
        (TREEBANK, False, "`` Do n't say ` no ' , '' I said", " \"Don't say 'no',\" I said"),
        (TREEBANK, False, "late . '' -LRB- 1\\/2 -LSB- \\* -RSB- -LCB- a -RCB- -RRB-", ' late." (1/2 [*] {a})'),
        (TREEBANK, True, "-lrb- i 'm gon na go , i can not -rrb-", " (I'm gonna go, I cannot)"),
        (["wan", "na", "got", "ta"], False, "You wan na , you got ta", " You wanna, you gotta"),
        (["wan", "na", "can", "not", "don't"], False, "A wan na can not", " A wan na can not"),
        (["a"], False, "&quot; It &apos;s R &amp; D &#91; 1 &#93; &lt; 2 &quot;", ' "It\'s R & D [1] < 2"'),
        (["a"], False, "&amp;lt; R&AMP;D &copy;", " &lt; R&D &copy;"),
        (NUMBERED, True, "it rose N N to $ N", " It rose 10% to $10"),
        (["n", "$"], True, "paid $ n", " Paid $10"),
        (["N", "$", "5"], False, "vitamin N", " vitamin N"),
    ],
)
def test_a_context_is_ordinary_text_again(words, folded, context, text):
    assert written(words, context, folded=folded) == text


def test_a_heading_in_the_history_has_a_line_of_its_own():
    history = ["It sank .", "= Wreck =", "= = Site = ="]
    assert written(WIKITEXT, "The hull", history) == " It sank.\n= Wreck =\n== Site ==\nThe hull"


def test_a_network_that_learned_the_corpus_is_shown_its_words():
    context = "= `` well @-@ known -LRB- &amp; N gon na ''"
    assert written([*context.split(), "$"], context, unescape=False) == f" {context}"


def bets_of(model, context, history=()):
    bets = model.distribution(with_history(context.split(), map(str.split, history)))[:-1]
    return dict(zip(model.vocabulary.words, bets / bets.sum(), strict=True))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("folded", [False, True])
def test_escaped_words_get_the_bets_of_their_characters(family, folded):
    escapes = {"(": "-LRB-", ")": "-RRB-", "[": "&#91;", '"': "&quot;", "&": "&amp;", "'s": "&apos;s", "1/2": "1\\/2"}
    if folded:
        escapes = {word: escape.lower() for word, escape in escapes.items()}
    plain = ["the", "cat", ".", ",", *escapes]
    network = network_of("llama")
    model = adapter(network, [escapes.get(word, word) for word in plain], family, folded=folded)
    brute = brute_force(network, plain, family, folded=folded)
    for context in (["the", "cat", "'s", "("], ['"', "the", "(", "1/2", ")", "&", "cat"]):
        expected = {escapes.get(word, word): bet for word, bet in brute.bets(context).items()}
        found = bets_of(model, " ".join(escapes.get(word, word) for word in context))
        assert found == pytest.approx(expected, rel=5e-4)


class PlainPasses:
    """The probability that an ordinary text goes on in some way, by the brute force's passes."""

    def __init__(self, network, family, text):
        self.brute = brute_force(network, ["'s"], family)
        self.brute.skipped = 0
        self.text = f"That is so.{text}"

    def word(self, added):
        """With a boundary after it."""
        return self.brute.probability(self._tokens(added), needs_boundary=True)

    def start(self, added):
        """Whatever follows, even within the last token."""
        tokens = self._tokens(added)
        longer = [(*kept, token) for kept, token, rest in self.brute.longer_tokens(tokens) if rest[0] != added[-1]]
        return sum(self.brute.probability(each, needs_boundary=False) for each in {tokens, *longer})

    def going_on(self, added):
        """With a letter or a digit after it."""
        tokens = self._tokens(added)
        longer = [(*kept, token) for kept, token, rest in self.brute.longer_tokens(tokens) if rest[0].isalnum()]
        return sum(self.brute.probability(each, needs_boundary=False) for each in {tokens, *longer}) - self.word(added)

    def _tokens(self, added):
        return (self.brute.start, *self.brute.encode(self.text + added))


def odds(model, context, word, history=()):
    """Against an ordinary word, so that the renormalising sum cancels."""
    bets = bets_of(model, context, history)
    return pytest.approx(bets[word] / bets["cat"], rel=2e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_hyphen_joins_if_it_touches_and_is_a_dash_if_it_does_not(family):
    network = network_of("llama")
    model = adapter(network, WIKITEXT, family)
    passes = PlainPasses(network, family, " the well")
    assert passes.start("-") / passes.word(" cat") == odds(model, "the well", "@-@")
    assert passes.start(" -") / passes.word(" cat") == odds(model, "the well", "-")
    assert passes.word("-known") / passes.word("-cat") == odds(model, "the well @-@", "known")


@pytest.mark.parametrize("family", FAMILIES)
def test_a_comma_is_inside_a_number_if_no_boundary_follows(family):
    network = network_of("llama")
    model = adapter(network, WIKITEXT, family)
    passes = PlainPasses(network, family, " the 1")
    inside = passes.going_on(",")
    outside = passes.start(",") - inside + passes.start(" ,")
    assert inside / passes.word(" cat") == odds(model, "the 1", "@,@")
    assert outside / passes.word(" cat") == odds(model, "the 1", ",")
    assert passes.word(",000") / passes.word(",cat") == odds(model, "the 1 @,@", "000")


def test_the_word_after_a_heading_begins_a_line():
    network = network_of("llama")
    passes = PlainPasses(network, "byte-level", "\n= well =\n")
    assert passes.word("the") / passes.word("cat") == odds(adapter(network, WIKITEXT), "", "the", ["= well ="])


@pytest.mark.parametrize("family", FAMILIES)
def test_a_quote_opens_after_a_space_and_closes_without_one(family):
    network = network_of("llama")
    model = adapter(network, ["the", "cat", "'s", "``", "''"], family)
    passes = PlainPasses(network, family, ' "the')
    opening = sum(map(passes.start, [' "', " “", " ``", "``"]))
    closing = sum(map(passes.start, ['"', "”", " ”", "''", " ''"]))
    assert opening / passes.word(" cat") == odds(model, "`` the", "``")
    assert closing / passes.word(" cat") == odds(model, "`` the", "''")


def test_a_quotation_is_closed_as_it_was_opened():
    model = adapter(network_of("llama"), ["the", "cat", "'s", '"', "``", "''"])
    straight = bets_of(model, '" the cat')
    treebank = bets_of(model, "`` the cat")
    moved = treebank["''"] - straight["''"]
    assert moved > 0.9 * treebank["''"]
    assert straight['"'] - treebank['"'] == pytest.approx(moved, rel=1e-4)
    assert straight["the"] == pytest.approx(treebank["the"], rel=1e-4)


def test_two_words_for_one_character_share_its_bet():
    network = network_of("llama")
    bets = bets_of(adapter(network, ["the", "cat", "(", "-LRB-"]), "the")
    whole = brute_force(network, ["the", "cat", "("]).bets(["the"])["("]
    assert [bets["("], bets["-LRB-"]] == pytest.approx([whole / 2] * 2, rel=5e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_cut_word_is_whole_for_the_network(family):
    network = network_of("llama")
    model = adapter(network, ["cat", "'s", "gon", "na", "do", "n't", "``"], family)
    passes = PlainPasses(network, family, " gon")
    assert (passes.word("na") + passes.word(" na")) / passes.word(" cat") == odds(model, "gon", "na")
    passes = PlainPasses(network, family, ' "do')
    assert sum(map(passes.word, ["n't", "n’t", " n't", " n’t"])) / passes.word(" cat") == odds(model, "`` do", "n't")


@pytest.mark.parametrize(
    ("words", "ends_word"),
    [(["they", "'re"], True), (["&apos;ll", "n't"], True), (["'t", "it's"], False), (["they", "'"], False)],
)
def test_any_split_clitic_shows_that_an_apostrophe_ends_a_word(words, ends_word):
    prose = Prose(TextStyle("en", False, False), Vocabulary(words))
    assert prose.continues_word("'re") != ends_word


@pytest.mark.parametrize("family", FAMILIES)
def test_n_takes_the_bet_on_every_number(family):
    network = network_of("llama")
    model = adapter(network, ["the", "cat", "'s", "N", "$"], family)
    brute = brute_force(network, ["'s"], family)
    brute.skipped = 0
    context = (brute.start, *brute.encode("That is so. the"))
    spaced = [(*context, token) for token, piece in enumerate(brute.pieces) if re.match(r" \d", piece)]
    # Most digits have no token with a space, and follow a lone one.
    chosen = {*spaced, *((brute.start, *brute.encode(f"That is so. the {digit}")) for digit in range(10))}
    chosen |= {(*kept, token) for tokens in chosen for kept, token, _ in brute.longer_tokens(tokens)}
    number = sum(brute.probability(tokens, needs_boundary=False) for tokens in chosen)
    assert number / PlainPasses(network, family, " the").word(" cat") == odds(model, "the", "N")


def test_a_text_is_scored_as_its_lists_say():
    sentence = "the 1 @,@ 000 @.@ 1 well @-@ known cat 1 ."
    network = network_of("llama")
    exact = adapter(network, WIKITEXT)
    words = sentence.split()
    expected = [bets_of(exact, " ".join(words[:length]))[word] for length, word in enumerate(words)]
    found = log_bets(adapter(network, WIKITEXT, nodes=24), corpus_of(sentence), words_only=True)
    assert np.abs(found - np.log(expected)).max() < 0.1


@pytest.mark.parametrize("seed", range(4))
def test_any_mixture_of_conventions_gives_a_distribution(seed):
    draw = random.Random(seed)
    pool = sorted({*WIKITEXT, *TREEBANK, *NUMBERED, '"', "&quot;", "(", "&apos;", "--"})
    model = adapter(network_of("llama"), draw.sample(pool, 24), folded=seed % 2 == 1, nodes=6)
    contexts = [with_history(draw.choices(pool, k=draw.randrange(4)), [draw.choices(pool, k=2)]) for _ in range(40)]
    bets = np.array(list(model.distributions(contexts)))
    assert bets.min() > 0 and bets.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        (["(", "-LRB-"], "-LRB-"),
        (['"', "``", "''"], "share their bet"),
        (WIKITEXT, "WikiText's headings"),
        (["The", "cat", "N"], "If it stands for a number"),
        (["the", "N", "$", "1987"], "If it stands for a number"),
        (["n", "n't"], "If it stands for a number"),
    ],
)
def test_what_is_ambiguous_is_named(words, warning):
    [found] = Conventions(Vocabulary(words)).warnings()
    assert warning in found
    assert not list(Conventions(Vocabulary(words), unescape=False).warnings())


def test_an_ordinary_vocabulary_has_no_conventions():
    conventions = Conventions(Vocabulary([*tiny.CASED, "N", "n", "=", "-", "`", "''", "wan", "na", "don't"]))
    assert not [*conventions.notices(), *conventions.warnings()]


def test_opening_a_model_says_what_is_rewritten(tmp_path, caplog):
    tiny.saved(tmp_path)
    with caplog.at_level("INFO"):
        open_model(f"hf:{tmp_path},unescape=false", Vocabulary(WIKITEXT))
        assert "@-@" not in caplog.text
        open_model(f"hf:{tmp_path}", Vocabulary(WIKITEXT))
    assert "vocabulary's @-@ @.@ @,@. If" in caplog.text and "headings" in caplog.text
