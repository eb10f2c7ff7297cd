import pytest

from wordbet.server.app.web_server import listening_on


@pytest.fixture
def url(local):
    """Where a browser finds the `local` server, whose jobs run only when a test says so. Its organizer is "chair"."""
    local.organizer.post("/organizers", json={"name": "chair", "password": "a long password"})
    with listening_on(local.app, "127.0.0.1", 0) as listener:
        yield listener.url
