"""tus 1.0, with the extensions creation, expiration, checksum and termination."""

import base64
from datetime import datetime
from email.utils import format_datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request, Response
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.server.foundation.refusals import Conflict, Refusal
from wordbet.server.foundation.schemas import Reply
from wordbet.server.subjects.uploads import resumable
from wordbet.server.subjects.uploads.files import UploadOptions
from wordbet.server.subjects.uploads.tables import Upload
from wordbet.server.web.bodies import arrived, receive_file
from wordbet.server.web.request_limits import Stalled, arrival_time
from wordbet.server.web.route_access import AsAnyone, AsTeam
from wordbet.server.web.schemas import IdempotencyKey, file_body

_VERSION = "1.0.0"
_PART_TYPE = "application/offset+octet-stream"
_ALGORITHMS = ("sha1", "sha256", "md5")


class WrongVersion(Refusal):
    status = 412


class WrongMediaType(Refusal):
    status = 415


class ChecksumMismatch(Refusal):
    status = 460


class UploadReply(Reply):
    id: str
    length: int
    received: int
    options: dict[str, Any]
    expires_at: datetime


async def _mark_replies(request: Request) -> None:
    request.state.reply_headers = {"Tus-Resumable": _VERSION}


def _require_version(tus_resumable: str | None) -> None:
    if tus_resumable != _VERSION:
        raise WrongVersion(f"Send the header Tus-Resumable: {_VERSION}.", {"Tus-Version": _VERSION})


router = APIRouter(tags=["uploads"], prefix="/campaigns/{slug}/uploads", dependencies=[Depends(_mark_replies)])
Text = Annotated[str | None, Header()]


@router.options("", status_code=204)
def describe_uploads(call: AsAnyone, slug: str, response: Response) -> None:
    """The tus version, extensions and size limit, as headers."""
    response.headers["Tus-Version"] = _VERSION
    response.headers["Tus-Extension"] = "creation,expiration,checksum,termination"
    response.headers["Tus-Checksum-Algorithm"] = ",".join(_ALGORITHMS)
    response.headers["Tus-Max-Size"] = str(call.site.settings.upload_bytes)


@router.post("", status_code=201, response_class=Response)
def create_upload(
    call: AsTeam,
    upload_length: Annotated[int, Header(ge=1)],
    upload_metadata: Annotated[
        str, Header(description="The query parameters of a plain submission; `name` is required.")
    ] = "",
    tus_resumable: Text = None,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Start a resumable upload. Its URL is in `Location`."""
    _require_version(tus_resumable)
    upload = Upload(
        team_id=call.team.id,
        length=upload_length,
        options=_read_metadata(upload_metadata).model_dump(),
        metadata_header=upload_metadata,
        idempotency_key=idempotency_key,
    )
    upload = resumable.create_upload(
        call.site, campaign=call.campaign, upload=upload, moment=arrival_time(call.request.scope)
    )
    location = f"{call.base_url}/api/v1/campaigns/{call.campaign.slug}/uploads/{upload.id}"
    return Response(status_code=201, headers={"Location": location, **_state_headers(upload)})


@router.get("")
def list_uploads(call: AsTeam) -> list[UploadReply]:
    """Your team's unfinished uploads."""
    with call.site.transaction() as db:
        return UploadReply.of_all(resumable.unfinished_uploads(db, team_id=call.team.id))


@router.head("/{upload_id}", response_class=Response)
def upload_offset(call: AsTeam, upload_id: str, tus_resumable: Text = None) -> Response:
    """How much has come, in `Upload-Offset`; once all has, the submission's id in `Wordbet-Submission`."""
    _require_version(tus_resumable)
    upload = resumable.find_upload(call.site, team_id=call.team.id, upload_id=upload_id)
    described = {"Upload-Length": str(upload.length), "Upload-Metadata": upload.metadata_header}
    return Response(headers=described | _state_headers(upload))


@router.patch("/{upload_id}", status_code=204, openapi_extra=file_body(_PART_TYPE))
async def continue_upload(
    call: AsTeam,
    upload_id: str,
    upload_offset: Annotated[int, Header(ge=0)],
    upload_checksum: Text = None,
    tus_resumable: Text = None,
) -> Response:
    """Send bytes from `Upload-Offset` on. The last ones make the submission, named in `Wordbet-Submission`."""
    _require_version(tus_resumable)
    if call.request.headers.get("content-type") != _PART_TYPE:
        raise WrongMediaType(f"The Content-Type must be {_PART_TYPE}.")
    algorithm, _, expected = (upload_checksum or "sha1").partition(" ")
    if algorithm not in _ALGORITHMS:
        raise Refusal(f"Upload-Checksum must use one of: {', '.join(_ALGORITHMS)}.")
    upload = await run_in_threadpool(resumable.find_upload, call.site, team_id=call.team.id, upload_id=upload_id)
    if upload_offset != upload.received:
        raise Conflict(f"The upload is at offset {upload.received}, not {upload_offset}.")
    with call.site.files.scratch() as folder:
        part = folder / "part"
        missing = upload.length - upload.received
        try:
            digest = await receive_file(call, part, limit=missing, algorithm=algorithm)
        except (ClientDisconnect, Stalled):
            # What came is kept, unless a checksum was meant to vouch for it.
            if not upload_checksum and part.stat().st_size < missing:
                await run_in_threadpool(resumable.append_part, call.site, upload=upload, part=part)
            raise
        if upload_checksum and base64.b64encode(digest).decode() != expected:
            raise ChecksumMismatch("This part does not match its Upload-Checksum. Send it again.")
        is_last = missing > 0 and part.stat().st_size == missing
        if is_last:
            async with arrived(call) as received_at:
                upload = await run_in_threadpool(
                    resumable.finish_upload,
                    call.site,
                    campaign=call.campaign,
                    upload=upload,
                    last_part=part,
                    received_at=received_at,
                    actor=call.actor.name,
                )
        else:
            upload = await run_in_threadpool(resumable.append_part, call.site, upload=upload, part=part)
    return Response(status_code=204, headers=_state_headers(upload))


@router.delete("/{upload_id}", status_code=204)
def abandon_upload(call: AsTeam, upload_id: str, tus_resumable: Text = None) -> None:
    """Give up an upload, and free its space."""
    _require_version(tus_resumable)
    upload = resumable.find_upload(call.site, team_id=call.team.id, upload_id=upload_id)
    resumable.remove_upload(call.site, upload=upload)


def _state_headers(upload: Upload) -> dict[str, str]:
    headers = {"Upload-Offset": str(upload.received), "Upload-Expires": format_datetime(upload.expires_at, usegmt=True)}
    if upload.submission_id:
        headers["Wordbet-Submission"] = upload.submission_id
    return headers


def _read_metadata(header: str) -> UploadOptions:
    pairs = (pair.strip().partition(" ") for pair in header.split(",") if pair.strip())
    try:
        values = {key: base64.b64decode(value, validate=True).decode() for key, _, value in pairs}
        return UploadOptions.model_validate(values)
    except ValidationError as error:
        raise WordbetError(f"Wrong Upload-Metadata: {describe_invalid(error)}") from None
    except ValueError:
        raise Refusal("Upload-Metadata must be pairs of a key and a Base64 value, between commas.") from None
