"""A submission in any format, as checked blocks of lists, and scored into a row per item."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify_of
from wordbet.base.threads import map_in_threads
from wordbet.formats.checks import Coverage, ItemIndex, ListRules, check_lists
from wordbet.formats.faults import Fault, Faults
from wordbet.formats.items import Answers
from wordbet.formats.parsed_lists import ParsedLists, ParseTask, WordCodes, thread_count
from wordbet.formats.readers.detection import tasks_of
from wordbet.formats.readers.state import Reading
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.lists import score_block
from wordbet.game.words.rows import ItemRows
from wordbet.game.words.summary import list_warnings
from wordbet.text.errors import UnreadableFile
from wordbet.text.vocabulary import Vocabulary

Result = TypeVar("Result")

# Past these, the file is no submission, and counting on helps nobody.
_FAULTS_PER_ITEM = 6
_SPARE_FAULTS = 10_000
_PRACTICE_LISTS = "These look like the practice set's lists. Predict items.jsonl, not practice-items.jsonl."


def score_submission(path: Path, answers: Answers, vocabulary: Vocabulary, rules: ListRules) -> ItemRows:
    """Return the rows of all items in order of id, or raise `InvalidSubmission`."""
    items = ItemIndex(answers.ids)
    answer_ids = vocabulary.encode(answers.words)[np.argsort(answers.ids)]

    def score(block: ListBlock) -> ItemRows:
        slots, _ = items.find(block.ids)
        return score_block(block, answer_ids[slots], len(vocabulary), vocabulary.unknown_id)

    return ItemRows.join(list(map_blocks(score, path, answers.ids, vocabulary, rules)))


def validate_submission(path: Path, item_ids: Ints, vocabulary: Vocabulary, rules: ListRules) -> dict[str, Any]:
    """Run every check, and return `items`, `rank_only` and `warnings`."""

    def score_blindly(block: ListBlock) -> ItemRows:
        stand_in_answers = np.full(len(block), vocabulary.unknown_id)
        return score_block(block, stand_in_answers, len(vocabulary), vocabulary.unknown_id)

    rows = ItemRows.join(list(map_blocks(score_blindly, path, item_ids, vocabulary, rules)))
    return {"items": len(rows), "rank_only": rows.rank_only, "warnings": list_warnings(rows, len(vocabulary))}


def map_blocks(
    function: Callable[[ListBlock], Result], path: Path, item_ids: Ints, vocabulary: Vocabulary, rules: ListRules
) -> Iterator[Result]:
    """Apply `function` to each block, in the thread that parsed it.

    The blocks hold a list for every item, or else `InvalidSubmission` is raised, at the latest at the end.
    """
    items = ItemIndex(item_ids)
    if not len(items):
        raise WordbetError("There are no items to check the submission against.")
    codes = WordCodes(vocabulary)
    faults = Faults()
    most_faults = _FAULTS_PER_ITEM * len(items) + _SPARE_FAULTS
    ending = None

    def work(task: ParseTask) -> tuple[ParsedLists, list[Result]]:
        """Parse and check a block. It has one result, or none if it is empty or the submission has a fault."""
        lists = task()
        block_rules = replace(rules, scale="probability") if lists.is_scaled else rules
        block = check_lists(lists, codes, block_rules)
        if lists.faults or faults or not len(block):
            return lists, []
        return lists, [function(block)]

    with ExitStack() as resources:
        reading = Reading(path, items, codes, rules, resources)
        coverage = Coverage(items, reading.places)
        try:
            tasks = tasks_of(path, reading)
            resources.callback(tasks.close)
            results = map_in_threads(work, tasks, thread_count())
            resources.callback(results.close)  # type: ignore[attr-defined]
            for lists, result in results:
                coverage.add(lists)
                faults.merge(lists.faults)
                if not faults:
                    yield from result
                elif faults.count > most_faults:
                    raise UnreadableFile("it has too many faults")
            faults.merge(coverage.missing())
            if coverage.is_first(rules.practice_items):
                ending = _PRACTICE_LISTS
        except UnreadableFile as error:
            ending = Fault(f"the submission cannot be read: {error.cause}", error.line).describe(reading.places)
    if faults or ending:
        raise faults.refusal(reading.places, ending)
    notify_of(sorted(reading.warnings))
