"""Finding the items that spelling or tokenisation may have spoiled (Jardino et al., section 7)."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from pydantic import Field

from wordbet.game.words.rows import ItemRows
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.games.words.material import Material
from wordbet.server.games.words.results import stored_rows
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.entries import standing_submissions

# In place of the number of a bare spelling. They differ, so that they never match.
_NO_ANSWER_LIKE_IT = -1
_NO_LETTERS = -2


class SuspectItem(Reply):
    id: int
    context: list[str]
    answer: str
    unknown: bool = Field(description="The answer is outside the campaign's vocabulary.")
    guesses: dict[str, int] = Field(description="Near misses, and how many systems have each among their top guesses.")
    reason: str | None = Field(description="Why it is excluded, if it is.")


class Review(Reply):
    systems: int
    near_misses: list[SuspectItem]
    failed_by_all: list[SuspectItem] = Field(description="No system lists the answer.")
    excluded: list[SuspectItem]


def review_items(site: Site, campaign: Campaign) -> Review:
    """Go through the results of every system on the leaderboard, and return the items that deserve a look."""
    material = Material(site.files, campaign)
    answers = material.answers.words
    contexts = material.items.contexts
    known_words = material.vocabulary().ids
    with site.transaction() as db:
        submissions = standing_submissions(db, campaign_id=campaign.id)

    finder = _NearMissFinder(answers)
    near_misses: defaultdict[int, Counter[str]] = defaultdict(Counter)
    failed_by_all = np.full(len(answers), bool(submissions))
    for submission in submissions:
        rows = stored_rows(site.files, submission.results)
        failed_by_all &= ~rows.listed
        words = material.vocabulary(submission.vocabulary_key).words
        for row, guess in finder.find(rows, words):
            near_misses[row][guess] += 1

    def suspect(row: int) -> SuspectItem:
        return SuspectItem(
            id=row + 1,
            context=list(contexts[row]),
            answer=answers[row],
            unknown=answers[row] not in known_words,
            guesses=near_misses.get(row, {}),
            reason=campaign.exclusions.get(str(row + 1)),
        )

    most_missed_first = sorted(near_misses, key=lambda row: (-near_misses[row].total(), row))
    return Review(
        systems=len(submissions),
        near_misses=[suspect(row) for row in most_missed_first],
        failed_by_all=[suspect(row) for row in np.flatnonzero(failed_by_all).tolist()],
        excluded=[suspect(item - 1) for item in sorted(map(int, campaign.exclusions))],
    )


class _NearMissFinder:
    """A near miss is a guess that is ahead of the answer, and has the same bare spelling."""

    def __init__(self, answers: Sequence[str]) -> None:
        self._answers = answers
        spellings = {bare_spelling(answer) for answer in answers} - {""}
        self._numbers = {spelling: number for number, spelling in enumerate(spellings)}
        self._of_answers = np.array([self._numbers.get(bare_spelling(answer), _NO_LETTERS) for answer in answers])

    def find(self, rows: ItemRows, words: Sequence[str]) -> Iterator[tuple[int, str]]:
        """Yield each near miss of one system, after its row."""
        of_words = [self._numbers.get(bare_spelling(word), _NO_ANSWER_LIKE_IT) for word in words]
        # One more entry, for the -1 that pads short lists.
        of_guesses = np.array([*of_words, _NO_ANSWER_LIKE_IT])[rows.guesses]
        for row, column in np.argwhere(of_guesses == self._of_answers[:, None]).tolist():
            guess = words[rows.guesses[row, column]]
            is_ahead = rows.unknown[row] or column + 1 < rows.ranks[row]
            if is_ahead and guess != self._answers[row]:
                yield row, guess


@lru_cache(maxsize=200_000)
def bare_spelling(word: str) -> str:
    """Drop case, accents, hyphens and apostrophes."""
    letters = unicodedata.normalize("NFD", word.casefold())
    return "".join(letter for letter in letters if letter != "'" and unicodedata.category(letter) not in ("Mn", "Pd"))
