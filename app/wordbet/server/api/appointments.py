"""A campaign's own organizers, and those of a series.

Only an administrator appoints: whoever makes an account knows its password, and so could follow it elsewhere.
"""

from fastapi import APIRouter
from pydantic import Field

from wordbet.server.events.kinds import Place
from wordbet.server.foundation.email_addresses import Address
from wordbet.server.foundation.schemas import Body
from wordbet.server.subjects.accounts import appointments
from wordbet.server.web.calls import Call
from wordbet.server.web.route_access import (
    AsCampaignAdministrator,
    AsCampaignOrganizer,
    AsSeriesAdministrator,
    AsSeriesOrganizer,
)
from wordbet.server.web.schemas import NewPassword, OrganizerReply
from wordbet.text.names import Name

router = APIRouter(tags=["accounts"])


class NewAppointment(Body):
    name: Name
    password: NewPassword | None = Field(None, description="Makes a new account. Leave it out for one that exists.")
    email: Address | None = Field(None, description="For requests to join.")


@router.get("/campaigns/{slug}/organizers")
def list_campaign_organizers(call: AsCampaignOrganizer) -> list[OrganizerReply]:
    """Its own organizers, without administrators and those of its series."""
    return _list(call, call.campaign.place)


@router.post("/campaigns/{slug}/organizers", status_code=201)
def appoint_to_campaign(call: AsCampaignAdministrator, body: NewAppointment) -> OrganizerReply:
    """Let somebody manage this campaign, and no other."""
    return _appoint(call, call.campaign.place, body)


@router.delete("/campaigns/{slug}/organizers/{organizer_id}", status_code=204)
def dismiss_from_campaign(call: AsCampaignAdministrator, organizer_id: str) -> None:
    """End an appointment. The account stays."""
    _dismiss(call, call.campaign.place, organizer_id)


@router.get("/series/{slug}/organizers")
def list_series_organizers(call: AsSeriesOrganizer) -> list[OrganizerReply]:
    """Its own organizers, without administrators."""
    return _list(call, call.series.place)


@router.post("/series/{slug}/organizers", status_code=201)
def appoint_to_series(call: AsSeriesAdministrator, body: NewAppointment) -> OrganizerReply:
    """Let somebody manage this series: its teams and its rounds, new ones included."""
    return _appoint(call, call.series.place, body)


@router.delete("/series/{slug}/organizers/{organizer_id}", status_code=204)
def dismiss_from_series(call: AsSeriesAdministrator, organizer_id: str) -> None:
    """End an appointment. The account stays."""
    _dismiss(call, call.series.place, organizer_id)


def _list(call: Call, place: Place) -> list[OrganizerReply]:
    with call.site.transaction() as db:
        return OrganizerReply.of_all(appointments.organizers_of(db, place))


def _appoint(call: Call, place: Place, body: NewAppointment) -> OrganizerReply:
    with call.site.transaction() as db:
        organizer = appointments.appoint(
            db, place=place, name=body.name, password=body.password, email=body.email or "", actor=call.actor.name
        )
    return OrganizerReply.of(organizer)


def _dismiss(call: Call, place: Place, organizer_id: str) -> None:
    with call.site.transaction() as db:
        appointments.dismiss(db, place=place, organizer_id=organizer_id, actor=call.actor.name)
