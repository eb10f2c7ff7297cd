"""Servers of either set-up, for every test package."""

import shutil
import uuid
from contextlib import ExitStack
from functools import partial

import pytest

from tests.server.bet_services import bet_service
from tests.server.clock import Clock
from tests.server.mailboxes import Mailbox
from tests.server.real_peers import SEAWEEDFS, start_seaweedfs
from tests.server.servers import InlineServer, LiveServer
from tests.server.services import Postgres, environment_for_s3, start_redis, start_s3
from wordbet.server.foundation.settings import Settings
from wordbet.server.operations.migrating import open_site


@pytest.fixture(scope="session")
def postgres():
    service = Postgres()
    yield service.ready()
    service.remove()


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    service = start_seaweedfs(tmp_path_factory.mktemp("seaweedfs")) if SEAWEEDFS else start_s3()
    yield service
    service.kill()


@pytest.fixture
def redis():
    service = start_redis()
    yield service
    service.kill()


@pytest.fixture(params=["one-machine", "cluster"])
def setup(request):
    return request.param


@pytest.fixture(scope="session")
def migrated_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("migrated")
    open_site(Settings(data_dir=folder)).engine.dispose()
    return folder


@pytest.fixture(scope="session")
def migrated_database(postgres, tmp_path_factory):
    url = postgres.new_database()
    open_site(Settings(data_dir=tmp_path_factory.mktemp("scratch"), database_url=url)).engine.dispose()
    return url


@pytest.fixture
def new_settings(request, tmp_path, monkeypatch):
    """Make the settings of an empty installation of either set-up. Copying its tables is quicker than migrating."""

    def make(setup, with_tables=True, **settings):
        defaults = {"data_dir": tmp_path / uuid.uuid4().hex, "endpoint_allow": "127.0.0.1/32", "requests_per_minute": 0}
        if setup == "cluster":
            for name, value in environment_for_s3(request.getfixturevalue("s3")).items():
                monkeypatch.setenv(name, value)
            like = request.getfixturevalue("migrated_database") if with_tables else None
            postgres = request.getfixturevalue("postgres")
            defaults["database_url"] = postgres.new_database(like)
            request.addfinalizer(partial(postgres.drop_database, defaults["database_url"]))
            defaults["storage_url"] = f"s3://wordbet/{uuid.uuid4().hex}"
        elif with_tables:
            shutil.copytree(request.getfixturevalue("migrated_folder"), defaults["data_dir"])
        return defaults | settings

    return make


@pytest.fixture
def new_server(new_settings):
    with ExitStack() as stack:

        def make(setup, **settings):
            server = InlineServer(new_settings(setup, **settings))
            stack.callback(server.close)
            return server

        yield make


@pytest.fixture
def server(new_server, setup):
    return new_server(setup)


@pytest.fixture
def local(new_server):
    """One set-up only, for rules that neither the database nor the storage has a part in."""
    return new_server("one-machine")


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.fixture
def new_mailbox():
    with ExitStack() as stack:

        def make(**options):
            mailbox = Mailbox(**options)
            stack.callback(mailbox.stop)
            return mailbox.start()

        yield make


@pytest.fixture
def mailbox(new_mailbox):
    return new_mailbox()


@pytest.fixture
def new_service():
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(bet_service(**options))


@pytest.fixture
def new_live_server(request, new_settings, tmp_path):
    with ExitStack() as stack:

        def make(setup, web_processes=1, **settings):
            if setup == "cluster":
                settings["broker_url"] = f"redis://127.0.0.1:{request.getfixturevalue('redis').port}"
            settings = new_settings(setup, **{"job_silence_seconds": 5} | settings)
            server = LiveServer(settings, tmp_path / "server.log", web_processes)
            stack.callback(server.close)
            return server.ready()

        yield make


@pytest.fixture
def live(new_live_server, setup):
    return new_live_server(setup)
