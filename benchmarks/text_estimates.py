"""How far PP_Sh and pp_text miss a trigram's true perplexity, over many samples. Targets for pp_text: 2.3% and 1.5%."""

from collections import defaultdict

import numpy as np

from benchmarks.trigram import arguments, trigram
from wordbet.base.arrays import Floats
from wordbet.cli.output import print_table
from wordbet.formats.records import Answers
from wordbet.formats.sample import Sample, SamplePlan, draw_sample, reference_of
from wordbet.game.blocks import ListBlock
from wordbet.game.lists import score_block
from wordbet.game.sampling import Sampling
from wordbet.game.summary import ScoreRules, Scores, summarise
from wordbet.lm.kinds import train
from wordbet.lm.perplexity import log_bets
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary

SAMPLINGS: tuple[Sampling, ...] = ("sentence", "token")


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


def main() -> None:
    options = arguments(__doc__, samples=200, items=10_000)
    model, test = trigram(options.data)
    vocabulary = model.vocabulary
    training = read_corpus(options.data / "train.txt.xz")
    bigram = train("kneser-ney", training.select(np.arange(len(training) // 4)), vocabulary, order=2)
    text = draw_sample(test, vocabulary, SamplePlan(1)).text
    true_logs, bigram_logs = (log_bets(each, text, words_only=True) for each in (model, bigram))
    truth = np.exp(-true_logs.mean())
    found = defaultdict(list)
    for sampling in SAMPLINGS:
        for seed in range(options.samples):
            sample = draw_sample(test, vocabulary, SamplePlan(options.items, sampling=sampling, seed=seed))
            plain, sharper = (scores_of(sample, vocabulary, true_logs, logs) for logs in (None, bigram_logs))
            for label, scores, name in (
                ("pp_sh", plain, "pp_sh"),
                ("pp_text, word frequencies", plain, "pp_text"),
                ("pp_text, bigram of a quarter of the training text", sharper, "pp_text"),
            ):
                found[sampling, label].append([scores[name + end] for end in ("", "_low", "_high")])
    rows = []
    for names, values in found.items():
        estimates, lows, highs = np.array(values).T / truth - 1
        shares = np.sqrt(np.mean(estimates**2)), estimates.mean(), np.mean((lows <= 0) & (highs >= 0))
        rows.append([*names, *(f"{share:.2%}" for share in shares)])
    title = f"{options.samples} samples of {options.items:,} items; the true perplexity is {truth:.2f}"
    print_table(["sampling", "estimate", "RMS error", "bias", "intervals that cover the truth"], rows, title)


if __name__ == "__main__":
    main()
