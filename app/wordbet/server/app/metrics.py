"""Prometheus metrics, and the log line of each request."""

import logging
import time
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wordbet.server.foundation.database import now
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.kinds import LONG, SCORING
from wordbet.server.jobs.queue import job_counts
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.jobs.workers import live_workers
from wordbet.server.subjects.mail.outbox import count_waiting
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.web.methods import wants_only_headers

_log = logging.getLogger("wordbet.requests")


class SiteCollector(Collector):
    """Nearly all come from the database, so every web process reports the same."""

    def __init__(self, site: Site) -> None:
        self.site = site

    def collect(self) -> Iterator[GaugeMetricFamily]:
        jobs = GaugeMetricFamily("wordbet_jobs", "Unfinished jobs.", labels=["queue", "status"])
        submissions = GaugeMetricFamily("wordbet_submissions", "Submissions.", labels=["status"])
        with self.site.transaction() as db:
            counts = job_counts(db)
            for status, count in db.execute(select(Submission.status, func.count()).group_by(Submission.status)):
                submissions.add_metric([status], count)
            oldest = db.scalar(select(func.min(Job.created_at)).where(Job.status == "queued", Job.queue == SCORING))
            workers = len(live_workers(db))
            letters = count_waiting(db)
        for queue in (SCORING, LONG):
            for state in UNFINISHED:
                jobs.add_metric([queue, state], counts.get((queue, state), 0))
        waited = (now() - oldest).total_seconds() if oldest else 0
        yield from (jobs, submissions)
        yield GaugeMetricFamily("wordbet_oldest_waiting_seconds", "Age of the oldest waiting scoring job.", waited)
        yield GaugeMetricFamily("wordbet_worker_pools", "Live pools of workers.", workers)
        yield GaugeMetricFamily("wordbet_broker_away", "1 if the broker does not answer.", self.site.is_broker_away)
        yield GaugeMetricFamily("wordbet_waiting_letters", "E-mails that the mail server has not taken yet.", letters)


class Observed:
    """Middleware that times and logs each request."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self.app = app
        self.seconds = Histogram("wordbet_request_seconds", "Time to answer.", ["route", "status"], registry=registry)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        started = time.monotonic()
        status = 500

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self.app(scope, receive, send_noting_status)
        finally:
            seconds = time.monotonic() - started
            self.seconds.labels(getattr(scope.get("route"), "name", "other"), status).observe(seconds)
            actor = scope.get("state", {}).get("actor")
            # Never the query: the links of the first sign-in and of a lost token have their secrets there.
            method = "HEAD" if wants_only_headers(scope) else scope["method"]
            fields = {"method": method, "path": scope["path"], "status": status, "seconds": round(seconds, 4)}
            _log.info("request", extra={"fields": fields | {"actor": actor.name if actor else None}})
