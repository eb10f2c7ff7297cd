import pytest


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    """A live server for all the tests of a module."""
    # Late, or the process that only hands out tests could import the whole server.
    from tests.server.servers import LiveServer

    folder = tmp_path_factory.mktemp("server")
    server = LiveServer({"data_dir": folder / "data", "requests_per_minute": 0}, folder / "log")
    yield server.ready()
    server.close()
