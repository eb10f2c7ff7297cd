from datetime import datetime

from fastapi import APIRouter, Response
from pydantic import Field

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SignedIn
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.email_addresses import Address
from wordbet.server.foundation.refusals import Forbidden, NotSignedIn
from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.subjects.accounts import organizers
from wordbet.server.subjects.accounts.tables import Organizer
from wordbet.server.subjects.accounts.throttle import count_attempt, forgive_attempt
from wordbet.server.subjects.accounts.tokens import LIFETIMES, end_session, find_token, issue_token
from wordbet.server.subjects.teams.memberships import owner_of_token
from wordbet.server.subjects.teams.roster import require_not_suspended
from wordbet.server.web.calls import SESSION_COOKIE, Call
from wordbet.server.web.route_access import AsAdministrator, AsAnyone, AsAnyOrganizer
from wordbet.server.web.schemas import NewPassword, OrganizerReply, Password, TokenReply
from wordbet.text.names import Name

router = APIRouter(tags=["accounts"])


class _NewAccount(Body):
    name: Name
    password: NewPassword
    email: Address = Field("", description="For requests to join.")


class NewOrganizer(_NewAccount):
    administrator: bool = Field(True, description="If false, they manage only what they are appointed to.")


class FirstOrganizer(_NewAccount):
    token: Password


class OrganizerChange(Body):
    administrator: bool


class AddressChange(Body):
    email: Address


class SignIn(Body):
    name: Name
    password: Password


class TeamSignIn(Body):
    token: Password


class PasswordChange(Body):
    password: Password
    new_password: NewPassword


class IssuedToken(Reply):
    id: str
    created_at: datetime
    organizer: OrganizerReply | None


@router.post("/setup", status_code=201)
def set_up(call: AsAnyone, body: FirstOrganizer, response: Response) -> OrganizerReply:
    """Create the first administrator, with the token of the link that the server printed, and sign in."""
    with call.site.transaction() as db:
        organizer = organizers.create_first_organizer(
            db, setup_token=body.token, name=body.name, password=body.password, email=body.email
        )
        _start_session(db, call, response, organizer_id=organizer.id)
        return OrganizerReply.of(organizer)


@router.post("/session", status_code=204)
def sign_in(call: AsAnyone, body: SignIn, response: Response) -> None:
    """Start an organizer's browser session. Its changes must carry the page's X-CSRF-Token header."""
    organizer = _throttled_password_check(call, body.name, body.password)
    if organizer is None:
        raise NotSignedIn("Wrong name or password.")
    with call.site.transaction() as db:
        record(db, SignedIn(actor=f"organizer {organizer.name}"))
        _start_session(db, call, response, organizer_id=organizer.id)


@router.post("/team-session", status_code=204)
def sign_in_as_team(call: AsAnyone, body: TeamSignIn, response: Response) -> None:
    """Start a team's browser session, with its token."""
    with call.site.transaction() as db:
        token = find_token(db, secret=body.token.strip(), kind="api")
        team = owner_of_token(db, token) if token else None
        if team is None:
            raise NotSignedIn("That is not a team's token.")
        require_not_suspended(team)
        _start_session(db, call, response, **team.as_owner)


@router.delete("/session", status_code=204)
def sign_out(call: AsAnyone, response: Response) -> None:
    """End the browser session."""
    with call.site.transaction() as db:
        end_session(db, token_id=call.actor.token_id)
    response.delete_cookie(SESSION_COOKIE)


@router.get("/organizers")
def list_organizers(call: AsAdministrator) -> list[OrganizerReply]:
    """All organizers."""
    with call.site.transaction() as db:
        return OrganizerReply.of_all(organizers.list_organizers(db))


@router.post("/organizers", status_code=201)
def add_organizer(call: AsAdministrator, body: NewOrganizer) -> OrganizerReply:
    """Add an account: by default a site administrator, who can manage every campaign."""
    with call.site.transaction() as db:
        organizer = organizers.create_organizer(db, **dict(body), actor=call.actor.name)
    return OrganizerReply.of(organizer)


@router.patch("/organizers/{organizer_id}")
def change_organizer(call: AsAdministrator, organizer_id: str, body: OrganizerChange) -> OrganizerReply:
    """Make an organizer a site administrator, or leave them only what they are appointed to."""
    with call.site.transaction() as db:
        organizer = organizers.set_administrator(
            db, organizer_id=organizer_id, administrator=body.administrator, actor=call.actor.name
        )
    return OrganizerReply.of(organizer)


@router.delete("/organizers/{organizer_id}", status_code=204)
def remove_organizer(call: AsAdministrator, organizer_id: str) -> None:
    """Remove an organizer, with their tokens and sessions."""
    with call.site.transaction() as db:
        organizers.remove_organizer(db, organizer_id=organizer_id, actor=call.actor.name)


@router.put("/account/email", status_code=204)
def change_email(call: AsAnyOrganizer, body: AddressChange) -> None:
    """Say where you are told of requests to join. An empty address ends that."""
    if call.actor.organizer is None:
        raise Forbidden("An admin token has no account. Set the campaign's `contact` instead.")
    with call.site.transaction() as db:
        organizers.set_email(db, organizer_id=call.actor.organizer.id, email=body.email, actor=call.actor.name)


@router.put("/account/password", status_code=204)
def change_password(call: AsAnyOrganizer, body: PasswordChange, response: Response) -> None:
    """Change your password, which ends your other sessions."""
    organizer = call.actor.organizer
    if organizer is None:
        raise Forbidden("An admin token has no password. Use `wordbet admin reset-password`.")
    if not _throttled_password_check(call, organizer.name, body.password):
        raise Forbidden("The current password is wrong.")
    with call.site.transaction() as db:
        organizers.set_password(db, name=organizer.name, password=body.new_password, actor=call.actor.name)
        _start_session(db, call, response, organizer_id=organizer.id)


@router.post("/account/token", status_code=201)
def rotate_own_token(call: AsAnyOrganizer) -> TokenReply:
    """Get a new API token, shown once. Your earlier one stops working."""
    actor = call.actor
    organizer_id = actor.organizer.id if actor.organizer else None
    with call.site.transaction() as db:
        token = organizers.rotate_organizer_token(
            db, organizer_id=organizer_id, token_id=actor.token_id, actor=actor.name
        )
    return TokenReply(token=token)


@router.get("/tokens")
def list_tokens(call: AsAdministrator) -> list[IssuedToken]:
    """The organizer tokens in force, those from `wordbet admin token` included."""
    with call.site.transaction() as db:
        return IssuedToken.of_all(organizers.list_organizer_tokens(db))


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(call: AsAdministrator, token_id: str) -> None:
    """Revoke an organizer token."""
    with call.site.transaction() as db:
        organizers.revoke_organizer_token(db, token_id=token_id, actor=call.actor.name)


def _throttled_password_check(call: Call, name: str, password: str) -> Organizer | None:
    # The limit on a name alone is high, so that a stranger cannot easily lock its owner out.
    key = organizers.throttle_key(name)
    limits = {f"{key}:{call.address}": 5, f"address:{call.address}": 30, key: 100}
    attempt = count_attempt(call.site, limits)
    with call.site.transaction() as db:
        organizer = organizers.check_password(db, name=name, password=password)
        if organizer:
            forgive_attempt(db, ids=attempt)
        return organizer


def _start_session(db: Transaction, call: Call, response: Response, **owner: str) -> None:
    response.set_cookie(
        SESSION_COOKIE,
        issue_token(db, kind="session", **owner),
        max_age=int(LIFETIMES["session"].total_seconds()),
        httponly=True,
        samesite="lax",
        secure=call.base_url.startswith("https:"),
    )
