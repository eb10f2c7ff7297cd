from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import StringConstraints

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SignedIn
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.names import Name
from wordbet.server.foundation.refusals import Forbidden, NotSignedIn
from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.subjects.accounts import service
from wordbet.server.subjects.accounts.tables import Organizer
from wordbet.server.subjects.accounts.throttle import count_attempt, forgive_attempt
from wordbet.server.subjects.accounts.tokens import LIFETIMES, end_session, find_token, issue_token
from wordbet.server.web.calls import SESSION_COOKIE, Call
from wordbet.server.web.permissions import AsAnyone, AsOrganizer
from wordbet.server.web.schemas import TokenReply

router = APIRouter(tags=["accounts"])
Password = Annotated[str, StringConstraints(max_length=1000)]
NewPassword = Annotated[str, StringConstraints(min_length=10, max_length=1000)]


class NewOrganizer(Body):
    name: Name
    password: NewPassword


class FirstOrganizer(NewOrganizer):
    token: Password


class SignIn(Body):
    name: Name
    password: Password


class TeamSignIn(Body):
    token: Password


class PasswordChange(Body):
    password: Password
    new_password: NewPassword


class OrganizerReply(Reply):
    id: str
    name: str


class IssuedToken(Reply):
    id: str
    created_at: datetime
    organizer: OrganizerReply | None


@router.post("/setup", status_code=201)
def set_up(call: AsAnyone, body: FirstOrganizer, response: Response) -> OrganizerReply:
    """Create the first organizer, with the token of the link that the server printed, and sign in."""
    with call.site.transaction() as db:
        organizer = service.create_first_organizer(db, setup_token=body.token, name=body.name, password=body.password)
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
        if token is None or token.team_id is None:
            raise NotSignedIn("That is not a team's token.")
        _start_session(db, call, response, team_id=token.team_id)


@router.delete("/session", status_code=204)
def sign_out(call: AsAnyone, response: Response) -> None:
    """End the browser session."""
    with call.site.transaction() as db:
        end_session(db, token_id=call.actor.token_id)
    response.delete_cookie(SESSION_COOKIE)


@router.get("/organizers")
def list_organizers(call: AsOrganizer) -> list[OrganizerReply]:
    """All organizers."""
    with call.site.transaction() as db:
        return OrganizerReply.of_all(service.list_organizers(db))


@router.post("/organizers", status_code=201)
def add_organizer(call: AsOrganizer, body: NewOrganizer) -> OrganizerReply:
    """Add an organizer, who can manage every campaign."""
    with call.site.transaction() as db:
        organizer = service.create_organizer(db, name=body.name, password=body.password, actor=call.actor.name)
    return OrganizerReply.of(organizer)


@router.delete("/organizers/{organizer_id}", status_code=204)
def remove_organizer(call: AsOrganizer, organizer_id: str) -> None:
    """Remove an organizer, with their tokens and sessions."""
    with call.site.transaction() as db:
        service.remove_organizer(db, organizer_id=organizer_id, actor=call.actor.name)


@router.put("/account/password", status_code=204)
def change_password(call: AsOrganizer, body: PasswordChange, response: Response) -> None:
    """Change your password, which ends your other sessions."""
    organizer = call.actor.organizer
    if organizer is None:
        raise Forbidden("An admin token has no password. Use `wordbet admin reset-password`.")
    if not _throttled_password_check(call, organizer.name, body.password):
        raise Forbidden("The current password is wrong.")
    with call.site.transaction() as db:
        service.set_password(db, name=organizer.name, password=body.new_password, actor=call.actor.name)
        _start_session(db, call, response, organizer_id=organizer.id)


@router.post("/account/token", status_code=201)
def rotate_own_token(call: AsOrganizer) -> TokenReply:
    """Get a new API token, shown once. Your earlier one stops working."""
    actor = call.actor
    organizer_id = actor.organizer.id if actor.organizer else None
    with call.site.transaction() as db:
        token = service.rotate_organizer_token(db, organizer_id=organizer_id, token_id=actor.token_id, actor=actor.name)
    return TokenReply(token=token)


@router.get("/tokens")
def list_tokens(call: AsOrganizer) -> list[IssuedToken]:
    """The organizer tokens in force, those from `wordbet admin token` included."""
    with call.site.transaction() as db:
        return IssuedToken.of_all(service.list_organizer_tokens(db))


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(call: AsOrganizer, token_id: str) -> None:
    """Revoke an organizer token."""
    with call.site.transaction() as db:
        service.revoke_organizer_token(db, token_id=token_id, actor=call.actor.name)


def _throttled_password_check(call: Call, name: str, password: str) -> Organizer | None:
    # The limit on a name alone is high, so that a stranger cannot easily lock its owner out.
    key = service.throttle_key(name)
    limits = {f"{key}:{call.address}": 5, f"address:{call.address}": 30, key: 100}
    attempt = count_attempt(call.site, limits)
    with call.site.transaction() as db:
        organizer = service.check_password(db, name=name, password=password)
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
