"""Who is told of which event, and in what words. No letter holds a score or an answer: it links to them."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import select

from wordbet.server.events import kinds
from wordbet.server.events.tables import AuditEntry
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.email_addresses import addresses_in
from wordbet.server.subjects.accounts.appointments import organizers_of
from wordbet.server.subjects.accounts.organizers import list_organizers
from wordbet.server.subjects.accounts.throttle import use_allowance
from wordbet.server.subjects.campaigns.dates import show_moment
from wordbet.server.subjects.campaigns.series import rounds_of
from wordbet.server.subjects.campaigns.tables import Announcement, Campaign, Series
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.mail.outbox import post
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.memberships import memberships_in
from wordbet.server.subjects.teams.tables import Membership, Registration, Team


@dataclass(frozen=True)
class Allowance:
    """How many notices of a kind that a team or a visitor can cause at will are sent in any 24 hours.

    It is counted by team and not by address, which a team can change. Each kind has its own, so none crowds out
    another.
    """

    name: str
    per_day: int


_SCORES = Allowance("scores", 10)
_FAILURES = Allowance("failures", 5)
_PAUSES = Allowance("pauses", 3)
_ENDS = Allowance("ended final runs", 3)
_LINKS = Allowance("new tokens", 5)
# For each campaign or series.
_REQUESTS = Allowance("requests to join", 100)


@dataclass(frozen=True)
class Desk:
    db: Transaction
    # Never from a request: whoever sets its Host header would be sent the lost-token link's secret.
    base_url: str

    def home_of(self, team: Membership) -> Campaign | Series:
        place = team.place
        return (
            self.db.get_one(Series, place.series_id)
            if place.series_id
            else self.db.get_one(Campaign, place.campaign_id)
        )

    def link_to(self, home: Campaign | Series) -> str:
        return f"{self.base_url}/{'series' if isinstance(home, Series) else 'campaigns'}/{home.slug}"

    def use(self, allowance: Allowance, owner_id: str) -> str | None:
        """Count a notice. Return None if it is one too many, or else what to add to it, which is mostly nothing."""
        left = use_allowance(self.db, key=f"{allowance.name}:{owner_id}", per_day=allowance.per_day)
        if left is None:
            return None
        if left > 0:
            return ""
        return f"At most {allowance.per_day} letters about {allowance.name} are sent in 24 hours, and this is the last."

    def write(self, recipients: list[str], home: Campaign | Series, subject: str, *paragraphs: str) -> None:
        reply_to = next(iter(addresses_in(_public_contact(self.db, home))), None)
        body = _text_of(*paragraphs)
        post(self.db, recipients=recipients, subject=f"[{home.title}] {subject}", body=body, reply_to=reply_to)

    def write_to_teams(self, entry: AuditEntry, subject: str, *paragraphs: str) -> None:
        """Write to the approved teams that the event's campaign had at the time."""
        campaign = self.db.get_one(Campaign, entry.campaign_id)
        teams = memberships_in(self.db, campaign.place)
        teams = [team for team in teams if team.approved and team.created_at <= entry.created_at]
        recipients = [address for team in teams for address in addresses_in(team.contact)]
        self.write(recipients, campaign, subject, *paragraphs, self.link_to(campaign))


Writer = Callable[[Desk, AuditEntry], None]
# The subject and the paragraphs of a letter about a submission, or None for no letter.
Composer = Callable[[Submission, Campaign], tuple[str, ...] | None]


def _text_of(*paragraphs: str) -> str:
    return "\n\n".join(filter(None, paragraphs))


def _public_contact(db: Transaction, home: Campaign | Series) -> str:
    """That of a series is its last round's."""
    campaigns = rounds_of(db, series_id=home.id) if isinstance(home, Series) else [home]
    return campaigns[-1].settings.contact if campaigns else ""


def _team_of(desk: Desk, entry: AuditEntry) -> Membership | None:
    return desk.db.get(Registration, entry.notice_about) if entry.series_id else desk.db.get(Team, entry.notice_about)


def _join_request(desk: Desk, entry: AuditEntry) -> None:
    team = _team_of(desk, entry)
    if team is None:
        return
    home = desk.home_of(team)
    remark = desk.use(_REQUESTS, home.id)
    if remark is None:
        return
    desk.write(
        _addresses_of_organizers(desk.db, home),
        home,
        f"{team.name} asks to join",
        f"Team: {team.name}\nContact: {team.contact or 'none given'}",
        f"Approve or decline the request:\n{desk.link_to(home)}/control",
        remark,
    )


def _addresses_of_organizers(db: Transaction, home: Campaign | Series) -> list[str]:
    """Its own organizers and its public contact; failing those, the administrators."""
    contacts = [*(each.email for each in organizers_of(db, home.place)), _public_contact(db, home)]
    own = [address for contact in contacts for address in addresses_in(contact)]
    return own or [
        address for each in list_organizers(db) if each.administrator for address in addresses_in(each.email)
    ]


def _approval(desk: Desk, entry: AuditEntry) -> None:
    team = _team_of(desk, entry)
    if team is None or not team.approved:
        return
    home = desk.home_of(team)
    desk.write(
        addresses_in(team.contact),
        home,
        f"Your team {team.name} is approved",
        f"Your team's token now works.\n{desk.link_to(home)}",
        f"If you have lost it, ask for a new one:\n{desk.base_url}/sign-in",
    )


def _suspension(desk: Desk, entry: AuditEntry) -> None:
    team = _team_of(desk, entry)
    if team is None or team.approved:
        return
    effect = "Its token no longer works, and its systems are off the leaderboard. Ask the organizers why."
    desk.write(addresses_in(team.contact), desk.home_of(team), f"Your team {team.name} is suspended", effect)


def _opening(desk: Desk, entry: AuditEntry) -> None:
    campaign = desk.db.get_one(Campaign, entry.notice_about)
    deadline = campaign.settings.deadline
    until = f" until {show_moment(deadline, campaign.settings.zone)}" if deadline else ""
    if campaign.state == "open":
        desk.write_to_teams(entry, "The campaign is open", f"{campaign.slug} takes submissions{until}.")


def _release(desk: Desk, entry: AuditEntry) -> None:
    campaign = desk.db.get_one(Campaign, entry.notice_about)
    news = f"The results of {campaign.slug} are final. You can now see the answers, and your results item by item."
    desk.write_to_teams(entry, "The answers are released", news)


def _announcement(desk: Desk, entry: AuditEntry) -> None:
    announcement = desk.db.get(Announcement, entry.notice_about)
    if announcement is None:
        return
    desk.write_to_teams(entry, announcement.title, announcement.text)


def _lost_token(desk: Desk, entry: AuditEntry) -> None:
    """Only to approved teams, so that a stranger cannot have the server write to any address."""
    wanted = (entry.notice_about or "").lower()
    on_their_own = desk.db.scalars(
        select(Team).where(Team.approved, Team.registration_id.is_(None), Team.contact != "")
    )
    of_series = desk.db.scalars(select(Registration).where(Registration.approved))
    for team in [*on_their_own.all(), *of_series.all()]:
        # As it is stored, not as it was typed.
        recipients = [address for address in addresses_in(team.contact) if address.lower() == wanted]
        if not recipients:
            continue
        remark = desk.use(_LINKS, team.id)
        if remark is None:
            continue
        body = _text_of(
            f"Somebody has asked for a new token for the team {team.name}. If that was not you, do nothing.",
            remark,
            "This link works once, for two hours. When you confirm, the old token stops working.",
            f"{desk.base_url}/new-token?link=",
        )
        subject = f"[{desk.home_of(team).title}] A new token for {team.name}"
        post(desk.db, recipients=recipients, subject=subject, body=body, link_for=team.as_owner)


def _to_its_team(compose: Composer, allowance: Allowance | None = None) -> Writer:
    def write(desk: Desk, entry: AuditEntry) -> None:
        submission = desk.db.get(Submission, entry.notice_about)
        if submission is None or not submission.system.team.approved:
            return
        campaign = desk.db.get_one(Campaign, submission.campaign_id)
        words = compose(submission, campaign)
        recipients = addresses_in(submission.system.team.contact)
        if not words or not recipients:
            return
        remark = desk.use(allowance, submission.team_id) if allowance else ""
        if remark is not None:
            desk.write(recipients, campaign, *words, f"{desk.base_url}/submissions/{submission.id}", remark)

    return write


def _result(desk: Desk, entry: AuditEntry) -> None:
    submission = desk.db.get(Submission, entry.notice_about)
    if submission and submission.final_run == "ended":
        _to_its_team(_final_run_ended, _ENDS)(desk, entry)
    else:
        _to_its_team(_scored, _SCORES)(desk, entry)


def _scored(submission: Submission, campaign: Campaign) -> tuple[str, ...]:
    name = submission.system.name
    late = "It came after closing, so it stands apart from the official order." if submission.late else ""
    return f"{name} is scored", f"Submission {submission.id} of the system {name} is scored.", late


def _failed(submission: Submission, campaign: Campaign) -> tuple[str, ...]:
    name = submission.system.name
    return f"{name} has failed", f"Submission {submission.id} of the system {name} has failed.", submission.error or ""


def _ruling(verdict: str) -> Writer:
    def write(desk: Desk, entry: AuditEntry) -> None:
        # The event's reason, as the submission may have a later one by now.
        _, _, reason = entry.subject.partition(": ")

        def compose(submission: Submission, campaign: Campaign) -> tuple[str, ...]:
            return f"{submission.system.name} is {verdict}", f"The organizers give this reason: {reason}"

        _to_its_team(compose)(desk, entry)

    return write


def _final_run_near(submission: Submission, campaign: Campaign) -> tuple[str, ...] | None:
    deadline = campaign.settings.deadline
    if deadline is None or submission.final_run:
        return None
    if submission.is_connected:
        how = f"Start it now:\n{_connect_command(submission, campaign)}"
    else:
        how = f"Keep your service up until it has ended, or start it now:\nwordbet final-run --campaign {campaign.slug}"
    closing = f"The campaign closes at {show_moment(deadline, campaign.settings.zone)}."
    asked_once = game_of(campaign).wording.asked_once
    due = f"Your team's one run on the {asked_once} follows, with the system {submission.system.name}."
    return f"The final run of {submission.system.name} is due soon", f"{closing} {due}", how


def _final_run_started(submission: Submission, campaign: Campaign) -> tuple[str, ...] | None:
    if submission.final_run != "started":
        return None
    how = f"Run:\n{_connect_command(submission, campaign)}" if submission.is_connected else "Keep your service up."
    wording = game_of(campaign).wording
    started = (
        f"Your team's run on the {wording.asked_once} has started. Those missing at the release {wording.if_missing}."
    )
    return f"The final run of {submission.system.name} is due now", started, how


def _final_run_paused(submission: Submission, campaign: Campaign) -> tuple[str, ...] | None:
    if submission.final_run != "started":
        return None
    command = _connect_command(submission, campaign) if submission.is_connected else f"wordbet mend {submission.id}"
    wording = game_of(campaign).wording
    how = (
        f"{wording.final_parts.capitalize()} that are missing at the release {wording.if_missing}. To go on:\n{command}"
    )
    return f"The final run of {submission.system.name} has paused", submission.error or "An organizer paused it.", how


def _pause(desk: Desk, entry: AuditEntry) -> None:
    """A team is always told when an organizer pauses its run."""
    allowance = _PAUSES if entry.actor == kinds.SERVER else None
    _to_its_team(_final_run_paused, allowance)(desk, entry)


def _final_run_ended(submission: Submission, campaign: Campaign) -> tuple[str, ...]:
    name = submission.system.name
    return f"The final run of {name} has ended", "Your model may stop. Its result shows once the results are final."


def _connect_command(submission: Submission, campaign: Campaign) -> str:
    return f"wordbet connect MODEL --campaign {campaign.slug} --name {shlex.quote(submission.system.name)} --final"


# By the event's action. Each event that has a `notice_about` is here.
WRITERS: dict[str, Writer] = {
    kinds.JoinRequested.action: _join_request,
    kinds.TeamApproved.action: _approval,
    kinds.TeamSuspended.action: _suspension,
    kinds.CampaignOpened.action: _opening,
    kinds.CampaignReleased.action: _release,
    kinds.AnnouncementPosted.action: _announcement,
    kinds.LostTokenReported.action: _lost_token,
    kinds.SubmissionScored.action: _result,
    kinds.SubmissionFailed.action: _to_its_team(_failed, _FAILURES),
    kinds.SubmissionDisqualified.action: _ruling("disqualified"),
    kinds.SubmissionRestored.action: _ruling("restored"),
    kinds.FinalRunNear.action: _to_its_team(_final_run_near),
    kinds.PrivateWindowsSent.action: _to_its_team(_final_run_started),
    kinds.PrivatePassagesSent.action: _to_its_team(_final_run_started),
    kinds.FinalRunPaused.action: _pause,
}
