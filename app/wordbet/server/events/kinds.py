"""Every kind of event. None holds an answer, or a text that could name one."""

from dataclasses import dataclass
from typing import ClassVar

# The actor of whatever a date or a job causes.
SERVER = "server"


@dataclass(frozen=True, kw_only=True)
class Event:
    """The audit log shows it as its actor, its action and its subject."""

    action: ClassVar[str]
    actor: str
    subject: str = ""


@dataclass(frozen=True, kw_only=True)
class CampaignEvent(Event):
    """An event in a campaign's own log, which goes wherever the campaign goes."""

    campaign_id: str


# Accounts. The subject, if any, is an organizer's name or a token's id.


class OrganizerAdded(Event):
    action = "added organizer"


class OrganizerRemoved(Event):
    action = "removed organizer"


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


class TeamAdded(CampaignEvent):
    action = "added team"


class JoinRequested(CampaignEvent):
    action = "asked to join"


class TeamApproved(CampaignEvent):
    action = "approved team"


class TeamSuspended(CampaignEvent):
    action = "suspended team"


class TeamRemoved(CampaignEvent):
    action = "removed team"


class TeamTokenRotated(CampaignEvent):
    action = "rotated token"


class VocabularySet(CampaignEvent):
    action = "set vocabulary"


class SubmissionPinned(CampaignEvent):
    action = "pinned"


class PerplexityReported(CampaignEvent):
    action = "reported pp_is"


# Submissions. The subject is the submission's id.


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


class RescoringStarted(CampaignEvent):
    action = "rescored"


class FinalEndpointNamed(CampaignEvent):
    action = "named final endpoint"


class PrivateWindowsSent(CampaignEvent):
    action = "sent private windows"


class FinalRunPaused(CampaignEvent):
    action = "paused final run"


class FinalRunResumed(CampaignEvent):
    action = "resumed final run"


class ServiceMended(CampaignEvent):
    action = "mended service"
