"""A system is empty if all its submissions failed or were cancelled, and it has no fact sheet.

It then has no claim on its name.
"""

from collections.abc import Sequence

from sqlalchemy import func, select, update

from wordbet.server.foundation.database import Transaction
from wordbet.server.subjects.submissions.tables import ACTIVE, Submission
from wordbet.server.subjects.teams.tables import System


def without_empty(db: Transaction, systems: Sequence[System]) -> list[System]:
    """Return those that are not empty. One that has only a vocabulary so far is among them."""
    # A rescore gives scores without using quota.
    counts = Submission.uses_quota | Submission.rows_key.is_not(None) | Submission.status.in_(ACTIVE)
    query = (
        select(Submission.system_id)
        .where(Submission.system_id.in_([each.id for each in systems]))
        .group_by(Submission.system_id)
        .having(func.count().filter(counts) == 0)
    )
    empty_ids = set(db.scalars(query))
    return [each for each in systems if each.id not in empty_ids or _is_described(each)]


def _is_described(system: System) -> bool:
    facts = dict(system.facts)
    answers = facts.pop("answers", {})
    return any(facts.values()) or any(answers.values())


def absorb(db: Transaction, *, empty: System, into: System) -> None:
    """Delete an empty system, and give its submissions to the one that takes its name."""
    db.execute(update(Submission).where(Submission.system_id == empty.id).values(system_id=into.id))
    db.delete(empty)
    db.flush()
