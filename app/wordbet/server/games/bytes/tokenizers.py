"""A system's tokenizer. It is only stored here: `tokenising.py` reads it, in a process of its own."""

import hashlib

from wordbet.base.errors import WordbetError
from wordbet.server.events.kinds import TokenizerSet
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.own_vocabularies import give_vocabulary
from wordbet.server.subjects.teams.roster import baselines_team
from wordbet.server.subjects.teams.systems import find_system
from wordbet.server.subjects.teams.tables import Team


def set_tokenizer(site: Site, *, campaign: Campaign, team: Team | None, name: str, content: bytes, actor: str) -> str:
    """Give it to a team's system or, without a team, to a baseline. Return its SHA-256."""
    if not content:
        raise WordbetError("The body is empty. Send the tokenizer.json, or the SentencePiece model, itself.")
    digest = hashlib.sha256(content).hexdigest()
    with site.transaction() as db:
        owner = team or baselines_team(db, campaign_id=campaign.id)
        system = find_system(db, team_id=owner.id, name=name)
    # Sending the same again changes nothing, so that a retry is harmless even once the quota is spent.
    if not (system and is_key_of(system.vocabulary_key or "", digest)):
        key = campaign.new_key(f"tokenizer-{digest}")
        event = TokenizerSet(actor=actor, subject=name, campaign_id=campaign.id)
        give_vocabulary(site, campaign=campaign, team_id=owner.id, name=name, key=key, content=content, event=event)
    return digest


def is_key_of(key: str, digest: str) -> bool:
    return key.endswith(f"-tokenizer-{digest}")
