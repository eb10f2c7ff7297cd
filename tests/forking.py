"""`wordbet` as a process of its own, forked from one that has done the imports. Hundreds of tests start it.

The examples of the docs and the wheel's test start it as a user does.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
from itertools import pairwise
from multiprocessing import forkserver, util
from pathlib import Path
from types import ModuleType

from tests import quick

# With what a server or a worker would import on its first use. A name that cannot be imported is passed over.
_PRELOADED = """
    wordbet.cli.main wordbet.client wordbet.client.connected_model wordbet.server.app.web_server
    wordbet.server.app.worker_template wordbet.server.operations.migrating
    sqlalchemy.dialects.postgresql.psycopg psycopg rich.progress rich.table
    uvicorn.protocols.http.auto uvicorn.loops.auto uvicorn.lifespan.on anyio._backends._asyncio httpcore
    scipy.special numba.np.arraymath numba.cpython.charseq pyarrow.parquet pyarrow.compute
    celery.app.amqp celery.app.control celery.apps.worker celery.bin.celery celery.concurrency.prefork
    celery.worker.consumer kombu.transport.redis
"""
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(_PRELOADED.split())


class Forked:
    """As much of `Popen` as the tests need. It leads a process group, and appends its output to two files."""

    def __init__(self, arguments, stdout, stderr, env=None, cwd=None):
        self.args = ["wordbet", *map(str, arguments)]
        settings = [self.args, stdout, stderr, dict(os.environ if env is None else env), cwd or Path.cwd()]
        is_leading, leads = _CONTEXT.Pipe(duplex=False)
        self._process = _CONTEXT.Process(target=_run, args=[*settings, leads, quick.is_on])
        self._process.start()
        leads.close()
        is_leading.recv()
        self.pid = self._process.pid
        self.terminate = self._process.terminate

    def poll(self):
        if self._process.exitcode == quick.EXIT_CODE:
            quick.leave_out()
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            self._process.kill()
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()


def _run(arguments, stdout, stderr, environment, cwd, leads, is_quick):
    os.setsid()
    leads.send(True)
    for number, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT), number)
    os.chdir(cwd)
    # A test of the wheel sets another path, from which the workers must import.
    has_own_path = environment.get("PYTHONPATH") != os.environ.get("PYTHONPATH")
    os.environ.clear()
    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if is_quick:
        quick.turn_on(stop=lambda: os._exit(quick.EXIT_CODE))
    sys.argv = arguments
    # Or the server's own workers would import pytest.
    sys.modules["__main__"] = ModuleType("__main__")
    if arguments[1:2] == ["serve"] and not has_own_path:
        _fork_the_workers_template()
    from wordbet.cli.main import main

    main()


def _fork_the_workers_template():
    """A server would start a new Python to fork its workers from, and that would take seconds over the same imports."""
    spawn = util.spawnv_passfds

    def fork(_program, arguments, kept):
        if pid := os.fork():
            return pid
        try:
            bounds = [2, *sorted(kept), os.sysconf("SC_OPEN_MAX")]
            for lower, upper in pairwise(bounds):
                os.closerange(lower + 1, upper)
            exec(arguments[-1], {})
        finally:
            os._exit(0)

    util.spawnv_passfds = fork
    forkserver.ensure_running()
    util.spawnv_passfds = spawn
