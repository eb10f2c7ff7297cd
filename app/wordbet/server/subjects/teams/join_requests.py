"""Requests to join, which a lab can repeat if the reply with its token is lost.

A request's key is kept as a token of its team, so only its hash is stored, and replacing the team's token ends it.
"""

import json
from dataclasses import dataclass

from wordbet.base.errors import WordbetError
from wordbet.server.events.kinds import Place
from wordbet.server.foundation.database import Transaction
from wordbet.server.subjects.accounts.tokens import find_token, issue_token, store_token
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.teams.memberships import lock_place, owner_of_token, team_in
from wordbet.server.subjects.teams.roster import NameTaken, create_team, require_not_suspended
from wordbet.server.subjects.teams.tables import Membership
from wordbet.server.subjects.teams.terms import accept_terms, require_unchanged_terms

_SHORTEST_KEY = 32
_FEWEST_DIFFERENT_CHARACTERS = 8


@dataclass(frozen=True, kw_only=True)
class Application:
    place: Place
    name: str
    contact: str
    accepts_terms: bool
    terms_sha256: str | None
    key: str | None

    @property
    def secret(self) -> str | None:
        """What only a repeat of this very request has. None if its key would be easy to guess."""
        key = self.key or ""
        if len(key) < _SHORTEST_KEY or len(set(key)) < _FEWEST_DIFFERENT_CHARACTERS:
            return None
        place = self.place
        return json.dumps([key, place.campaign_id, place.series_id, self.name, self.contact, self.accepts_terms])


def answer_again(db: Transaction, application: Application) -> tuple[Membership, str] | None:
    """Return the team that this request has already made, if any, with another token.

    The first token stays, as its reply may only be slow.
    """
    if application.secret is None:
        return None
    # The first request, or a replacing of the token, may be under way.
    lock_place(db, application.place)
    kept_key = find_token(db, secret=application.secret, kind="join")
    team = owner_of_token(db, kept_key) if kept_key else None
    if team is None:
        return None
    require_not_suspended(team)
    return team, issue_token(db, **team.as_owner)


def apply(db: Transaction, application: Application, *, campaign: Campaign, actor: str) -> tuple[Membership, str]:
    """Add a team that waits for approval, on this campaign's terms. Return it with its token."""
    require_unchanged_terms(campaign, application.terms_sha256)
    if campaign.settings.terms and not application.accepts_terms:
        raise WordbetError("To join, accept the campaign's terms: send `accept_terms`, or give --accept-terms.")
    try:
        team, token = create_team(
            db, place=application.place, name=application.name, contact=application.contact, approved=False, actor=actor
        )
    except NameTaken as refusal:
        raise NameTaken(f"{refusal} If that was your own request, ask the organizers for a token.") from None
    if campaign.settings.terms:
        accept_terms(db, campaign=campaign, team=team_in(db, team, campaign), actor=f"team {team.name}")
    if application.secret:
        store_token(db, secret=application.secret, kind="join", owner=team.as_owner)
    return team, token
