"""What is alike for a team of one campaign and a team of a series, which has a row in each of its rounds."""

from typing import Any

from sqlalchemy import select

from wordbet.server.events.kinds import Place
from wordbet.server.foundation.database import Transaction, lock, locked
from wordbet.server.subjects.accounts.tables import Token
from wordbet.server.subjects.campaigns.series import rounds_of
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.teams.tables import Membership, Registration, Team

_COPIED_TO_ROUNDS = ("created_at", "name", "contact", "approved", "suspended", "accepted_terms", "terms_accepted_at")


def lock_place(db: Transaction, place: Place) -> None:
    """Hold the list of its teams, and their names, until the commit."""
    if place.series_id:
        locked(db, Series, place.series_id)
    elif place.campaign_id:
        locked(db, Campaign, place.campaign_id)


def membership_of(db: Transaction, team: Membership) -> Membership:
    """Return the row that has the team's token: for the team of a round, its registration with the series."""
    if isinstance(team, Team) and team.registration_id:
        return db.get_one(Registration, team.registration_id)
    return db.get_one(type(team), team.id)


def locked_membership(db: Transaction, team: Membership) -> Membership:
    """Return `membership_of`, ready for `change_everywhere`."""
    membership = membership_of(db, team)
    lock_place(db, membership.place)
    lock(db, membership)
    return membership


def owner_of_token(db: Transaction, token: Token) -> Membership | None:
    if token.registration_id:
        return db.get(Registration, token.registration_id)
    return db.get(Team, token.team_id) if token.team_id else None


def memberships_in(db: Transaction, place: Place) -> list[Membership]:
    """Return the teams of a campaign or a series by name, those that are not approved first."""
    if place.series_id:
        registrations = select(Registration).where(Registration.series_id == place.series_id)
        return list(db.scalars(registrations.order_by(Registration.approved, Registration.name)))
    teams = select(Team).where(Team.campaign_id == place.campaign_id, ~Team.is_baselines)
    return list(db.scalars(teams.order_by(Team.approved, Team.name)))


def teams_of(db: Transaction, membership: Membership) -> list[Team]:
    """Return its team in each campaign that it is in."""
    if isinstance(membership, Team):
        return [membership]
    return list(db.scalars(select(Team).where(Team.registration_id == membership.id).order_by(Team.id)))


def team_in(db: Transaction, membership: Membership, campaign: Campaign) -> Team:
    return next(team for team in teams_of(db, membership) if team.campaign_id == campaign.id)


def change_everywhere(db: Transaction, membership: Membership, **values: Any) -> None:
    """Set columns of a locked membership, and their copies."""
    for row in (membership, *teams_of(db, membership)):
        for name, value in values.items():
            setattr(row, name, value)


def enter_every_round(db: Transaction, *, series_id: str) -> None:
    """Give each team of a locked series an up-to-date row in each of its rounds."""
    rounds = rounds_of(db, series_id=series_id)
    of_series = select(Team).join(Registration).where(Registration.series_id == series_id)
    present = {(team.registration_id, team.campaign_id): team for team in db.scalars(of_series)}
    for registration in memberships_in(db, Place(series_id=series_id)):
        for campaign in rounds:
            team = present.get((registration.id, campaign.id))
            team = team or Team(campaign_id=campaign.id, registration_id=registration.id)
            for name in _COPIED_TO_ROUNDS:
                setattr(team, name, getattr(registration, name))
            db.add(team)
    db.flush()
