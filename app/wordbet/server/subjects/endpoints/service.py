"""Entering a live bet service, and giving it the private windows."""

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import FinalEndpointNamed
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.refusals import Conflict, NotFound
from wordbet.server.subjects.campaigns.material import window_ids
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.endpoints.jobs import HANDSHAKE, SEARCH_WINDOWS
from wordbet.server.subjects.submissions.chunks import enqueue_windows
from wordbet.server.subjects.submissions.service import Entry, accept
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team

# The condition on a submission that could get the private windows.
HAS_RANKED_WINDOWS = (Submission.kind == "endpoint") & Submission.windows_key.is_not(None)


def register_endpoint(
    db: Transaction,
    *,
    team_id: str,
    name: str,
    url: str,
    secret: str | None,
    predicted_perplexity: float | None,
    idempotency_key: str | None,
    actor: str,
) -> Submission:
    """Accept a bet service as a submission. Its run begins with a handshake."""
    entry = Entry(
        kind="endpoint",
        name=name,
        source={"url": url},
        received_at=now(),
        secret=secret,
        predicted_perplexity=predicted_perplexity,
        idempotency_key=idempotency_key,
    )
    return accept(db, team_id=team_id, entry=entry, first_job=HANDSHAKE, actor=actor)


def name_final_endpoint(db: Transaction, *, team_id: str, submission_id: str, actor: str) -> None:
    """Choose the endpoint that will get the private windows, and pin it, as its row is where they will show."""
    team = locked(db, Team, team_id)
    # Checked under the lock, which a closing takes to choose the team's endpoint.
    if team.campaign.state != "open":
        raise Conflict("The endpoint for the private windows can be named only while the campaign is open.")
    query = select(Submission).where(Submission.id == submission_id, Submission.team_id == team_id, HAS_RANKED_WINDOWS)
    submission = db.scalar(query)
    if submission is None:
        raise NotFound("Your team has no such endpoint submission with ranked windows.")
    team.final_submission_id = submission_id
    submission.system.pinned_submission_id = submission_id
    record(db, FinalEndpointNamed(actor=actor, subject=submission_id, campaign_id=team.campaign_id))


def start_private_windows(db: Transaction, *, campaign: Campaign, submission: Submission) -> None:
    """Begin a run that asks for the private windows alone. The submission must be locked, and stays scored."""
    submission.run += 1
    submission.error = None
    enqueue_windows(db, SEARCH_WINDOWS, submission=submission, windows=window_ids(campaign, "private"), weight=1)
