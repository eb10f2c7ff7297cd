"""What the sentences before an item gain for the models that read them: the same items, with and without."""

from collections.abc import Sequence
from math import exp

import numpy as np

from benchmarks.trigram import argument_parser
from wordbet.base.arrays import Floats, Ints
from wordbet.cli.output import print_table
from wordbet.formats.sample.draw import SamplePlan, draw_sample
from wordbet.game.statistics import mean_interval
from wordbet.game.words.lists import score_block
from wordbet.game.words.rows import ItemRows
from wordbet.lm.adapters.loader import open_model
from wordbet.lm.kinds import KINDS, train
from wordbet.lm.model import LanguageModel
from wordbet.lm.prediction import predict
from wordbet.text.context import Context, with_history
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import read_vocabulary


def main() -> None:
    parser = argument_parser(__doc__, items=5000, history=5, top=5000, seed=1)
    parser.add_argument("--model", action="append", help="A kind of baseline, or a MODEL; repeatable.")
    options = parser.parse_args()
    vocabulary = read_vocabulary(options.data / "vocabulary.txt")
    plan = SamplePlan(options.items, history=options.history, seed=options.seed)
    sample = draw_sample(read_corpus(options.data / "test.txt.xz"), vocabulary, plan)
    records = list(sample.records(sample.items))
    answers = vocabulary.encode(record["answer"][0] for record in records)
    alone = [record["context"] for record in records]
    in_passage = [with_history(record["context"], record["history"]) for record in records]
    rows = []
    for name in options.model or ["cache", "word-domain"]:
        if name in KINDS:
            model: LanguageModel = train(name, read_corpus(options.data / "train.txt.xz"), vocabulary)
        else:
            model = open_model(name, vocabulary)
        before = _costs(model, alone, answers, options.top)
        after = _costs(model, in_passage, answers, options.top)
        changes = [f"{exp(change) - 1:+.1%}" for change in ((after - before).mean(), *mean_interval(after - before))]
        rows.append([name, exp(before.mean()), exp(after.mean()), changes[0], " to ".join(changes[1:])])
    title = f"Histories have {np.mean([len(record['history']) for record in records]):.1f} sentences on average"
    print_table(["model", "PP_Sh alone", "with history", "change", "95% interval"], rows, title)


def _costs(model: LanguageModel, contexts: Sequence[Context], answers: Ints, top: int) -> Floats:
    """Return −ln of the bet that each context's list places on its answer."""
    vocabulary = model.vocabulary
    blocks = predict(model, np.arange(len(answers)), contexts, top)
    rows = [score_block(block, answers[block.ids], len(vocabulary), vocabulary.unknown_id) for block in blocks]
    return -np.log(ItemRows.join(rows).bets)


if __name__ == "__main__":
    main()
