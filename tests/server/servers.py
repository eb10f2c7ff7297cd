"""A server in the test's own process, whose jobs run when told to; and one of real processes."""

import os

import httpx
from fastapi.testclient import TestClient

from tests import quick
from tests.server.factories import Caller, Campaign, Series
from tests.server.real_peers import CADDY, start_caddy
from tests.server.services import WordbetService, eventually, free_port
from wordbet.server.app.application import create_app
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.foundation.settings import Settings
from wordbet.server.jobs.dispatching import due_jobs
from wordbet.server.jobs.running import run_job
from wordbet.server.lifecycle.notices import tell_of_events
from wordbet.server.lifecycle.states import follow_dates
from wordbet.server.operations.migrating import open_site
from wordbet.server.subjects.accounts.tokens import issue_token

# By the kind of database.
_DIALECTS = {}
_COMPILED_STATEMENTS = {}


def share_compiled_statements(engine):
    """Or each test would spend a quarter of its time on compiling the same SQL. Its key includes the dialect object."""
    engine.dialect = _DIALECTS.setdefault(engine.dialect.name, engine.dialect)
    engine.update_execution_options(compiled_cache=_COMPILED_STATEMENTS)


class Server:
    def __init__(self, settings):
        quick.leave_out()
        self.site = open_site(Settings(**settings))
        share_compiled_statements(self.site.engine)
        with self.site.transaction() as db:
            self.token = issue_token(db)

    @property
    def organizer(self):
        return Caller(self.http, self.token)

    @property
    def visitor(self):
        return Caller(self.http)

    def series(self, *arguments, **fields):
        return Series(self, *arguments, **fields)

    def appointed(self, path, name, **fields):
        """A new organizer of the campaign or series at `path`, with a token of their own."""
        body = {"name": name, "password": "a long password", **fields}
        organizer_id = self.organizer.post(f"{path}/organizers", 201, json=body).json()["id"]
        with self.site.transaction() as db:
            caller = Caller(self.http, issue_token(db, organizer_id=organizer_id))
        caller.id = organizer_id
        return caller

    def campaign(self, *arguments, **settings):
        return Campaign(self, *arguments, **settings)

    def close(self):
        self.http.close()
        self.site.engine.dispose()


class InlineServer(Server):
    # FastAPI prepares routes when they are first used, which takes longer than most tests.
    _prepared_routes = None

    def __init__(self, settings):
        super().__init__(settings)
        self.app = create_app(self.site)
        InlineServer._prepared_routes = InlineServer._prepared_routes or self.app.router.routes
        self.app.router.routes = InlineServer._prepared_routes
        # Entered, it keeps one event loop for all its requests.
        self.http = self.browser().__enter__()

    def close(self):
        self.http.__exit__()
        super().close()

    def browser(self, **options):
        return TestClient(self.app, follow_redirects=False, **options)

    def step(self):
        """Sweep once, and run what is due."""
        follow_dates(self.site)
        tell_of_events(self.site, "https://wordbet.example.org")
        due = due_jobs(self.site)
        for job_id, _ in due:
            run_job(self.site, JOB_KINDS, job_id)
        return due

    def work(self):
        while self.step():
            pass


class LiveServer(Server):
    """`wordbet serve`; with a broker, the commands of docker-compose.yml's workers too."""

    def __init__(self, settings, log, web_processes=1):
        super().__init__(settings)
        self.log = log
        self.environment = os.environ | {f"WORDBET_{name.upper()}": str(value) for name, value in settings.items()}
        self.webs = [
            self._start("serve", "--port", port, port=port) for port in (free_port() for _ in range(web_processes))
        ]
        queues = ("scoring", "long") if "broker_url" in settings else ()
        self.workers = [
            self._start("worker", "--queue", queue, "--processes", 2 + (queue == "long")) for queue in queues
        ]
        self.urls = [f"http://127.0.0.1:{web.port}" for web in self.webs]
        self.proxies = [start_caddy(free_port(), self.webs[0].port, log.parent).ready()] if CADDY and queues else []
        self.url = f"http://127.0.0.1:{(self.proxies or self.webs)[0].port}"
        self.http = httpx.Client(base_url=self.url, timeout=120)

    def ready(self):
        for url in self.urls:
            eventually(lambda url=url: self.http.get(f"{url}/readyz").is_success)
        return self

    def _start(self, *arguments, port=None):
        return WordbetService(arguments, port, self.log, env=self.environment)

    def queue(self):
        return self.organizer.get("/queue").json()

    def work(self):
        eventually(self._is_idle)

    def _is_idle(self):
        metrics = self.organizer.call("GET", "/metrics").text.splitlines()
        return all(line.endswith(" 0.0") for line in metrics if line.startswith("wordbet_jobs{"))

    def close(self):
        for service in (*self.proxies, *self.webs, *self.workers):
            service.kill()
        super().close()
