"""Who may see or do what. Routes and templates both ask here, and nowhere else."""

from dataclasses import dataclass

from wordbet.server.foundation.database import now
from wordbet.server.foundation.refusals import Conflict, Forbidden, NotFound, NotSignedIn, Refusal
from wordbet.server.subjects.accounts.tables import Organizer
from wordbet.server.subjects.campaigns.material import Share, current_share
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.quotas import why_not_accepting
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team


@dataclass(frozen=True)
class Actor:
    """Who is calling. With no field set, a visitor."""

    is_organizer: bool = False
    organizer: Organizer | None = None  # An admin token has no account.
    team: Team | None = None
    token_id: str | None = None

    @property
    def name(self) -> str:
        """As the logs show it."""
        if self.team:
            return f"team {self.team.name}"
        if self.organizer:
            return f"organizer {self.organizer.name}"
        return f"admin token {self.token_id}" if self.is_organizer else "visitor"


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


def no_such_campaign(slug: str) -> NotFound:
    return NotFound(f"There is no campaign {slug[:64]!r}.")


def no_such_submission() -> NotFound:
    return NotFound("There is no such submission.")


@dataclass(frozen=True)
class Rights:
    """What an actor may do on the whole server."""

    actor: Actor

    @property
    def act(self) -> Right:
        """Do more than a visitor."""
        is_known = self.actor.is_organizer or self.actor.team
        return _only_if(is_known, NotSignedIn("Sign in, or send a token as `Authorization: Bearer TOKEN`."))

    @property
    def organize(self) -> Right:
        return self.act and _only_if(self.actor.is_organizer, Forbidden("Only an organizer may do this."))

    def within(self, campaign: Campaign) -> "CampaignRights":
        return CampaignRights(self.actor, campaign)


@dataclass(frozen=True)
class CampaignRights(Rights):
    """What an actor may do in one campaign, as it stands now."""

    campaign: Campaign

    @property
    def team(self) -> Team | None:
        """The actor's team, approved or not, if it is one of this campaign."""
        team = self.actor.team
        return team if team and team.campaign_id == self.campaign.id else None

    # Roles

    @property
    def take_part(self) -> Right:
        """As an organizer, or as an approved team of this campaign."""
        if self.actor.team is None:
            return self.organize
        if self.team is None:
            return Right(Forbidden("This token belongs to a team of another campaign."))
        return _only_if(self.team.approved, Forbidden("An organizer has not yet approved your request to join."))

    @property
    def act_as_team(self) -> Right:
        return self.take_part and _only_if(self.team, Forbidden("This needs a team's token, not an organizer's."))

    # Seeing

    @property
    def see_campaign(self) -> Right:
        """Strangers cannot tell that a draft exists."""
        is_visible = self.organize or self.team or self.campaign.state != "draft"
        return _only_if(is_visible, no_such_campaign(self.campaign.slug))

    @property
    def see_items(self) -> Right:
        is_visible = self.organize or self.campaign.state != "draft"
        return self.take_part and _only_if(is_visible, Forbidden("The campaign is not open yet."))

    @property
    def see_seed(self) -> Right:
        """With the text, the seed gives every answer."""
        is_visible = self.organize or self.campaign.state == "released"
        return _only_if(is_visible, Forbidden("The seed is secret until the campaign is released."))

    @property
    def see_answers(self) -> Right:
        is_visible = self.organize or self.campaign.state == "released"
        refusal = Forbidden("This would reveal answers, which are secret until the campaign is released.")
        return self.take_part and _only_if(is_visible, refusal)

    @property
    def see_leaderboard(self) -> Right:
        audience = self.campaign.settings.leaderboard
        if self.organize or (audience == "public" and self.campaign.state != "draft"):
            return Right()
        refusal = Forbidden("The organizers have hidden the leaderboard.")
        return self.see_items and _only_if(audience == "teams", refusal)

    @property
    def see_private_scores(self) -> Right:
        if not self.campaign.settings.private_share:
            return Right(NotFound("This campaign has no private share."))
        is_visible = self.organize or current_share(self.campaign) == "private"
        return _only_if(is_visible, Forbidden("The private share's scores are secret until the results are final."))

    def checked_share(self, wanted: Share | None) -> Share:
        """Return the share that was asked for, unless it is refused; by default, the one that counts now."""
        if wanted == "private":
            self.see_private_scores.require()
        return wanted or current_share(self.campaign)

    def see_submissions_of(self, team_name: str) -> Right:
        """Other teams cannot tell that a submission exists. By name, which is all that a leaderboard's row has."""
        is_own = self.team and self.team.name == team_name
        return self.act and _only_if(self.organize or is_own, no_such_submission())

    # Doing

    @property
    def ask_to_join(self) -> Right:
        refusal = Conflict("This campaign takes no requests to join. Ask its organizers for a token.")
        return self.see_campaign and _only_if(self.campaign.settings.join_requests, refusal)

    @property
    def submit(self) -> Right:
        """Quotas apart. Accepting a submission checks both again, as of its last byte."""
        reason = why_not_accepting(self.campaign, now())
        return self.act_as_team and Right(Conflict(reason) if reason else None)

    @property
    def set_vocabulary(self) -> Right:
        refusal = Conflict("This campaign has one common vocabulary.")
        return _only_if(self.campaign.settings.own_vocabularies, refusal) and self.submit

    @property
    def pin(self) -> Right:
        refusal = Conflict("Pins can change only while the campaign is open.")
        return self.act_as_team and _only_if(self.campaign.state == "open", refusal)

    @property
    def report_perplexity(self) -> Right:
        refusal = Conflict("pp_is is measured on the full text, which comes with the release.")
        return self.act_as_team and _only_if(self.campaign.state == "released", refusal)

    @property
    def choose_final_run(self) -> Right:
        """Name the endpoint that gets the team's final run, or start that run."""
        refusal = Conflict("A team can name or start its final run only while the campaign is open.")
        return self.act_as_team and _only_if(self.campaign.state == "open", refusal)

    @property
    def mend_service(self) -> Right:
        refusal = Conflict("An endpoint cannot be asked again after release: its team has the answers.")
        return self.take_part and _only_if(self.campaign.state != "released", refusal)

    def answer_for(self, submission: Submission) -> Right:
        """Fetch a connected model's requests, and reply. An organizer may not bet in a team's place."""
        is_own = self.team and self.team.id == submission.team_id
        is_organizers = self.organize and submission.kind == "baseline"
        may_answer = _only_if(is_own or is_organizers, Forbidden("Only its own team may answer for a model."))
        is_connected = _only_if(submission.is_connected, Conflict("This submission is not a connected model."))
        return self.take_part and may_answer and is_connected

    @property
    def cancel(self) -> Right:
        """After closing, a team could cancel what it has come to regret."""
        refusal = Conflict("The campaign has closed, so a team can no longer cancel a submission.")
        return _only_if(self.organize or self.campaign.state == "open", refusal)

    @property
    def cancel_later_runs(self) -> Right:
        """Stop the run of a submission that has scores: a rescoring, or a final run."""
        return self.organize
