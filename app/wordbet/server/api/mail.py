"""Replacing a lost token by e-mail, and the letters that wait."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import LostTokenReported
from wordbet.server.foundation.email_addresses import Address, addresses_in
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.subjects.accounts.throttle import count_attempt
from wordbet.server.subjects.accounts.tokens import digest
from wordbet.server.subjects.mail.outbox import WaitingLetter, list_letters
from wordbet.server.subjects.mail.sender import retry_now
from wordbet.server.subjects.teams.roster import replace_lost_token
from wordbet.server.web.route_access import AsAdministrator, AsAnyone
from wordbet.server.web.schemas import Password, TokenReply

router = APIRouter(tags=["mail"])


class LostToken(Body):
    email: Annotated[Address, Field(min_length=1)] = Field(description="One of the team's contact addresses.")


class Link(Body):
    link: Password = Field(description="What follows `link=` in the link that was mailed.")


class Promise(Reply):
    detail: str = "If an approved team has this address, it will be sent a link that replaces its token."


class NewTeamToken(TokenReply):
    team: str


@router.post("/lost-token", status_code=202)
def report_lost_token(call: AsAnyone, body: LostToken) -> Promise:
    """Ask for a link that replaces a team's token. The reply is the same whether the address is known or not."""
    if not call.site.settings.smtp_url:
        raise Conflict("This server sends no e-mail. Ask your campaign's organizers for a new token.")
    # Lowered only once it is ASCII, as IDNA has its own rules of case.
    address = addresses_in(body.email)[0].lower()
    count_attempt(call.site, {f"lost-token-from:{call.address}": 10, f"lost-token-for:{digest(address)}": 3})
    # The sweep looks the address up, so not even the time of this reply depends on it.
    with call.site.transaction() as db:
        record(db, LostTokenReported(actor=call.actor.name, notice_about=address))
    return Promise()


@router.post("/new-token", status_code=201)
def redeem_link(call: AsAnyone, body: Link) -> NewTeamToken:
    """Use that link. The new token is shown once, and the old one stops working."""
    with call.site.transaction() as db:
        team, token = replace_lost_token(db, link_secret=body.link)
    return NewTeamToken(team=team.name, token=token)


@router.get("/outbox")
def show_outbox(call: AsAdministrator) -> list[WaitingLetter]:
    """The oldest 200 letters that wait, or that the mail server has refused."""
    with call.site.transaction() as db:
        return WaitingLetter.of_all(list_letters(db, limit=200))


@router.post("/outbox/retry", status_code=204)
def retry_outbox(call: AsAdministrator) -> None:
    """Try the mail server again now, with the refused letters too."""
    with call.site.transaction() as db:
        retry_now(db)
