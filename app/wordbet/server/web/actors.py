"""Whose token a request carries."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wordbet.server.events.kinds import Place
from wordbet.server.foundation.database import Transaction
from wordbet.server.subjects.accounts.appointments import places_of
from wordbet.server.subjects.accounts.tables import Organizer, Token
from wordbet.server.subjects.teams.memberships import owner_of_token, teams_of
from wordbet.server.subjects.teams.tables import Membership, Team


@dataclass(frozen=True)
class Actor:
    """Who is calling. With no field set, a visitor."""

    is_administrator: bool = False
    organizer: Organizer | None = None  # An admin token has no account.
    # What an organizer who is no administrator manages.
    appointed_to: frozenset[Place] = frozenset()
    membership: Membership | None = None
    # The membership's teams, by campaign id: in a series, one for each round. Empty while it is suspended.
    teams: Mapping[str, Team] = field(default_factory=dict)
    token_id: str | None = None

    @property
    def is_suspended(self) -> bool:
        return self.membership is not None and self.membership.suspended

    @property
    def owner_id(self) -> str:
        """It stays the same through a renaming and a new sign-in. A visitor has none."""
        owner = self.membership or self.organizer
        return owner.id if owner else self.token_id or ""

    @property
    def name(self) -> str:
        """As the logs show it."""
        if self.membership:
            return f"team {self.membership.name}"
        if self.organizer:
            return f"organizer {self.organizer.name}"
        return f"admin token {self.token_id}" if self.is_administrator else "visitor"


def actor_of(db: Transaction, token: Token) -> Actor | None:
    """Return None if its owner has just been removed."""
    if token.is_of_team:
        membership = owner_of_token(db, token)
        if membership is None:
            return None
        if membership.suspended:
            return Actor(membership=membership, token_id=token.id)
        teams = {team.campaign_id: team for team in teams_of(db, membership)}
        return Actor(membership=membership, teams=teams, token_id=token.id)
    if token.organizer_id is None:
        return Actor(is_administrator=True, token_id=token.id)
    organizer = token.organizer
    if organizer is None:
        return None
    places = places_of(db, organizer)
    return Actor(is_administrator=organizer.administrator, organizer=organizer, appointed_to=places, token_id=token.id)
