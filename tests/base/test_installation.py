import json
import sys

import pytest

from wordbet.base.installation import extra_advice

METADATA = """Name: wordbet
Requires-Dist: numba>=1; extra == 'full'
Requires-Dist: celery>=2; extra == 'cluster'
Requires-Dist: peft>=3; extra == 'hf'
Requires-Dist: torch>=4; extra == 'hf'
Provides-Extra: full
"""
URL = "https://wordbet.example.org/install/light.whl"
FROM_URL = f'install "wordbet[hf] @ {URL}"'
BY_NAME = 'install "peft>=3" "torch>=4"'


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The record of a wheel that pip installed from a server, into an environment that is active."""
    record = tmp_path / "wordbet-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(METADATA)
    (record / "INSTALLER").write_text("pip\n")
    (record / "direct_url.json").write_text(json.dumps({"url": URL}))
    monkeypatch.syspath_prepend(tmp_path)
    programs = tmp_path / "my env"
    programs.mkdir()
    (programs / "pip").touch(mode=0o755)
    monkeypatch.setattr(sys, "executable", str(programs / "python"))
    monkeypatch.setenv("PATH", str(programs))
    monkeypatch.setenv("VIRTUAL_ENV", sys.prefix)
    return record


@pytest.mark.parametrize(
    ("source", "line"),
    [
        ({"url": URL, "archive_info": {}}, FROM_URL),
        ({"url": "file:///gone/light.whl", "archive_info": {}}, BY_NAME),
        ({"url": "file:///", "dir_info": {"editable": True}}, BY_NAME),
        ({"url": "https://example.org/wordbet.git", "vcs_info": {"vcs": "git"}}, BY_NAME),
        ({"url": "https://example.org/all.zip", "archive_info": {}, "subdirectory": "wordbet"}, BY_NAME),
        ({}, BY_NAME),
    ],
)
def test_the_line_fits_where_wordbet_came_from(installed, source, line):
    (installed / "direct_url.json").write_text(json.dumps(source))
    assert extra_advice("hf", "torch", "This") == f"This needs torch, from the `hf` extra. Run: pip {line}"


def test_an_environment_that_is_not_active_is_named(installed, monkeypatch):
    monkeypatch.setenv("PATH", str(installed))
    assert extra_advice("hf", "torch", "This").endswith(f"Run: '{sys.executable}' -m pip {FROM_URL}")


def test_what_uv_installed_is_added_to_by_uv(installed, monkeypatch):
    (installed / "INSTALLER").write_text("uv")
    assert extra_advice("hf", "torch", "This").endswith(f"Run: uv pip {FROM_URL}")
    monkeypatch.delenv("VIRTUAL_ENV")
    assert extra_advice("hf", "torch", "This").endswith(f"Run: uv pip {FROM_URL} --python '{sys.executable}'")


def test_a_package_of_the_full_install_is_not_sought_in_the_extra(installed):
    assert extra_advice("hf", "numba", "This").endswith(f'run: pip install "wordbet[full] @ {URL}"')
