"""Starting and stopping a server."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import uvicorn

from wordbet.betservice.server import bind
from wordbet.server.app.application import create_app
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.app.sweeper import Sweeper
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.dispatching import Queue
from wordbet.server.jobs.pool import LocalPool
from wordbet.server.subjects.accounts.organizers import has_administrators
from wordbet.server.subjects.accounts.tokens import issue_token

# How long requests under way, such as uploads, may take to finish after a signal.
_GRACE_SECONDS = 30
# Longer than a proxy keeps an idle connection, or it may send an upload down one that we are closing. Caddy keeps it
# for 120 s, and some load balancers for 600 s.
IDLE_SECONDS = 620


@dataclass(frozen=True)
class Listener:
    """An ASGI application, answering in a thread."""

    url: str
    thread: threading.Thread

    def wait_for_signal(self) -> None:
        stopping = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stopping.set())
        while self.thread.is_alive() and not stopping.wait(0.5):
            pass
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)  # A second signal does not wait.


@contextmanager
def listening_on(app: Any, host: str, port: int, **options: Any) -> Iterator[Listener]:
    """Serve an ASGI application until the block ends. Port 0 takes a free one."""
    listener, url = bind(host, port)
    config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=_GRACE_SECONDS, **options)
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    try:
        while thread.is_alive() and not server.started:
            time.sleep(0.01)
        yield Listener(url, thread)
    finally:
        server.should_exit = True
        thread.join()
        listener.close()


@contextmanager
def running_server(site: Site, host: str, port: int) -> Iterator[Listener]:
    """Run the API, the pages, the sweep and, without a broker, the workers."""
    site.files.check_configuration()
    queue = _open_queue(site)
    options = {"forwarded_allow_ips": site.settings.trusted_proxies, "timeout_keep_alive": IDLE_SECONDS}
    with ExitStack() as stack, listening_on(create_app(site), host, port, **options) as listener:
        sweeper = Sweeper(site, queue, site.settings.public_url or listener.url)
        for part in (queue, sweeper):
            part.start()
            stack.callback(part.stop)
        yield listener


def _open_queue(site: Site) -> Queue:
    if not site.settings.broker_url:
        return LocalPool(site, JOB_KINDS, template=f"{__package__}.worker_template")
    # Imported late, as Celery is an extra.
    from wordbet.server.jobs.broker import BrokerQueue

    return BrokerQueue(site.settings)


def first_sign_in_link(site: Site, url: str) -> str | None:
    """Return a link that creates the first administrator, if there is none yet."""
    with site.transaction() as db:
        if has_administrators(db):
            return None
        return f"{site.settings.public_url or url}/setup?token={issue_token(db, kind='setup')}"
