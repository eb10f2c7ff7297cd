"""A system's own vocabulary. It uses no quota, so it has limits of its own."""

from pathlib import Path

from sqlalchemy import func, select

from wordbet.base.errors import WordbetError
from wordbet.server.events.audit import record
from wordbet.server.events.kinds import VocabularySet
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.refusals import TooMany
from wordbet.server.foundation.site import Site
from wordbet.server.games.words.material import Material, settings_of
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.entries import require_usable_name
from wordbet.server.subjects.submissions.quotas import require_room
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.systems import ensure_system, find_system
from wordbet.server.subjects.teams.tables import System, Team
from wordbet.text.compression import ReadLimits
from wordbet.text.errors import quoted
from wordbet.text.vocabulary import Vocabulary, read_vocabulary

LONGEST_WORD = 100
MOST_UNUSED = 20
# A file may hold counts beside its words, and words that normalising makes one.
_BYTES_PER_WORD = 128
_LINES_PER_WORD = 4
_SPARE_WORDS = 1000


def largest_file(campaign: Campaign) -> int:
    """Return the most bytes of a vocabulary, both as it is sent and decompressed."""
    return _BYTES_PER_WORD * (campaign.preview["vocabulary_size"] + _SPARE_WORDS)


def set_vocabulary(
    site: Site, *, campaign: Campaign, team_id: str, name: str, path: Path, encoding: str | None, actor: str
) -> Vocabulary:
    """Read a file as a system's own vocabulary, and remove the one that it replaces unless a submission has that."""
    material = Material(site.files, campaign)
    vocabulary = _read_checked(material, path, encoding)
    with site.transaction() as db:
        system = find_system(db, team_id=team_id, name=name)
        # Sending the same again changes nothing, so that a retry is harmless even once the quota is spent.
        if system and system.vocabulary_key and material.vocabulary(system.vocabulary_key).digest == vocabulary.digest:
            return vocabulary
        _require_room_for(db, campaign, db.get_one(Team, team_id), name)
    key = campaign.new_key("vocabulary.txt")
    site.files.write(key, vocabulary.to_text().encode())
    try:
        with site.transaction() as db:
            unused_key = _adopt(db, campaign, locked(db, Team, team_id), name, key)
            record(db, VocabularySet(actor=actor, subject=name, campaign_id=campaign.id))
    except WordbetError:
        site.files.delete(key)
        raise
    if unused_key:
        site.files.delete(unused_key)
    return vocabulary


def _read_checked(material: Material, path: Path, encoding: str | None) -> Vocabulary:
    campaign = material.campaign
    most = campaign.preview["vocabulary_size"]
    limits = ReadLimits(decompressed_bytes=largest_file(campaign), list_words=_LINES_PER_WORD * most + _SPARE_WORDS)
    vocabulary = read_vocabulary(path, settings_of(campaign).normalisation, encoding, limits=limits)
    if len(vocabulary) > most:
        raise WordbetError(f"The vocabulary has {len(vocabulary):,} entries with <unk>; the limit is {most:,}.")
    common = material.vocabulary().ids
    for word in vocabulary.words:
        if len(word) > LONGEST_WORD and word not in common:
            raise WordbetError(f"The word {quoted(word)} has {len(word):,} characters; the limit is {LONGEST_WORD}.")
    return vocabulary


def _require_room_for(db: Transaction, campaign: Campaign, team: Team, name: str) -> None:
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


def _adopt(db: Transaction, campaign: Campaign, team: Team, name: str, key: str) -> str | None:
    """Give the system this key. Return its earlier one, if nothing uses that any more."""
    _require_room_for(db, campaign, team, name)
    system = ensure_system(db, team=team, name=name)
    earlier = system.vocabulary_key
    system.vocabulary_key = key
    if earlier is None:
        return None
    # In 0.1.0, equal vocabularies shared a file.
    of_system = db.scalar(select(System.id).where(System.vocabulary_key == earlier).limit(1))
    of_submission = db.scalar(select(Submission.id).where(Submission.vocabulary_key == earlier).limit(1))
    return None if of_system or of_submission else earlier
