"""Every kind of event. None holds a token, a secret, the seed, an answer, or a text that could name an answer."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

# The actor of whatever a date or a job causes.
SERVER = "server"


@dataclass(frozen=True, kw_only=True)
class About:
    """The submission, system, team or announcement of an event: its id, and the names that it had at the time."""

    id: str | None = None
    team: str | None = None
    system: str | None = None


@dataclass(frozen=True, kw_only=True)
class Event:
    """What somebody did. Its action and its subject are released, and keep their wording."""

    action: ClassVar[str]
    actor: str
    subject: str = ""
    about: About = About()
    # The values that it replaced and those that it gave, by their names in the API.
    old: dict[str, Any] = field(default_factory=dict)
    new: dict[str, Any] = field(default_factory=dict)
    # Set if somebody may be sent a notice of it: the id of the team, campaign, submission or announcement in question.
    notice_about: str | None = None


@dataclass(frozen=True, kw_only=True)
class CampaignEvent(Event):
    """An event in a campaign's own log, which goes wherever the campaign goes."""

    campaign_id: str


@dataclass(frozen=True, kw_only=True)
class Place:
    """A campaign or a series, by its id. Either can have teams and organizers."""

    campaign_id: str | None = None
    series_id: str | None = None


@dataclass(frozen=True, kw_only=True)
class SharedEvent(Event):
    """An event in a campaign's log, or in that of a series, which each of its rounds shows too."""

    place: Place


# Accounts. The subject, if any, is an organizer's name or a token's id.


class OrganizerAdded(Event):
    action = "added organizer"


class OrganizerRemoved(Event):
    action = "removed organizer"


class AdministratorMade(Event):
    action = "made administrator"


class AdministratorDemoted(Event):
    action = "demoted administrator"


class OrganizerAppointed(SharedEvent):
    action = "appointed organizer"


class OrganizerDismissed(SharedEvent):
    action = "dismissed organizer"


class AddressSet(Event):
    action = "set e-mail address"


class LostTokenReported(Event):
    """It is about the address that was given, which may be nobody's."""

    action = "reported a lost token"


class SignedIn(Event):
    action = "signed in"


class PasswordSet(Event):
    action = "set password"


class AdminTokenIssued(Event):
    action = "issued admin token"


class OwnTokenRotated(Event):
    action = "rotated own token"


class TokenRevoked(Event):
    action = "revoked token"


# Series


class SeriesCreated(SharedEvent):
    action = "created series"


class SeriesChanged(SharedEvent):
    action = "changed series"


class SeriesDeleted(Event):
    action = "deleted series"


# Campaigns


class CampaignCreated(CampaignEvent):
    action = "created campaign"


class DraftDeleted(Event):
    """Not in the campaign's log, which is deleted with it."""

    action = "deleted draft"


class CampaignDeleted(Event):
    action = "deleted campaign"


class SettingsChanged(CampaignEvent):
    action = "changed"


class TextsReplaced(CampaignEvent):
    action = "replaced texts"


class CampaignOpened(CampaignEvent):
    action = "opened campaign"


class CampaignClosed(CampaignEvent):
    action = "closed campaign"


class CampaignFinalized(CampaignEvent):
    action = "finalized campaign"


class ResultsFinal(CampaignEvent):
    action = "made results final"


class CampaignReleased(CampaignEvent):
    action = "released campaign"


class CampaignExported(CampaignEvent):
    action = "exported campaign"


class SubmissionsExported(CampaignEvent):
    action = "exported submissions"


class AnnouncementPosted(CampaignEvent):
    action = "posted announcement"


class AnnouncementEdited(CampaignEvent):
    action = "edited announcement"


class AnnouncementRemoved(CampaignEvent):
    action = "removed announcement"


class ItemExcluded(CampaignEvent):
    action = "excluded item"


class ItemRestored(CampaignEvent):
    action = "restored item"


class ReferenceNamed(CampaignEvent):
    action = "named reference"


class ReferenceUploaded(CampaignEvent):
    action = "uploaded reference"


class OutsideFiguresSet(CampaignEvent):
    action = "set outside figures"


class CorpusReportFailed(CampaignEvent):
    action = "failed job corpus-report"


class ReferenceFailed(CampaignEvent):
    action = "failed job reference"


# Teams and systems. The subject begins with the team's or the system's name.


class TeamAdded(SharedEvent):
    action = "added team"


class JoinRequested(SharedEvent):
    action = "asked to join"


class TeamApproved(SharedEvent):
    action = "approved team"


class TeamSuspended(SharedEvent):
    action = "suspended team"


class TeamRenamed(SharedEvent):
    action = "renamed team"


class ContactChanged(SharedEvent):
    action = "changed contact"


class TeamRemoved(SharedEvent):
    action = "removed team"


class TeamTokenRotated(SharedEvent):
    action = "rotated token"


class TermsAccepted(CampaignEvent):
    action = "accepted terms"


class SystemRenamed(CampaignEvent):
    action = "renamed system"


class FactsSet(CampaignEvent):
    action = "set fact sheet"


class BaselineRemoved(CampaignEvent):
    action = "removed baseline"


class VocabularySet(CampaignEvent):
    action = "set vocabulary"


class TokenizerSet(CampaignEvent):
    action = "set tokenizer"


class SubmissionPinned(CampaignEvent):
    action = "pinned"


class PerplexityReported(CampaignEvent):
    action = "reported pp_is"


# Submissions. The subject is the submission's id, and then any reason that its team was given.


class UploadSubmitted(CampaignEvent):
    action = "submitted upload"


class EndpointSubmitted(CampaignEvent):
    action = "submitted endpoint"


class BaselineSubmitted(CampaignEvent):
    action = "submitted baseline"


class SubmissionScored(CampaignEvent):
    action = "scored submission"


class SubmissionFailed(CampaignEvent):
    action = "failed submission"


class SubmissionCancelled(CampaignEvent):
    action = "cancelled submission"


class SubmissionWithdrawn(CampaignEvent):
    action = "withdrew submission"


class SubmissionDisqualified(CampaignEvent):
    action = "disqualified submission"


class SubmissionRestored(CampaignEvent):
    action = "restored submission"


class RescoringStarted(CampaignEvent):
    action = "rescored"


class FinalEndpointNamed(CampaignEvent):
    action = "named final endpoint"


class FinalRunNear(CampaignEvent):
    action = "reminded of final run"


class PrivateWindowsSent(CampaignEvent):
    action = "sent private windows"


class PrivatePassagesSent(CampaignEvent):
    action = "started final run"


class FinalRunPaused(CampaignEvent):
    action = "paused final run"


class FinalRunResumed(CampaignEvent):
    action = "resumed final run"


class ServiceMended(CampaignEvent):
    action = "mended service"
