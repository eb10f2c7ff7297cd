"""Errors as RFC 9457 problem documents."""

import logging
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel
from sqlalchemy.exc import IntegrityError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from wordbet.base.errors import WordbetError
from wordbet.base.files import is_disk_full
from wordbet.server.foundation.refusals import Refusal
from wordbet.server.foundation.site import is_outage

MEDIA_TYPE = "application/problem+json"
_log = logging.getLogger(__name__)
_RETRY = {"Retry-After": "5"}


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


def problem_of(error: Exception) -> tuple[Problem, dict[str, str]]:
    """Return the document and its headers. Only our own messages are shown: others could quote an answer."""
    status, detail, headers = _explain(error)
    if status >= 500:
        _log.error("request failed", exc_info=error)
    if status == 401:
        headers = {"WWW-Authenticate": "Bearer"}
    # Only tus has a status that HTTP does not name.
    title = next((known.phrase for known in HTTPStatus if known == status), "Checksum Mismatch")
    valid_text = detail.encode(errors="replace").decode()
    return Problem(title=title, status=status, detail=valid_text), headers


def problem_response(error: Exception) -> Response:
    problem, headers = problem_of(error)
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def _describe_fault(location: tuple[str | int, ...], message: str) -> str:
    # A location begins with "body" or "query", which is worth saying only if nothing follows.
    field = ".".join(map(str, location[1:] or location))
    return f"{field}: {message.removeprefix('Value error, ')}"


def _explain(error: Exception) -> tuple[int, str, dict[str, str]]:
    match error:
        case Refusal():
            return error.status, str(error), error.headers
        case WordbetError():
            return 422, str(error), {}
        case RequestValidationError():
            faults = [_describe_fault(fault["loc"], fault["msg"]) for fault in error.errors()]
            return 422, "; ".join(faults), {}
        case HTTPException(__cause__=Refusal() as cause):  # FastAPI wraps whatever stops it from reading a body.
            return _explain(cause)
        case HTTPException():
            return error.status_code, error.detail, dict(error.headers or {})
        case ClientDisconnect():
            return 400, "The connection ended before the request did.", {}
        case IntegrityError():
            return 409, "Another request changed the same thing at the same moment. Look again, then retry.", {}
    if is_disk_full(error):
        return 507, "The server's disk is full, so nothing was stored. Try again later.", _RETRY
    if is_outage(error):
        return 503, "The server cannot use its database or its files right now. Try again shortly.", _RETRY
    return 500, "Something went wrong on the server. Its log has the details.", {}
