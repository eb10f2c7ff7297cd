"""Fetching a worker's requests and handing in a model's replies, until the run has ended."""

import time
from typing import Any

import httpx

from wordbet.base.errors import WordbetError
from wordbet.base.progress import report
from wordbet.betservice.protocol import LARGEST_REPLY
from wordbet.betservice.transport import Channel, Patience, Reply
from wordbet.client.api import Client, Json, submission_path

# Proxies commonly drop a connection after 30 silent seconds or more.
_POLL_SECONDS = 20
# A connection that was dropped without a word is given up after this.
_TIMEOUT = httpx.Timeout(3 * _POLL_SECONDS, connect=10)
_SECONDS_BETWEEN_LOOKS = 2


def answer_requests(client: Client, submission_id: str, channel: Channel, *, label: str) -> Json:
    """Return the submission once it has no work left. `label` names the work in reports of progress."""
    relay = _Relay(client, submission_id)
    done = 0.0
    next_look = 0.0
    request = relay.exchange()
    while True:
        if request is None or time.monotonic() > next_look:
            submission = relay.submission()
            if not submission["busy"]:
                report(label, 1, 1)
                return submission
            done = max(done, min(submission["progress"], 0.99))
            report(label, done, 1)
            next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        if request is None:
            request = relay.exchange()
        else:
            request = relay.exchange(request.headers["Wordbet-Request"], _reply_to(request, channel))


def _reply_to(request: httpx.Response, channel: Channel) -> Reply:
    route = request.headers["Wordbet-Route"]
    if route not in ("/lists", "/expand"):
        raise WordbetError("The server asks for something that this version of Wordbet does not know. Upgrade it.")
    sends = request.headers["Content-Type"]
    reply = channel.request(route, request.content, Patience(), sends=sends, accept=request.headers["Wordbet-Accept"])
    if len(reply.body) > LARGEST_REPLY:
        raise WordbetError(f"The model's reply to {route} is too large: over {LARGEST_REPLY:,} bytes.")
    return reply


class _Relay:
    """The two calls of a run. Both are safe to repeat, so they wait out an outage, and say so."""

    def __init__(self, client: Client, submission_id: str) -> None:
        self._connection = client.connection
        self._id = submission_id

    def submission(self) -> Json:
        return self._call("GET", submission_path(self._id)).json()

    def exchange(self, request_id: str | None = None, reply: Reply | None = None) -> httpx.Response | None:
        """Hand in any reply. Return the next request, or None if none has come for a while."""
        options: dict[str, Any] = {"params": {"wait": _POLL_SECONDS}}
        if reply:
            options["params"]["reply_to"] = request_id
            options |= {"content": reply.body, "headers": {"Content-Type": reply.media_type}}
        response = self._call("POST", submission_path(self._id, "exchange"), **options)
        return None if response.status_code == 204 else response

    def _call(self, method: str, path: str, **options: Any) -> httpx.Response:
        return self._connection.patiently(method, path, timeout=_TIMEOUT, **options)
