"""Small texts and a way to run the command, for every test package."""

import json
import random
import subprocess
from tempfile import NamedTemporaryFile

from tests.forking import Forked
from wordbet.lm.perplexity import log_bets, perplexity_of
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import most_frequent


def corpus_of(text):
    return Corpus.from_sentences(map(str.split, text.split("\n")))


def invented_text(sentences=600, words=60, seed=0):
    """Sentences from one fixed Markov chain with Zipfian words, in paragraphs and documents."""
    chain, draw = random.Random(0), random.Random(seed)
    names = [f"w{index}" for index in range(words)]
    weights = [1 / (rank + 1) for rank in range(words)]
    followers = {name: chain.choices(names, weights, k=4) for name in names}
    lines = []
    for index in range(1, sentences + 1):
        sentence = draw.choices(names, weights)
        for _ in range(draw.randint(3, 13)):
            sentence += [draw.choice(followers[sentence[-1]])] if draw.random() < 0.6 else draw.choices(names, weights)
        lines += [" ".join(sentence), *[""] * ((index % 5 == 0) + (index % 100 == 0))]
    return "\n".join(lines) + "\n"


def invented_corpus(sentences=600, words=60, seed=0):
    return corpus_of(invented_text(sentences, words, seed))


def vocabulary_of(corpus, size=50):
    return most_frequent(corpus.word_counts(), size)


def perplexity(model, text, words_only=False):
    return perplexity_of(log_bets(model, text, words_only=words_only), text, model.vocabulary, words_only=words_only)


def run_wordbet(*arguments, check=True, **options):
    with NamedTemporaryFile("r") as stdout, NamedTemporaryFile("r") as stderr:
        process = Forked(arguments, stdout.name, stderr.name, **options)
        result = subprocess.CompletedProcess(process.args, process.wait(300), stdout.read(), stderr.read())
    assert not check or result.returncode == 0, result.stderr
    return result


def wordbet_json(*arguments, **options):
    return json.loads(run_wordbet(*arguments, "--json", **options).stdout)
