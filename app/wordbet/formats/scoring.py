"""A submission and the answers in, a row per item out."""

from pathlib import Path

import numpy as np

from wordbet.formats.checks import ListRules
from wordbet.formats.coverage import ItemIndex
from wordbet.formats.records import Answers
from wordbet.formats.submissions import map_blocks
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.lists import score_block
from wordbet.game.words.rows import ItemRows
from wordbet.text.vocabulary import Vocabulary


def score_submission(path: Path, answers: Answers, vocabulary: Vocabulary, rules: ListRules) -> ItemRows:
    """Return the rows of all items in order of id, or raise `InvalidSubmission`."""
    items = ItemIndex(answers.ids)
    answer_ids = vocabulary.encode(answers.words)[np.argsort(answers.ids)]

    def score(block: ListBlock) -> ItemRows:
        slots, _ = items.find(block.ids)
        return score_block(block, answer_ids[slots], len(vocabulary), vocabulary.unknown_id)

    return ItemRows.join(list(map_blocks(score, path, answers.ids, vocabulary, rules)))
