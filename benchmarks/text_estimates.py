"""How far PP_Sh and pp_text miss a trigram's true perplexity, over many samples. Targets for pp_text: 2.3% and 1.5%."""

from collections.abc import Iterator

import numpy as np

from benchmarks.trigram import arguments, trigram
from wordbet.base.arrays import Floats
from wordbet.cli.output import print_table
from wordbet.formats.items import Answers
from wordbet.formats.sample.draw import Sample, SamplePlan, draw_sample
from wordbet.formats.sample.manifest import reference_of
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.lists import score_block
from wordbet.game.words.sampling import Sampling
from wordbet.game.words.summary import ScoreRules, Scores, summarise
from wordbet.lm.kinds import train
from wordbet.lm.perplexity import log_bets
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary

SAMPLINGS: tuple[Sampling, ...] = ("sentence", "token")
ESTIMATES = ("pp_sh", "pp_text, word frequencies", "pp_text, reference model")


def scores_of(sample: Sample, vocabulary: Vocabulary, true_logs: Floats, reference_logs: Floats | None) -> Scores:
    """Score lists that hold just the answer with the model's own bet: as full lists would, but quickly."""
    text = sample.text
    manifest = sample.manifest
    places = text.offsets[sample.items.sentences] + sample.items.positions
    answers = Answers(np.arange(1, len(places) + 1), [text.spellings[token] for token in text.tokens[places]])
    words = vocabulary.encode(answers.words)
    block = ListBlock(answers.ids, np.arange(len(places) + 1), words, np.exp(true_logs[places]))
    if reference_logs is not None:
        manifest = manifest.model_copy(update={"reference": reference_of("reference", reference_logs, text, manifest)})
    rows = score_block(block, words, len(vocabulary), vocabulary.unknown_id)
    return summarise(rows, ScoreRules(), manifest.facts(answers, vocabulary))["all"]


def estimates_of(sample: Sample, vocabulary: Vocabulary, true_logs: Floats, reference_logs: Floats) -> Floats:
    """Return a row for each of `ESTIMATES`: its value, and the ends of its interval."""
    plain = scores_of(sample, vocabulary, true_logs, None)
    sharper = scores_of(sample, vocabulary, true_logs, reference_logs)
    named = [(plain, "pp_sh"), (plain, "pp_text"), (sharper, "pp_text")]
    return np.array([[scores[name], scores[f"{name}_low"], scores[f"{name}_high"]] for scores, name in named])


def accuracy_of(estimates: list[Floats], truth: float) -> Iterator[tuple[str, float, float, float]]:
    """Yield each estimate's name, RMS error, bias and intervals' coverage, from `estimates_of` many samples."""
    by_estimate = np.stack(estimates, axis=-1) / truth - 1
    for name, (errors, lows, highs) in zip(ESTIMATES, by_estimate, strict=True):
        yield name, np.sqrt(np.mean(errors**2)), errors.mean(), np.mean((lows <= 0) & (highs >= 0))


def main() -> None:
    options = arguments(__doc__, samples=200, items=10_000)
    model, test = trigram(options.data)
    vocabulary = model.vocabulary
    training = read_corpus(options.data / "train.txt.xz")
    bigram = train("kneser-ney", training.select(np.arange(len(training) // 4)), vocabulary, order=2)
    text = draw_sample(test, vocabulary, SamplePlan(1)).text
    true_logs, bigram_logs = (log_bets(each, text, words_only=True) for each in (model, bigram))
    truth = np.exp(-true_logs.mean())
    rows = []
    for sampling in SAMPLINGS:
        plans = (SamplePlan(options.items, sampling=sampling, seed=seed) for seed in range(options.samples))
        samples = (draw_sample(test, vocabulary, plan) for plan in plans)
        estimates = [estimates_of(sample, vocabulary, true_logs, bigram_logs) for sample in samples]
        for name, *shares in accuracy_of(estimates, truth):
            rows.append([sampling, name, *(f"{share:.2%}" for share in shares)])
    title = f"{options.samples} samples of {options.items:,} items; the true perplexity is {truth:.2f}"
    print_table(["sampling", "estimate", "RMS error", "bias", "intervals that cover the truth"], rows, title)


if __name__ == "__main__":
    main()
