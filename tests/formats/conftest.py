import logging

import pytest


@pytest.fixture
def notices(caplog, monkeypatch):
    """Those of every thread."""
    monkeypatch.setattr(logging.getLogger("wordbet.notices"), "propagate", True)
    caplog.set_level(logging.INFO, "wordbet.notices")
    return caplog
