"""Pages that belong to no campaign."""

from typing import Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from wordbet.server.events.audit import latest_entries
from wordbet.server.pages.rendering import FOLDER, page
from wordbet.server.pages.settings_form import PROPOSED, form_groups
from wordbet.server.subjects.accounts import service as accounts
from wordbet.server.subjects.campaigns.deadlines import time_zones
from wordbet.server.subjects.campaigns.service import list_campaigns
from wordbet.server.web.permissions import AsAnyone, AsOrganizer, AsProbe

router = APIRouter(include_in_schema=False)


@router.get("/")
def home_page(call: AsAnyone) -> Response:
    with call.site.transaction() as db:
        campaigns = [campaign for campaign in list_campaigns(db) if call.may.within(campaign).see_campaign]
        return page(call, "home.html", campaigns=campaigns, is_set_up=accounts.has_organizers(db))


@router.get("/setup")
def setup_page(call: AsAnyone, token: str = "") -> Response:
    with call.site.transaction() as db:
        return page(call, "setup.html", token=token, is_set_up=accounts.has_organizers(db))


@router.get("/sign-in")
def sign_in_page(call: AsAnyone, next: str = "/") -> Response:
    is_own_path = next.startswith("/") and next.isprintable() and not next.startswith(("//", "/\\"))
    return page(call, "sign_in.html", next=next if is_own_path else "/")


@router.get("/organizers")
def organizers_page(call: AsOrganizer) -> Response:
    with call.site.transaction() as db:
        return page(
            call,
            "organizers.html",
            organizers=accounts.list_organizers(db),
            tokens=accounts.list_organizer_tokens(db),
            events=latest_entries(db, campaign_id=None, limit=50),
            zone=ZoneInfo("UTC"),
        )


@router.get("/new-campaign")
def new_campaign_page(call: AsOrganizer) -> Response:
    return page(call, "new_campaign.html", groups=form_groups(PROPOSED, fixed=False), zones=sorted(time_zones()))


@router.get("/static/{name}")
def static_file(site: AsProbe, name: Literal["wordbet.css", "wordbet.js", "icon.svg"]) -> Response:
    return FileResponse(FOLDER / "static" / name, headers={"Cache-Control": "max-age=300"})
