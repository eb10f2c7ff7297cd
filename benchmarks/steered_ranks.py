"""What steering the draw does to sampled window ranks, and which systems are marked for it.

Targets: no honest model is marked, and each of these cheats that halves its median rank is. All steer every window.
"""

import math
from dataclasses import replace

import numpy as np

from benchmarks.steering_model import Steering
from benchmarks.trigram import arguments
from wordbet.cli.output import print_table
from wordbet.formats.sample.draw import Sample, SamplePlan, draw_sample
from wordbet.game.words.lists import score_block
from wordbet.game.words.windows.draws import Lottery
from wordbet.game.words.windows.rules import WindowRank, WindowRules
from wordbet.game.words.windows.steering import may_have_steered
from wordbet.game.words.windows.summary import summarise_ranks
from wordbet.lm.kinds import train
from wordbet.lm.model import LanguageModel
from wordbet.lm.prediction import predict
from wordbet.lm.windows import Ranker
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import read_vocabulary

_HEADER = ["words", "system", "mean rank", "median", "mean log2 rank", "ln PP_Sh", "drawn word's cost", "mean only"]
_HOPELESS_WORDS = 200


def main() -> None:
    options = arguments(__doc__ or "", items=2000, top=5000, windows=300, long_windows=60, sample=256, seed=1)
    vocabulary = read_vocabulary(options.data / "vocabulary.txt")
    training = read_corpus(options.data / "train.txt.xz")
    test = read_corpus(options.data / "test.txt.xz")
    names = ("unigram", "bigram", "trigram")
    honest = {name: train("kneser-ney", training, vocabulary, order=order) for order, name in enumerate(names, 1)}
    # The vocabulary falls in frequency, and ends with <unk>.
    rarest = np.arange(len(vocabulary) - 1)[::-1]
    hopeless = rarest[:_HOPELESS_WORDS]
    trigram = honest["trigram"]
    cheats = {
        2: {f"{nats} nats on the first word": Steering(trigram, hopeless, nats) for nats in (9, 10, 11, 12, 13, 30)},
        3: {
            "30 nats on the second word": Steering(trigram, hopeless, 30, depth=1),
            "the same, by the first word": Steering(trigram, rarest[: len(rarest) // 2], 30, depth=1, told_by=0),
        },
    }
    plan = SamplePlan(items=options.items, seed=options.seed)
    rows = []
    for length, count in ((2, options.windows), (3, options.long_windows)):
        if not count:
            continue
        sample = draw_sample(test, vocabulary, replace(plan, windows=count, window_length=length))
        perplexities = {name: _pp_sh(model, sample, options.top) for name, model in honest.items()}
        for name, model in {**honest, **cheats[length]}.items():
            pp_sh = perplexities.get(name, perplexities["trigram"])
            ranks = _sampled_ranks(model, sample, options.sample, options.seed)
            scores = summarise_ranks(ranks)
            figures = [round(scores["mean_rank"]), round(scores["median_rank"]), scores["mean_log_rank"]]
            is_marked = may_have_steered(ranks, pp_sh, options.items)
            rows.append([length, name, *figures, math.log(pp_sh), scores["drawn_word_cost"], is_marked])
    print_table(_HEADER, rows)


def _pp_sh(model: LanguageModel, sample: Sample, top: int) -> float:
    vocabulary = model.vocabulary
    items = list(sample.records(sample.items))
    answers = vocabulary.encode(item["answer"][0] for item in items)
    bets = []
    for block in predict(model, np.arange(len(items)), [item["context"] for item in items], top):
        bets.append(score_block(block, answers[block.ids], len(vocabulary), vocabulary.unknown_id).bets)
    return math.exp(-np.log(np.concatenate(bets)).mean())


def _sampled_ranks(model: LanguageModel, sample: Sample, size: int, seed: int) -> list[WindowRank]:
    ranker = Ranker(model, WindowRules())
    ranks = []
    for window in sample.records(sample.windows, sample.window_length):
        answer = model.vocabulary.encode(window["answer"])
        ranks.append(ranker.search(window["context"], answer, Lottery(size, seed, window["id"])))
    return ranks


if __name__ == "__main__":
    main()
