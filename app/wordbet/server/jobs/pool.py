"""The queue of one machine: worker processes that `serve` starts as they are needed."""

import importlib
import logging
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import TYPE_CHECKING

from wordbet.server.foundation.logs import configure_logs
from wordbet.server.foundation.settings import Settings
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.dispatching import recover_jobs_of, resend_waiting_jobs
from wordbet.server.jobs.kinds import LONG, SCORING, JobKinds
from wordbet.server.jobs.running import run_job
from wordbet.server.jobs.workers import announce_workers, process_name

if TYPE_CHECKING:
    from multiprocessing.context import ForkServerContext, SpawnContext

_log = logging.getLogger(__name__)
# A process that has waited this long ends, which gives its memory back.
_IDLE_SECONDS = 600
# The forking process listens in the temporary folder, and a socket's path has at most 107 bytes.
_LONGEST_SOCKET_FOLDER = 70


class LocalPool:
    """Each process has a thread that watches it. In an executor, one killed process would break all the others."""

    def __init__(self, site: Site, kinds: JobKinds, *, template: str) -> None:
        """Each worker imports the module `template`. Where the system can fork, that is done once for all."""
        self._context = _context_with(template)
        self._template = template
        self.site = site
        self.kinds = kinds
        self._sizes = {SCORING: site.settings.workers, LONG: site.settings.long_workers}
        self._waiting: dict[str, deque[str]] = {queue: deque() for queue in self._sizes}
        self._idle = dict.fromkeys(self._sizes, 0)
        self._threads: dict[str, set[threading.Thread]] = {queue: set() for queue in self._sizes}
        self._processes: set[BaseProcess] = set()
        self._changed = threading.Condition()
        self._stopped = threading.Event()

    def start(self) -> None:
        resend_waiting_jobs(self.site)
        description = ", ".join(f"{queue}: up to {size}" for queue, size in self._sizes.items())
        announce_workers(self.site, description=description, until=self._stopped)

    def send(self, job_id: str, queue: str) -> None:
        """Hand the id to an idle process, or start one if the queue has room for more."""
        with self._changed:
            waiting = self._waiting[queue]
            threads = self._threads[queue]
            if job_id not in waiting:
                waiting.append(job_id)
            if len(waiting) > self._idle[queue] and len(threads) < self._sizes[queue]:
                thread = threading.Thread(target=self._serve, args=[queue], daemon=True)
                threads.add(thread)
                thread.start()
            self._changed.notify_all()

    def check(self) -> None:
        """It lives in this process, so it is never away."""

    def stop(self) -> None:
        """End the processes. Their jobs go back to the queue, without using a try."""
        with self._changed:
            self._stopped.set()
            self._changed.notify_all()
            for process in self._processes:
                process.kill()
            threads = [thread for threads in self._threads.values() for thread in threads]
        for thread in threads:
            thread.join(10)

    def _serve(self, queue: str) -> None:
        """Start a process, and feed it jobs until it has been idle for long, or dies."""
        ours, theirs = self._context.Pipe()
        arguments = [self._template, self.site.settings, self.kinds, theirs, _log.getEffectiveLevel()]
        process = self._context.Process(target=_work, args=arguments, daemon=True)
        try:
            # The first start waits for the template, so it must not hold up `send`.
            process.start()
            with self._changed:
                self._processes.add(process)
            theirs.close()
            while job_id := self._next_job(queue, process):
                ours.send(job_id)
                ours.recv()
                self.site.jobs_waiting.set()
        except (EOFError, OSError):
            fault = None if self._stopped.is_set() else "its worker was killed, perhaps for lack of memory"
            with suppress(Exception):  # If the database is away too, the sweep will find the job.
                recover_jobs_of(self.site, self.kinds, worker=process_name(process.pid), fault=fault)
        finally:
            ours.close()
            with self._changed:
                self._processes.discard(process)
                self._threads[queue].discard(threading.current_thread())
                if self._waiting[queue] and process.pid and not self._stopped.is_set():
                    self.send(self._waiting[queue][0], queue)

    def _next_job(self, queue: str, process: BaseProcess) -> str | None:
        with self._changed:
            self._idle[queue] += 1
            self._changed.wait_for(lambda: self._waiting[queue] or self._stopped.is_set(), _IDLE_SECONDS)
            self._idle[queue] -= 1
            can_work = self._waiting[queue] and process.is_alive() and not self._stopped.is_set()
            return self._waiting[queue].popleft() if can_work else None


def _context_with(template: str) -> "ForkServerContext | SpawnContext":
    """The server has threads, so it is never forked itself. On macOS, system libraries do not survive a fork."""
    if sys.platform != "linux" or len(os.fsencode(tempfile.gettempdir())) > _LONGEST_SOCKET_FOLDER:
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([template])
    return context


def _work(template: str, settings: Settings, kinds: JobKinds, server: Connection, log_level: int) -> None:
    """Be a worker process: run each job whose id comes from the server, and send the id back."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the server decides what follows.
    threading.Thread(target=_exit_with_server, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(5)  # Pages stay quick while every core is scoring.
    configure_logs(log_level)
    importlib.import_module(template)
    site = Site(settings)
    with suppress(EOFError, ConnectionError):
        while True:
            job_id = server.recv()
            try:
                run_job(site, kinds, job_id)
            except Exception as error:
                _log.error("job left to the sweep", exc_info=error, extra={"fields": {"id": job_id}})
            server.send(job_id)


def _exit_with_server() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    os._exit(1)
