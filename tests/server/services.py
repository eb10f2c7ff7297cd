"""Real PostgreSQL and Redis, and moto's S3 server, each on a free loopback port."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import httpx
import pytest

from tests.forking import Forked


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(check, seconds=120, longest_pause=0.3):
    """Return the first true value of `check`, which may fail to connect meanwhile."""
    start = time.monotonic()
    while True:
        try:
            if value := check():
                return value
        except (OSError, httpx.TransportError):
            pass
        waited = time.monotonic() - start
        assert waited < seconds, f"still not so after {seconds} s"
        # Asking often would take the processor from what is waited for.
        time.sleep(min(0.02 + waited / 10, longest_pause))


class Service:
    """A process in a group of its own, which can be killed and started again on the same port."""

    def __init__(self, command, port=None, log=os.devnull, **options):
        self.command, self.port, self.log, self.options = list(map(str, command)), port, Path(log), options
        self.start()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, start_new_session=True, **self.options
            )

    def ready(self):
        def listens():
            assert self.process.poll() is None, self.log.read_text()
            socket.create_connection(("127.0.0.1", self.port)).close()
            return True

        eventually(listens)
        return self

    def kill(self):
        try:
            os.killpg(self.process.pid, signal.SIGKILL)
        except ProcessLookupError:
            return
        self.process.wait()


class WordbetService(Service):
    def start(self):
        self.process = Forked(self.command, self.log, self.log, **self.options)


class Postgres(Service):
    def __init__(self):
        self.psycopg = pytest.importorskip("psycopg")
        programs = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), shutil.which("initdb")]
        if programs[0] is None:
            pytest.skip("needs PostgreSQL's initdb")
        folder, self.data, port = Path(programs[0]).parent, tempfile.mkdtemp(), free_port()
        options = {"cwd": self.data}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            shutil.chown(self.data, "postgres")
            options["user"] = "postgres"
        initdb = [folder / "initdb", "-D", self.data, "-U", "wordbet", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run(initdb, check=True, capture_output=True, **options)
        flags = ["-p", port, "-h", "127.0.0.1", "-k", self.data, "-c", "fsync=off"]
        super().__init__([folder / "postgres", "-D", self.data, *flags], port, **options)

    def ready(self):
        eventually(lambda: self._run("SELECT 1"))
        return self

    def new_database(self, like=None):
        """Return the URL of an empty database, or of a copy of the one at the URL `like`."""
        name = f"test_{uuid.uuid4().hex}"
        template = like.rpartition("/")[2] if like else "template1"
        assert self._run(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self._url(name)

    def drop_database(self, url):
        self._run(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def kill(self):
        """Stop as a crash would: every connection is cut, and the next start replays the log."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def remove(self):
        self.kill()
        shutil.rmtree(self.data)

    def _url(self, name):
        return f"postgresql://wordbet@127.0.0.1:{self.port}/{name}"

    def _run(self, statement):
        try:
            with self.psycopg.connect(self._url("postgres"), autocommit=True) as connection:
                return connection.execute(statement) is not None
        except self.psycopg.OperationalError:
            return False


def start_redis():
    pytest.importorskip("celery")
    if not shutil.which("redis-server"):
        pytest.skip("needs redis-server")
    port = free_port()
    return Service(["redis-server", "--port", port, "--bind", "127.0.0.1", "--save", ""], port).ready()


def start_s3():
    pytest.importorskip("moto")
    port = free_port()
    service = Service([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port], port).ready()
    httpx.put(f"http://127.0.0.1:{port}/wordbet").raise_for_status()
    return service


def environment_for_s3(service):
    """With explicit keys, no client looks for credentials anywhere else."""
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{service.port}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_REGION": "us-east-1",
    }
