import base64
import re
from typing import Annotated

from fastapi import APIRouter, Header, Query, Response
from starlette.concurrency import run_in_threadpool

from wordbet.base.errors import WordbetError
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.lifecycle.rescores import rescore
from wordbet.server.subjects.submissions import entries
from wordbet.server.subjects.submissions.quotas import require_room
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.uploads.files import ReceivedFile, UploadOptions, accept_file, require_uploads
from wordbet.server.web.bodies import arrived, receive_file
from wordbet.server.web.calls import TeamCall
from wordbet.server.web.downloads import stored_extension, stored_file
from wordbet.server.web.request_limits import arrival_time
from wordbet.server.web.route_access import AsMember, AsSubmissionOrganizer, AsSubmitter, AsTeam
from wordbet.server.web.schemas import IdempotencyKey, Offset, ShareQuery, file_body, file_reply
from wordbet.server.web.score_readers import change_and_describe, describe, shows_scores
from wordbet.server.web.submission_status import SubmissionReply, submission_replies, submission_reply

router = APIRouter(tags=["submissions"])


@router.post("/campaigns/{slug}/submissions", status_code=202, openapi_extra=file_body())
async def submit_file(
    call: AsTeam,
    options: Annotated[UploadOptions, Query()],
    idempotency_key: IdempotencyKey = None,
    content_digest: Annotated[str | None, Header(description="RFC 9530, with sha-256.")] = None,
) -> SubmissionReply:
    """Submit a file, sent as the body. The reply comes once it is safely stored."""
    if call.request.headers.get("content-type", "").startswith("multipart/"):
        raise WordbetError("Send the file itself as the body (curl -T FILE -X POST), not as a form.")
    await run_in_threadpool(_refuse_early, call, options.name, idempotency_key)
    with call.site.files.scratch() as folder:
        path = folder / "submission"
        digest = await receive_file(call, path, limit=call.site.settings.upload_bytes)
        _check_content_digest(content_digest, digest)
        async with arrived(call) as received_at:
            file = ReceivedFile(path, digest.hex(), received_at, options, idempotency_key)
            submission = await run_in_threadpool(
                accept_file, call.site, file, campaign=call.campaign, team_id=call.team.id, actor=call.actor.name
            )
    return await describe(call, submission)


@router.get("/campaigns/{slug}/submissions")
@shows_scores
def list_submissions(
    call: AsMember, limit: Annotated[int, Query(ge=1, le=1000)] = 200, offset: Offset = 0
) -> list[SubmissionReply]:
    """Your team's submissions, latest first; for an organizer, everyone's."""
    team_id = call.own_team.id if call.own_team else None
    with call.site.transaction() as db:
        found = entries.list_submissions(db, campaign_id=call.campaign.id, team_id=team_id, limit=limit, offset=offset)
    return submission_replies(call.site, call.campaign, found)


@router.get("/submissions/{submission_id}")
@shows_scores
def show_submission(call: AsSubmitter, share: ShareQuery = None) -> SubmissionReply:
    """A submission's status, progress, scores or error."""
    return submission_reply(call.site, call.campaign, call.submission, call.may.checked_share(share))


@router.get("/submissions/{submission_id}/file", **file_reply("application/octet-stream"))
def download_submission(call: AsSubmitter) -> Response:
    """The file as it was sent, or a baseline's model."""
    if not call.submission.file_key:
        raise NotFound("This submission has no file. That of a failed or cancelled upload is removed after a week.")
    key = call.submission.file_key
    extension = ".model" if call.submission.kind == "baseline" else stored_extension(call.site.files, key)
    return stored_file(call, key, f"submission-{call.submission.id}{extension}")


@router.post("/submissions/{submission_id}/cancel")
async def cancel_submission(call: AsSubmitter) -> SubmissionReply:
    """Stop a submission that is waiting or being scored. A team may until the campaign closes."""

    def cancel(db: Transaction) -> Submission:
        may = call.may_under_lock(db)
        may.cancel(db.get_one(Submission, call.submission.id)).require()
        even_with_results = bool(may.cancel_later_runs)
        return entries.cancel(
            db, submission_id=call.submission.id, even_with_results=even_with_results, actor=call.actor.name
        )

    return await change_and_describe(call, cancel)


@router.post("/submissions/{submission_id}/rescore", status_code=202)
async def rescore_submission(call: AsSubmissionOrganizer) -> SubmissionReply:
    """Score a submission again, without using quota. After closing, a service is asked only for what is missing."""

    def start(db: Transaction) -> Submission:
        return rescore(db, campaign_id=call.campaign.id, submission_id=call.submission.id, actor=call.actor.name)

    return await change_and_describe(call, start)


def _refuse_early(call: TeamCall, name: str, idempotency_key: str | None) -> None:
    """Spare a hopeless upload. A retry goes on, for its first try may have used the last of the quota."""
    require_uploads(call.campaign)
    with call.site.transaction() as db:
        if not entries.find_by_key(db, team_id=call.team.id, idempotency_key=idempotency_key):
            require_room(db, campaign=call.campaign, team_id=call.team.id, moment=arrival_time(call.request.scope))
            entries.require_usable_name(db, team=call.team, name=name)


def _check_content_digest(header: str | None, digest: bytes) -> None:
    if header is None:
        return
    given = re.search(r"sha-256=:([A-Za-z0-9+/=]+):", header)
    if given is None:
        raise WordbetError("Content-Digest must have the form sha-256=:BASE64:.")
    if given[1] != base64.b64encode(digest).decode():
        raise WordbetError("The file was damaged on its way: it does not match its Content-Digest. Send it again.")
