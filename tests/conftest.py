import gc
import logging
import os
import shutil
import tempfile
from pathlib import Path

import pytest
import xdist
from hypothesis import HealthCheck, settings

from tests import quick

# The tests use every core already, and idle threads of BLAS would only spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Servers flush every file and commit, which on a disk takes a tenth of the tests' time.
_MEMORY_FOLDER = "/dev/shm"
if "TMPDIR" not in os.environ and os.access(_MEMORY_FOLDER, os.W_OK) and shutil.disk_usage(_MEMORY_FOLDER).free > 2**33:
    os.environ["TMPDIR"] = tempfile.tempdir = _MEMORY_FOLDER

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help=f"leave out each test that {quick.REASON}")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Most tests of the server run on both set-ups. `make test-cluster` has the second run of each."""
    for item in items:
        if hasattr(item, "callspec") and item.callspec.params.get("setup") == "cluster":
            item.add_marker("cluster")
    # A long test that started last would run alone, while the other cores stood idle.
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


@pytest.hookimpl(wrapper=True)
def pytest_collection(session):
    """Collecting tests imports every library. Python's own collector would walk all their objects again and again."""
    gc.disable()
    try:
        # The process that only hands out tests would hold up the others while it imported the whole server.
        if not xdist.is_xdist_controller(session):
            session.config.pluginmanager.import_plugin("tests.server.fixtures")
            session.config.pluginmanager.import_plugin("tests.browser")
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()
        if session.config.getoption("quick"):
            quick.turn_on()


@pytest.hookimpl(tryfirst=True)
def pytest_report_teststatus(report):
    """So that "skipped" still means that the machine lacks something."""
    return ("left out", "-", "LEFT OUT") if _is_left_out(report) else None


def _is_left_out(report):
    return report.skipped and quick.REASON in str(report.longrepr)


@pytest.fixture(scope="session", autouse=True)
def state_folder_outside_the_home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data and vectors, which is not part of the repository."""
    folder = Path(os.environ.get("WORDBET_TEST_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "vectors").is_dir():
        pytest.skip("needs the reference data: set WORDBET_TEST_SHARED")
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skips_in_ci((yield))


def _fail_skips_in_ci(report):
    if report.skipped and os.environ.get("CI") and not _is_left_out(report):
        report.outcome = "failed"
        report.longrepr = f"A test may not skip in CI: {report.longrepr}"
    return report


@pytest.fixture
def notices(caplog, monkeypatch):
    """What the user is told, from every thread."""
    monkeypatch.setattr(logging.getLogger("wordbet.notices"), "propagate", True)
    caplog.set_level(logging.INFO, "wordbet.notices")
    return caplog
