"""A team's systems, and what it says about them."""

from pathlib import Path

from sqlalchemy import select

from wordbet.base.errors import WordbetError
from wordbet.server.events.audit import record
from wordbet.server.events.kinds import PerplexityReported, VocabularySet
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.teams.tables import System, Team
from wordbet.text.compression import ReadLimits
from wordbet.text.vocabulary import Vocabulary, read_vocabulary

VOCABULARY_BYTES = 64 * 2**20


def list_systems(db: Transaction, *, team_id: str) -> list[System]:
    return list(db.scalars(select(System).where(System.team_id == team_id).order_by(System.name)))


def find_system(db: Transaction, *, team_id: str, name: str) -> System | None:
    return db.scalar(select(System).where(System.team_id == team_id, System.name == name))


def require_system(db: Transaction, *, team_id: str, name: str) -> System:
    system = find_system(db, team_id=team_id, name=name)
    if system is None:
        raise NotFound("Your team has no system of that name.")
    return system


def ensure_system(db: Transaction, *, team: Team, name: str) -> System:
    """Return the team's system of that name, which is made if need be. The team must be locked."""
    system = find_system(db, team_id=team.id, name=name)
    if system is None:
        system = System(team=team, name=name)
        db.add(system)
        db.flush()
    return system


def vocabulary_key_of(campaign: Campaign, system: System | None) -> str:
    """Return the key of the vocabulary that a system's next submission is scored against."""
    if system and system.vocabulary_key:
        return system.vocabulary_key
    return campaign.files["vocabulary.txt"]


def set_vocabulary(
    site: Site, *, campaign: Campaign, team_id: str, name: str, path: Path, encoding: str | None, actor: str
) -> Vocabulary:
    """Read a file as a system's own vocabulary, which may be no larger than the campaign's."""
    limits = ReadLimits(decompressed_bytes=VOCABULARY_BYTES)
    vocabulary = read_vocabulary(path, campaign.settings.normalisation, encoding, limits=limits)
    most = campaign.preview["vocabulary_size"]
    if len(vocabulary) > most:
        raise WordbetError(f"The vocabulary has {len(vocabulary):,} entries with <unk>; the limit is {most:,}.")
    key = f"{campaign.folder}/{vocabulary.digest}-vocabulary.txt"
    site.files.write(key, vocabulary.to_text().encode())
    with site.transaction() as db:
        team = locked(db, Team, team_id)
        system = ensure_system(db, team=team, name=name)
        system.vocabulary_key = key
        record(db, VocabularySet(actor=actor, subject=name, campaign_id=campaign.id))
    return vocabulary


def report_perplexity(db: Transaction, *, system: System, pp_is: float | None, actor: str) -> None:
    system.pp_is = pp_is
    record(db, PerplexityReported(actor=actor, subject=f"{system.name}: {pp_is}", campaign_id=system.team.campaign_id))
