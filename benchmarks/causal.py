"""What the benchmarks of transformers share: their options, and a campaign's files without a server."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import torch

from wordbet.formats.sample.draw import Sample, SamplePlan, draw_sample
from wordbet.lm.adapters.causal.model import CausalModel
from wordbet.lm.adapters.causal.options import parse_name
from wordbet.lm.adapters.causal.word_game import open_causal
from wordbet.studies.demo import demo_texts
from wordbet.text.corpus import Corpus
from wordbet.text.normalisation import Normalisation
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary, most_frequent, read_vocabulary

DISTILGPT2 = "distilbert/distilgpt2"
_VOCABULARY_SIZE = 20_000


@dataclass(frozen=True)
class Text:
    test: Corpus
    vocabulary: Vocabulary

    def sample(self, items: int, seed: int = 1) -> Sample:
        return draw_sample(self.test, self.vocabulary, SamplePlan(items, seed=seed))

    def items(self, count: int) -> list[tuple[list[str], str]]:
        """Return contexts with their answers."""
        sample = self.sample(count)
        return [(record["context"], record["answer"][0]) for record in sample.records(sample.items)]

    def model(self, written: str) -> CausalModel:
        name, options = parse_name(written)
        return open_causal(name, options, self.vocabulary)


def causal_arguments(description: str, items: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--model", default=DISTILGPT2, help="What follows hf: in a MODEL.")
    parser.add_argument("--data", type=Path, help="Holds test.txt.xz and vocabulary.txt. By default, the demo's text.")
    parser.add_argument("--folded", action="store_true", help="Fold the demo's text, and strip its punctuation.")
    parser.add_argument("--items", type=int, default=items)
    parser.add_argument("--threads", type=int, default=1)
    return parser


def prepare(options: argparse.Namespace) -> Text:
    """Set the number of threads, and read the text."""
    torch.set_num_threads(options.threads)
    if options.data:
        return Text(read_corpus(options.data / "test.txt.xz"), read_vocabulary(options.data / "vocabulary.txt"))
    normalisation = Normalisation(lowercase=options.folded, strip_punctuation=options.folded)
    training, test = demo_corpora(normalisation)
    return Text(test, most_frequent(training.word_counts(), _VOCABULARY_SIZE, normalisation))


def demo_corpora(normalisation: Normalisation) -> tuple[Corpus, Corpus]:
    """Return the demo's training text and its test text."""
    with demo_texts(None, None, None) as texts:
        training = read_corpus(texts.training, normalisation, texts.raw)
        test = read_corpus(texts.test, normalisation, texts.raw)
    return training, test
