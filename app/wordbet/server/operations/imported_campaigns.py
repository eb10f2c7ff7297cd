"""Adding one campaign's rows to a server that may have its series, its teams or its organizers already.

What the server has wins: an old round brings back no replaced token, removed team or dismissed organizer.
"""

from sqlalchemy import Connection, RowMapping, select

from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify
from wordbet.server.events.tables import AuditEntry
from wordbet.server.foundation.database import Base, Transaction, locked
from wordbet.server.operations.row_copies import copy_rows
from wordbet.server.subjects.accounts.tables import Appointment, Organizer, Token
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.teams.memberships import enter_every_round
from wordbet.server.subjects.teams.tables import Acceptance, Registration
from wordbet.text.names import find_lookalike


def import_campaign(source: Connection, db: Transaction) -> None:
    """Copy the archive's campaign, and nothing in the archive that is not that campaign's."""
    campaigns = source.execute(select(Campaign.id, Campaign.series_id)).all()
    if len(campaigns) != 1:
        raise ValueError("it does not hold one campaign")
    [(campaign_id, series_id)] = campaigns
    has_series = bool(series_id and db.get(Series, series_id))
    if series_id and has_series:
        locked(db, Series, series_id)
    _require_free_names(source, db)
    known_teams = set(db.scalars(select(Registration.id).where(Registration.series_id == series_id)))
    known_acceptances = set(db.scalars(select(Acceptance.id).where(Acceptance.registration_id.in_(known_teams))))
    known_accounts = set(db.scalars(select(Organizer.id)))
    namesakes = _namesakes(source, db, known_accounts)

    def keeps(kind: type[Base], row: RowMapping) -> bool:
        if kind is Series:
            return not has_series
        if kind is Registration:
            return row["id"] not in known_teams
        if kind is Acceptance:
            return row["id"] not in known_acceptances
        if kind is Token:
            return row["registration_id"] not in known_teams
        if kind is Organizer:
            return row["id"] not in known_accounts | namesakes
        if kind is Appointment and row["organizer_id"] in namesakes:
            return False
        is_of_series = kind in (Appointment, AuditEntry) and row["series_id"] is not None
        return not (is_of_series and has_series)

    copy_rows(source, db.connection(), campaign_id=campaign_id, keeps=keeps)
    if has_series:
        _suspend_strangers(db, series_id, known_teams)
    if series_id:
        enter_every_round(db, series_id=series_id)


def _suspend_strangers(db: Transaction, series_id: str | None, known_teams: set[str]) -> None:
    """A team that the series lacks here may have been removed, and its token would open every round."""
    strangers = select(Registration).where(Registration.series_id == series_id, Registration.id.not_in(known_teams))
    for team in db.scalars(strangers):
        team.approved = False
        team.suspended = True
        notify(f"Its team {team.name} is not in the series here, so it is suspended until you approve it.")


def _require_free_names(source: Connection, db: Transaction) -> None:
    for series_id, slug in source.execute(select(Series.id, Series.slug)):
        if db.scalar(select(Series.id).where(Series.slug == slug, Series.id != series_id)):
            raise WordbetError(
                f"This campaign is a round of a series {slug!r}, and this server has another of that name."
            )
    for team_id, series_id, name in source.execute(select(Registration.id, Registration.series_id, Registration.name)):
        is_namesake = (Registration.series_id == series_id) & (Registration.name == name) & (Registration.id != team_id)
        if db.get(Registration, team_id) is None and db.scalar(select(Registration.id).where(is_namesake)):
            raise WordbetError(f"The series has another team named {name} by now. Rename that one first.")


def _namesakes(source: Connection, db: Transaction, known_accounts: set[str]) -> set[str]:
    """Return the archive's organizers whose name is somebody else's here, and say what becomes of each new one."""
    names = set(db.scalars(select(Organizer.name)))
    namesakes = set()
    for organizer_id, name in source.execute(select(Organizer.id, Organizer.name)):
        if organizer_id in known_accounts:
            continue
        if find_lookalike(name, names):
            namesakes.add(organizer_id)
            notify(f"Its organizer {name} is left out, as another account here has that name.")
        else:
            notify(f"Its organizer {name} has no password here. Give one with `wordbet admin reset-password`.")
    return namesakes
