"""A system's own vocabulary. It uses no quota, so it has limits of its own."""

from pathlib import Path

from wordbet.base.errors import WordbetError
from wordbet.server.events.kinds import VocabularySet
from wordbet.server.foundation.site import Site
from wordbet.server.games.words.material import Material, settings_of
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.own_vocabularies import give_vocabulary
from wordbet.server.subjects.teams.systems import find_system
from wordbet.text.compression import ReadLimits
from wordbet.text.errors import quoted
from wordbet.text.vocabulary import Vocabulary, read_vocabulary

LONGEST_WORD = 100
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
    """Read a file as a system's own vocabulary."""
    material = Material(site.files, campaign)
    vocabulary = _read_checked(material, path, encoding)
    with site.transaction() as db:
        system = find_system(db, team_id=team_id, name=name)
        # Sending the same again changes nothing, so that a retry is harmless even once the quota is spent.
        if system and system.vocabulary_key and material.vocabulary(system.vocabulary_key).digest == vocabulary.digest:
            return vocabulary
    key = campaign.new_key("vocabulary.txt")
    content = vocabulary.to_text().encode()
    event = VocabularySet(actor=actor, subject=name, campaign_id=campaign.id)
    give_vocabulary(site, campaign=campaign, team_id=team_id, name=name, key=key, content=content, event=event)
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
