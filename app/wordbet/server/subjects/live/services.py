"""Registering a service, which is a live entry at a URL, and mending its address."""

from urllib.parse import urlsplit

from wordbet.server.events.kinds import ServiceMended
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.live.final_runs import resume_final_run
from wordbet.server.subjects.submissions.entries import Entry, accept
from wordbet.server.subjects.submissions.runs import record_about
from wordbet.server.subjects.submissions.tables import Submission


def register_service(
    db: Transaction,
    *,
    campaign: Campaign,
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
    first_step = game_of(campaign).first_step(campaign, "service")
    return accept(db, team_id=team_id, entry=entry, first_step=first_step, actor=actor)


def mend_service(
    db: Transaction, *, campaign: Campaign, submission_id: str, url: str | None, secret: str | None, actor: str
) -> Submission:
    """Replace a service's URL or secret, and go on with its final run if that is paused.

    None keeps either, and an empty secret removes it. The campaign must be locked.
    """
    submission = locked(db, Submission, submission_id)
    if submission.kind != "endpoint":
        raise Conflict("This submission is not a service.")
    if submission.is_connected and (url or secret):
        raise Conflict("This model has no URL or secret. Run `wordbet connect` again.")
    old = {}
    new = {}
    if url:
        old["url"] = _without_credentials(submission.source["url"])
        new["url"] = _without_credentials(url)
        submission.source = submission.source | {"url": url}
    if secret is not None:
        submission.secret = secret or None
        submission.secret_lost = False
        new["secret"] = "replaced" if secret else "removed"
    record_about(db, ServiceMended, submission, actor=actor, is_told=False, old=old, new=new)
    resume_final_run(db, campaign=campaign, submission=submission, actor=actor)
    return submission


def _without_credentials(url: str) -> str:
    """Leave out the parts of a URL where a password or a key may stand."""
    parts = urlsplit(url)
    _, _, host = parts.netloc.rpartition("@")
    return f"{parts.scheme}://{host}{parts.path}"
