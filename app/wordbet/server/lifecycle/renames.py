"""Giving a team or a system another name, in every round of its series and wherever the name is stored."""

from wordbet.server.foundation.database import Transaction, lock, locked
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.subjects.campaigns.series import rounds_of
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.leaderboard.outside_figures import follow_renaming
from wordbet.server.subjects.submissions.empty_systems import absorb, without_empty
from wordbet.server.subjects.teams.memberships import lock_place, locked_membership, teams_of
from wordbet.server.subjects.teams.roster import set_name
from wordbet.server.subjects.teams.systems import require_new_name, set_system_name, systems_in_series
from wordbet.server.subjects.teams.tables import Membership, System
from wordbet.text.names import find_lookalike


def rename_team(db: Transaction, *, team: Membership, name: str, actor: str) -> None:
    team = locked_membership(db, team)
    if name == team.name:
        return
    for in_campaign in teams_of(db, team):
        campaign = locked(db, Campaign, in_campaign.campaign_id)
        follow_renaming(campaign, team=team.name, new_name=name)
    set_name(db, team=team, name=name, actor=actor)


def rename_system(db: Transaction, *, campaign: Campaign, system_id: str, name: str, actor: str) -> None:
    """The name of a system in other rounds is allowed: it makes the two one row of the series' leaderboard."""
    lock_place(db, campaign.place_of_teams)
    if campaign.series_id:
        for each_round in rounds_of(db, series_id=campaign.series_id):
            lock(db, each_round)
    system = locked(db, System, system_id)
    old_name = system.name
    if name == old_name:
        return
    of_team = systems_in_series(db, system.team)
    in_use = without_empty(db, of_team)
    require_new_name(name, others={each.name for each in in_use} - {old_name})
    for each in [each for each in of_team if each.name == old_name]:
        its_campaign = db.get_one(Campaign, each.team.campaign_id)
        siblings = [other for other in of_team if other.team_id == each.team_id and other is not each]
        for other in siblings:
            if other not in in_use and find_lookalike(name, [other.name]):
                absorb(db, empty=other, into=each)
            elif other.name == name:
                raise Conflict(f'This team already has a system "{name}" in {its_campaign.slug}.')
        follow_renaming(its_campaign, team=each.team.name, system=old_name, new_name=name)
        set_system_name(db, system=each, name=name, actor=actor)
        if campaign.series_id:
            each.former_names = [*each.former_names, old_name]
