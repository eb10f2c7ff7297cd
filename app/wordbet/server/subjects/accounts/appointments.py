"""The organizers of one campaign, or of one series."""

from sqlalchemy import ColumnElement, delete, select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import OrganizerAppointed, OrganizerDismissed, Place
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.subjects.accounts.organizers import create_organizer, find_organizer, list_organizers
from wordbet.server.subjects.accounts.tables import Appointment, Organizer
from wordbet.text.names import find_lookalike


def places_of(db: Transaction, organizer: Organizer) -> frozenset[Place]:
    appointments = db.scalars(select(Appointment).where(Appointment.organizer_id == organizer.id))
    return frozenset(Place(campaign_id=each.campaign_id, series_id=each.series_id) for each in appointments)


def organizers_of(db: Transaction, place: Place) -> list[Organizer]:
    return list(db.scalars(select(Organizer).join(Appointment).where(_is_to(place)).order_by(Organizer.name)))


def appoint(db: Transaction, *, place: Place, name: str, password: str | None, email: str, actor: str) -> Organizer:
    """Appoint an account. With a password it is a new one, which manages nothing else."""
    if password:
        organizer = create_organizer(db, name=name, password=password, email=email, administrator=False, actor=actor)
    elif found := find_organizer(db, name):
        organizer = found
        organizer.email = email or organizer.email
    elif lookalike := find_lookalike(name, [each.name for each in list_organizers(db)]):
        raise NotFound(f"There is no organizer named {name}, but there is {lookalike}. Use that spelling.")
    else:
        raise NotFound(f"There is no organizer named {name}. Give a first password to make the account.")
    if place not in places_of(db, organizer):
        db.add(Appointment(organizer_id=organizer.id, campaign_id=place.campaign_id, series_id=place.series_id))
        record(db, OrganizerAppointed(actor=actor, subject=name, place=place))
    return organizer


def dismiss(db: Transaction, *, place: Place, organizer_id: str, actor: str) -> None:
    """End an appointment. The account stays."""
    ending = delete(Appointment).where(Appointment.organizer_id == organizer_id, _is_to(place))
    if db.scalar(ending.returning(Appointment.id)) is None:
        raise NotFound("There is no such organizer here.")
    record(db, OrganizerDismissed(actor=actor, subject=db.get_one(Organizer, organizer_id).name, place=place))


def _is_to(place: Place) -> ColumnElement[bool]:
    return (Appointment.campaign_id == place.campaign_id) & (Appointment.series_id == place.series_id)
