"""Who may see or do what. Routes and templates both ask here, and nowhere else."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from wordbet.server.events.kinds import Place
from wordbet.server.foundation.database import now
from wordbet.server.foundation.refusals import Conflict, Forbidden, NotFound, NotSignedIn, Refusal
from wordbet.server.subjects.campaigns.hosting_settings import ARCHIVED
from wordbet.server.subjects.campaigns.tables import Campaign, Series, Share
from wordbet.server.subjects.submissions.quotas import why_not_accepting
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.roster import SUSPENDED
from wordbet.server.subjects.teams.tables import Membership, Team
from wordbet.server.subjects.teams.terms import why_terms_are_in_the_way
from wordbet.server.web.actors import Actor


class Entry(Protocol):
    """A submission, or its reply."""

    @property
    def late(self) -> bool: ...

    @property
    def final_run(self) -> str | None: ...


@dataclass(frozen=True)
class Right:
    """A template tests it with `if`, and a route calls `require`. `a and b` has the first refusal of the two."""

    refusal: Refusal | None = None

    def __bool__(self) -> bool:
        return self.refusal is None

    def require(self) -> None:
        if self.refusal:
            raise self.refusal


def _only_if(condition: object, refusal: Refusal) -> Right:
    return Right() if condition else Right(refusal)


def no_such_series(slug: str) -> NotFound:
    return NotFound(f"There is no series {slug[:64]!r}.")


def no_such_submission() -> NotFound:
    return NotFound("There is no such submission.")


@dataclass(frozen=True)
class Rights:
    """What an actor may do on the whole server."""

    actor: Actor

    @property
    def act(self) -> Right:
        """Do more than a visitor."""
        is_known = self.actor.is_administrator or self.actor.organizer or self.actor.membership
        refusal = NotSignedIn("Sign in, or send a token as `Authorization: Bearer TOKEN`.")
        return _only_if(is_known, refusal) and _only_if(not self.actor.is_suspended, Forbidden(SUSPENDED))

    @property
    def organize_something(self) -> Right:
        """Be an organizer or an administrator."""
        return self.act and _only_if(not self.actor.membership, Forbidden("Only an organizer may do this."))

    @property
    def administer(self) -> Right:
        refusal = Forbidden("Only a site administrator may do this.")
        return self.organize_something and _only_if(self.actor.is_administrator, refusal)

    @property
    def create_campaigns(self) -> Right:
        """Any, or else rounds of a series that the actor organizes."""
        has_series = any(place.series_id for place in self.actor.appointed_to)
        return Right() if has_series else self.administer

    def no_such_campaign(self, slug: str) -> Refusal:
        """Return the refusal for a hidden campaign and a missing one alike. A suspension may be what hides it."""
        if self.actor.is_suspended:
            return Forbidden(SUSPENDED)
        hint = "" if self.act else " If it is a draft of yours, sign in first."
        return NotFound(f"There is no campaign {slug[:64]!r}.{hint}")

    def within(self, campaign: Campaign) -> "CampaignRights":
        return CampaignRights(self.actor, campaign)

    def within_series(self, series: Series) -> "SeriesRights":
        return SeriesRights(self.actor, series)

    def _organize(self, *places: Place, refusal: str) -> Right:
        is_appointed = self.actor.is_administrator or self.actor.appointed_to.intersection(places)
        return self.organize_something and _only_if(is_appointed, Forbidden(refusal))


@dataclass(frozen=True)
class SeriesRights(Rights):
    """What an actor may do in a series. Of its rounds, each has its own say."""

    series: Series

    @property
    def membership(self) -> Membership | None:
        """The actor's team, approved or waiting, if it is one of this series."""
        membership = self.actor.membership if self.act else None
        return membership if membership and membership.place == self.series.place else None

    @property
    def organize(self) -> Right:
        return self._organize(self.series.place, refusal="Only an organizer of this series may do this.")

    def visible(self, rounds: Iterable[Campaign]) -> list[Campaign]:
        return [each for each in rounds if self.within(each).see_campaign]

    def with_visible_scores(self, rounds: Iterable[Campaign]) -> list[Campaign]:
        return [each for each in rounds if each.state != "draft" and self.within(each).see_leaderboard]

    def round_to_join_by(self, rounds: Sequence[Campaign]) -> Campaign | None:
        """Return the latest round that takes requests. Its terms are those that a new team accepts."""
        return next((each for each in reversed(rounds) if self.within(each).ask_to_join), None)

    def find_listed(self, rounds: Iterable[Campaign]) -> Right:
        is_listed = self.organize or self.membership or any(self.within(each).find_listed for each in rounds)
        return _only_if(is_listed, no_such_series(self.series.slug))


@dataclass(frozen=True)
class CampaignRights(Rights):
    """What an actor may do in one campaign, as it stands now."""

    campaign: Campaign

    @property
    def team(self) -> Team | None:
        """The actor's team, approved or waiting, if it is one of this campaign."""
        return self.actor.teams.get(self.campaign.id)

    # Roles

    @property
    def organize(self) -> Right:
        places = (self.campaign.place, self.campaign.place_of_teams)
        return self._organize(*places, refusal="Only an organizer of this campaign may do this.")

    @property
    def manage_teams(self) -> Right:
        """A team's token opens every round, so the organizer of one round must not be able to get one."""
        refusal = "This round's teams are those of its series, so only an organizer of the series may change them."
        return self.organize and self._organize(self.campaign.place_of_teams, refusal=refusal)

    @property
    def take_part(self) -> Right:
        """As an organizer, or as an approved team of this campaign."""
        if self.actor.membership is None:
            return self.organize
        if self.team is None:
            return self.act and Right(Forbidden("This token belongs to a team of another campaign."))
        return _only_if(self.team.approved, Forbidden("An organizer has not yet approved your request to join."))

    @property
    def act_as_team(self) -> Right:
        return self.take_part and _only_if(self.team, Forbidden("This needs a team's token, not an organizer's."))

    @property
    def have_material(self) -> Right:
        """Take part, with the terms accepted."""
        reason = why_terms_are_in_the_way(self.campaign, self.team) if self.team else None
        return self.take_part and Right(Forbidden(reason) if reason else None)

    # Seeing

    @property
    def see_campaign(self) -> Right:
        """Strangers cannot tell that a draft exists, until it is announced. Anyone can ask to join a series."""
        is_insider = self.organize or (self.team and (self.team.approved or not self.campaign.series_id))
        is_visible = is_insider or self.campaign.state != "draft" or self.campaign.settings.announced
        return _only_if(is_visible, self.no_such_campaign(self.campaign.slug))

    @property
    def find_listed(self) -> Right:
        is_listed = self.organize or self.team or not self.campaign.settings.unlisted
        return self.see_campaign and _only_if(is_listed, self.no_such_campaign(self.campaign.slug))

    @property
    def see_items(self) -> Right:
        return self.have_material and self._once_open

    @property
    def see_training(self) -> Right:
        """Labs need it before the opening."""
        is_early = not self.campaign.settings.announced
        is_shared = self.campaign.settings.share_training
        refusal = NotFound("This campaign does not share its training text.")
        return (self.see_items if is_early else self.have_material) and _only_if(is_shared, refusal)

    @property
    def _once_open(self) -> Right:
        return _only_if(self.organize or self.campaign.state != "draft", Forbidden("The campaign is not open yet."))

    @property
    def see_seed(self) -> Right:
        """With the text, the seed gives every answer."""
        is_visible = self.organize or self.campaign.state == "released"
        return _only_if(is_visible, Forbidden("The seed is secret until the campaign is released."))

    @property
    def see_answers(self) -> Right:
        is_visible = self.organize or self.campaign.state == "released"
        refusal = Forbidden("This would reveal answers, which are secret until the campaign is released.")
        return self.have_material and _only_if(is_visible, refusal)

    @property
    def see_leaderboard(self) -> Right:
        audience = self.campaign.settings.leaderboard
        if self.organize or (audience == "public" and self.campaign.state != "draft"):
            return Right()
        refusal = Forbidden("The organizers have hidden the leaderboard.")
        return self.take_part and self._once_open and _only_if(audience == "teams", refusal)

    @property
    def see_exclusions(self) -> Right:
        """A team's own scores move too, even where the leaderboard is hidden from it."""
        return self.see_leaderboard or self.take_part

    @property
    def see_private_scores(self) -> Right:
        if not self.campaign.settings.private_share:
            return Right(NotFound("This campaign has no private share."))
        is_visible = self.organize or self.campaign.current_share == "private"
        return _only_if(is_visible, Forbidden("The private share's scores are secret until the results are final."))

    def checked_share(self, wanted: Share | None) -> Share:
        """Return the share that was asked for, unless it is refused; by default, the one that counts now."""
        if wanted == "private":
            self.see_private_scores.require()
        return wanted or self.campaign.current_share

    def see_submissions_of(self, team_name: str) -> Right:
        """Other teams cannot tell that a submission exists. By name, which is all that a leaderboard's row has."""
        is_own = self.team and self.team.approved and self.team.name == team_name
        return self.act and _only_if(self.organize or is_own, no_such_submission())

    def compare_with(self, other: Submission) -> Right:
        """With the answers out, a team may learn from a baseline too."""
        is_open_baseline = other.kind == "baseline" and not other.removed and self.see_answers
        return Right() if is_open_baseline else self.see_submissions_of(other.system.team.name)

    # Doing

    @property
    def change(self) -> Right:
        """Whatever the actor's role."""
        return _only_if(not self.campaign.settings.archived, Conflict(ARCHIVED))

    @property
    def ask_to_join(self) -> Right:
        refusal = Conflict("This campaign takes no requests to join. Ask its organizers for a token.")
        return self.see_campaign and self.change and _only_if(self.campaign.settings.join_requests, refusal)

    @property
    def submit(self) -> Right:
        """Quotas apart. Accepting a submission checks both again, as of its last byte."""
        reason = why_not_accepting(self.campaign, now())
        return self.act_as_team and self.have_material and Right(Conflict(reason) if reason else None)

    @property
    def set_vocabulary(self) -> Right:
        refusal = Conflict("This campaign has one common vocabulary.")
        return _only_if(not self.campaign.settings.is_comparable, refusal) and self.submit

    @property
    def pin(self) -> Right:
        refusal = Conflict("Pins can change only while the campaign is open.")
        return self.act_as_team and _only_if(self.campaign.state == "open", refusal)

    @property
    def report_perplexity(self) -> Right:
        refusal = Conflict("pp_is is measured on the full text, which comes with the release.")
        return self.act_as_team and self.change and _only_if(self.campaign.state == "released", refusal)

    @property
    def change_choices(self) -> Right:
        """Put a system in a track, or move it. After closing, a team would pick the one that it wins."""
        refusal = Conflict("The campaign has closed.")
        return _only_if(self.organize or self.campaign.state in ("draft", "open"), refusal)

    @property
    def choose_final_run(self) -> Right:
        """Name the live entry that gets the team's final run, or start that run."""
        refusal = Conflict("A team can name or start its final run only while the campaign is open.")
        return self.act_as_team and _only_if(self.campaign.state == "open", refusal)

    def mend(self, entry: Entry) -> Right:
        """Have a service asked again. Nothing rests on a late entry."""
        return self.take_part if entry.late else self.mend_service

    @property
    def mend_service(self) -> Right:
        refusal = Conflict("A live entry cannot be asked again after release: its team has the answers.")
        return self.take_part and _only_if(self.campaign.state != "released", refusal)

    def answer_for(self, submission: Submission) -> Right:
        """Fetch a connected model's requests, and reply. An organizer may not bet in a team's place."""
        is_own = self.team and self.team.id == submission.team_id
        is_organizers = self.organize and submission.kind == "baseline"
        may_answer = _only_if(is_own or is_organizers, Forbidden("Only its own team may answer for a model."))
        is_connected = _only_if(submission.is_connected, Conflict("This submission is not a connected model."))
        return self.take_part and may_answer and is_connected

    def cancel(self, entry: Entry) -> Right:
        """After closing, a team could cancel what it has come to regret."""
        refusal = Conflict("The campaign has closed, so a team can no longer cancel a submission.")
        return self.change and _only_if(self.organize or entry.late or self.campaign.state == "open", refusal)

    def withdraw(self, entry: Entry) -> Right:
        """A service can tell how its final run went, so its team must not be able to take that back."""
        if self.organize:
            return self.change
        closed = Conflict("The campaign has closed, so only an organizer can withdraw a submission.")
        fixed = Conflict("Your team's final run has fixed this row, so only an organizer can withdraw it.")
        is_in_time = entry.late or self.campaign.state == "open"
        return self.take_part and self.change and _only_if(is_in_time, closed) and _only_if(not entry.final_run, fixed)

    @property
    def cancel_later_runs(self) -> Right:
        """Stop the run of a submission that has scores: a rescoring, or a final run."""
        return self.organize
