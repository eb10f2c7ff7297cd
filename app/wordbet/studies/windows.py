"""Alain and Boëffard's experiment: the ranks of two-word windows under trigrams and multigrams."""

from collections.abc import Iterator, Sequence
from typing import Any

from wordbet.game.words.windows.rules import WindowRules
from wordbet.game.words.windows.summary import summarise_ranks
from wordbet.lm.baselines.multigram import FrequentNgrams, MultigramOptions
from wordbet.lm.kinds import train
from wordbet.lm.model import LanguageModel
from wordbet.lm.windows import Ranker, rank_windows
from wordbet.studies.sliding import sliding_windows
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

FRAGMENT_COUNTS = (125_000, 250_000, 500_000, 1_000_000)


def study_windows(
    training: Corpus, test: Corpus, vocabulary: Vocabulary, windows: int, fragment_counts: Sequence[int]
) -> list[dict[str, Any]]:
    """Return a row for each model; for a multigram, one that counts sequences and one that counts paths."""
    drawn = sliding_windows(test, 2, windows)
    answers = [vocabulary.encode(answer) for answer in drawn.answers]
    rows = []
    for name, model in _models(training, vocabulary, fragment_counts):
        for rules in (WindowRules(), WindowRules(count="paths"))[: 1 + (model.longest_fragment > 1)]:
            ranker = Ranker(model, rules)
            found = list(rank_windows(ranker.count, drawn.contexts, answers, ranker.threads))
            rows.append({"model": name, "count": rules.count, **summarise_ranks(found)})
    return rows


def _models(
    text: Corpus, vocabulary: Vocabulary, fragment_counts: Sequence[int]
) -> Iterator[tuple[str, LanguageModel]]:
    yield "trigram", train("katz", text, vocabulary)
    yield "variable trigram", train("variable", text, vocabulary)
    ngrams = FrequentNgrams(text, vocabulary, MultigramOptions())
    for count in sorted(set(fragment_counts)):
        model = ngrams.multigram(count)
        kept = model.training_figures()["fragments"]
        yield f"2/2-multigram, {kept:,} fragments", model
        if kept < count:
            return  # The text has no more.
