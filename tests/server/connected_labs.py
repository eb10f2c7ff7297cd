"""A lab that speaks the routes of docs/connect.md one call at a time, for a server whose jobs run when told to."""

import json

from tests.server.factories import model
from wordbet.betservice.model_service import ModelService
from wordbet.server.jobs import uptime
from wordbet.server.subjects.live import relay


def park_at_once(monkeypatch):
    """Or each job would wait for a reply, in the very thread that is to give it."""
    monkeypatch.setattr(relay, "_BEATS_OF_WAITING", 0)


class Timeline:
    """Moves the clock with the server up, or with it away, and keeps its uptime as its sweep would."""

    def __init__(self, server, clock, monkeypatch):
        monkeypatch.setattr(uptime, "_BEATS_BETWEEN_NOTES", 0)
        self.site = server.site
        self.clock = clock
        self._start_server()

    def passes(self, **span):
        self.clock.advance(**span)
        self.keeper.note()

    def outage(self, **span):
        self.keeper.note()
        self.clock.advance(**span)
        self._start_server()

    def _start_server(self):
        self.keeper = uptime.UptimeKeeper(self.site)
        self.keeper.note()


class Lab:
    def __init__(self, caller, campaign, order=2, **info):
        self.caller = caller
        self.campaign = campaign
        self.service = ModelService(model(order))
        self.info = json.loads(self.service.info(b"", "")) | info
        # The route and body of each request that it answered.
        self.answered = []

    def enter(self, name="connected", expect=202, **fields):
        body = {"name": name, "info": self.info, **fields}
        self.submission = self.caller.post(f"{self.campaign.path}/connections", expect, json=body).json()
        return self.submission

    @property
    def path(self):
        return f"/submissions/{self.submission['id']}"

    def show(self):
        return self.caller.get(self.path).json()

    def fetch(self):
        """Let the worker go on until it waits, and return its request, if any."""
        self.campaign.server.work()
        request = self.caller.post(f"{self.path}/exchange", params={"wait": 0})
        return request if request.status_code == 200 else None

    def reply(self, request, content=None, expect=None, media_type=None):
        route = request.headers["Wordbet-Route"]
        accept = request.headers["Wordbet-Accept"]
        if content is None:
            content = bytes(getattr(self.service, route.lstrip("/"))(request.content, accept))
            self.answered.append((route, request.content))
        query = {"wait": 0, "reply_to": request.headers["Wordbet-Request"]}
        headers = {"Content-Type": media_type or accept}
        return self.caller.post(f"{self.path}/exchange", expect, params=query, content=content, headers=headers)

    def answer(self, at_most=None):
        start = len(self.answered)
        while len(self.answered) - start != at_most and (request := self.fetch()):
            self.reply(request)
        return self.show()

    def reconnect(self, expect=None, **info):
        return self.caller.put(f"{self.path}/connection", expect, json={"info": self.info | info}).json()
