"""What a system's next submissions bet on: its own vocabulary, or its tokenizer. Giving one uses no quota."""

from dataclasses import replace

from sqlalchemy import func, select

from wordbet.base.errors import WordbetError
from wordbet.server.events.audit import record
from wordbet.server.events.kinds import CampaignEvent
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.refusals import TooMany
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.entries import require_usable_name, system_for
from wordbet.server.subjects.submissions.quotas import require_room
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import System, Team

MOST_UNUSED = 20


def give_vocabulary(
    site: Site, *, campaign: Campaign, team_id: str, name: str, key: str, content: bytes, event: CampaignEvent
) -> None:
    """Store it under a new `key`, and remove the one that it replaces unless a submission has that."""
    with site.transaction() as db:
        _require_room_for(db, campaign, db.get_one(Team, team_id), name)
    site.files.write(key, content)
    try:
        with site.transaction() as db:
            team = locked(db, Team, team_id)
            _require_room_for(db, campaign, team, name)
            system = system_for(db, team=team, name=name, actor=event.actor)
            unused_key = _adopt(db, system, key)
            record(db, replace(event, about=system.about))
    except WordbetError:
        site.files.delete(key)
        raise
    if unused_key:
        site.files.delete(unused_key)


def _require_room_for(db: Transaction, campaign: Campaign, team: Team, name: str) -> None:
    if not team.is_baselines:
        require_room(db, campaign=campaign, team_id=team.id, moment=now())
    require_usable_name(db, team=team, name=name)
    used = select(Submission.vocabulary_key).where(Submission.team_id == team.id)
    unused = select(func.count()).where(
        System.team_id == team.id,
        System.name != name,
        System.vocabulary_key.is_not(None),
        System.vocabulary_key.not_in(used),
    )
    if db.execute(unused).scalar_one() >= MOST_UNUSED:
        raise TooMany(
            f"Your team has {MOST_UNUSED} vocabularies that no submission uses, which is the limit. "
            "Submit with one of those systems, or replace its vocabulary."
        )


def _adopt(db: Transaction, system: System, key: str) -> str | None:
    """Give the system this key. Return its earlier one, if nothing uses that any more."""
    earlier = system.vocabulary_key
    system.vocabulary_key = key
    if earlier is None:
        return None
    # In 0.1.0, equal vocabularies shared a file.
    of_system = db.scalar(select(System.id).where(System.vocabulary_key == earlier).limit(1))
    of_submission = db.scalar(select(Submission.id).where(Submission.vocabulary_key == earlier).limit(1))
    return None if of_system or of_submission else earlier
