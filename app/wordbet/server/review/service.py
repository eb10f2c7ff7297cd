"""Finding the items that spelling or tokenisation may have spoiled (Jardino et al., section 7), and excluding them."""

import unicodedata
from collections import Counter, defaultdict
from functools import lru_cache

import numpy as np
from pydantic import Field
from sqlalchemy.orm import Session

from wordbet.server.audit.service import record
from wordbet.server.campaigns.material import Material, scored_item_ids
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import lock
from wordbet.server.leaderboard.standings import standing_submissions
from wordbet.server.refusals import Conflict, NotFound
from wordbet.server.site import Site
from wordbet.server.submissions.results import stored_rows
from wordbet.server.web.schemas import Reply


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
    material = Material(site.files, campaign)
    answers, contexts, common = material.answers.words, material.items.contexts, material.vocabulary()
    with site.transaction() as db:
        submissions = standing_submissions(db, campaign_id=campaign.id)
    near: defaultdict[int, Counter[str]] = defaultdict(Counter)
    failed = np.full(len(answers), bool(submissions))
    bare_ids = {bare: index for index, bare in enumerate({bare_spelling(word) for word in answers} - {""})}
    bare_answers = np.array([bare_ids.get(bare_spelling(word), -2) for word in answers])
    for submission in submissions:
        rows, words = stored_rows(site.files, submission), material.vocabulary(submission.vocabulary_key).words
        failed &= ~rows.listed
        # One more entry, for the -1 that pads short lists.
        bare_words = np.array([*(bare_ids.get(bare_spelling(word), -1) for word in words), -1])
        for row, column in np.argwhere(bare_words[rows.guesses] == bare_answers[:, None]).tolist():
            guess, is_ahead = words[rows.guesses[row, column]], rows.unknown[row] or column + 1 < rows.ranks[row]
            if guess != answers[row] and is_ahead:
                near[row][guess] += 1

    def suspect(row: int) -> SuspectItem:
        return SuspectItem(
            id=row + 1,
            context=contexts[row],
            answer=answers[row],
            unknown=answers[row] not in common.ids,
            guesses=near.get(row, {}),
            reason=campaign.exclusions.get(str(row + 1)),
        )

    return Review(
        systems=len(submissions),
        near_misses=[suspect(row) for row in sorted(near, key=lambda row: (-near[row].total(), row))],
        failed_by_all=[suspect(row) for row in np.flatnonzero(failed).tolist()],
        excluded=[suspect(item - 1) for item in sorted(map(int, campaign.exclusions))],
    )


@lru_cache(maxsize=200_000)
def bare_spelling(word: str) -> str:
    """Drop case, accents, hyphens and apostrophes."""
    letters = unicodedata.normalize("NFD", word.casefold())
    return "".join(letter for letter in letters if letter != "'" and unicodedata.category(letter) not in ("Mn", "Pd"))


def set_exclusion(db: Session, *, campaign_id: str, item_id: int, reason: str | None, actor: str) -> None:
    """Exclude an item from every score, or with no reason restore it."""
    campaign = db.get_one(Campaign, campaign_id)
    lock(db, campaign)
    if not 1 <= item_id <= campaign.settings.items:
        raise NotFound("There is no such item.")
    others = {item: why for item, why in campaign.exclusions.items() if item != str(item_id)}
    campaign.exclusions = others if reason is None else others | {str(item_id): reason}
    is_private_empty = campaign.settings.private_share and not len(scored_item_ids(campaign, "private"))
    if is_private_empty or not len(scored_item_ids(campaign, "public")):
        raise Conflict("That would leave no item to score.")
    # Not the reason: it may name the answer.
    action = "restored item" if reason is None else "excluded item"
    record(db, actor=actor, action=action, subject=str(item_id), campaign_id=campaign_id)
