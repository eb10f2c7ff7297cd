"""Compiled kernels follow the package's source, in a copy of its `base`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wordbet

KERNEL = "from wordbet.base.compiled import kernel\n{imports}\n@kernel\ndef {name}():\n    return {value}\n"
REPORT = "from wordbet.game.caller import score; print(score(), sum(score.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "wordbet"
    shutil.copytree(
        Path(wordbet.__file__).with_name("base"), package / "base", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "__init__.py").touch()
    (package / "game").mkdir()
    caller = KERNEL.format(imports="from wordbet.game.helper import helper", name="score", value="helper()")
    (package / "game/caller.py").write_text(caller)
    write_helper(package, 1)
    return package


def write_helper(package, value):
    (package / "game/helper.py").write_text(KERNEL.format(imports="", name="helper", value=value))


def value_and_cache_hits(package, first="", **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    return subprocess.check_output(
        [sys.executable, "-c", first + REPORT], cwd=package.parent, env=environment, text=True
    ).split()


def test_a_changed_helper_in_another_file_ends_the_cache(package):
    assert value_and_cache_hits(package) == ["1", "0"]
    assert value_and_cache_hits(package) == ["1", "1"]
    write_helper(package, 20)
    assert value_and_cache_hits(package) == ["20", "0"]


def test_a_disk_that_takes_the_index_but_not_the_code_leaves_no_old_code_in_use(package):
    assert value_and_cache_hits(package) == ["1", "0"]
    write_helper(package, 20)
    small_files = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); "
    assert value_and_cache_hits(package, small_files, PYTHONDONTWRITEBYTECODE="1") == ["20", "0"]
    assert value_and_cache_hits(package) == ["20", "0"]


def test_with_nowhere_to_write_it_compiles_without_a_cache(package):
    # Files in the place of folders stop even root.
    (package / "game/__pycache__").touch()
    no_home = str(package / "__init__.py")
    assert value_and_cache_hits(package, HOME=no_home, XDG_CACHE_HOME=no_home) == ["1", "0"]
