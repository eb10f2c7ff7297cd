"""Compiled kernels follow the package's source, in a copy of its `base`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import wordbet
from wordbet.base.compiled import without_reference_counts

KERNEL = "from wordbet.base.compiled import kernel\n{imports}\n@kernel\ndef {name}():\n    return {value}\n"
REPORT = "from wordbet.game.caller import score; print(score(), sum(score.stats.cache_hits.values()))"
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
SMALL_FILES = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); "


@pytest.fixture
def package(tmp_path):
    return new_package(tmp_path)


def new_package(folder):
    package = folder / "wordbet"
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


def run_in_new_python(package, code):
    # The collector would take a fifth of the time.
    command = [sys.executable, "-c", f"import gc; gc.disable()\n{code}\ngc.freeze()"]
    ran = subprocess.run(command, cwd=package.parent, env=ENVIRONMENT, text=True, capture_output=True)
    assert ran.returncode == 0, ran.stderr
    return ran


# Numba takes seconds over a process's first function. This process does that once, and forks for each piece of code.
FORKER = """
import gc, io, json, os, sys, traceback
gc.disable()
import numba

numba.njit(lambda: 0)()
for line in sys.stdin:
    folder, code, variables = json.loads(line)
    if os.fork() == 0:
        os.chdir(folder)
        os.environ.update(variables)
        sys.path[0] = folder
        sys.dont_write_bytecode = True
        sys.stdout = io.StringIO()
        try:
            exec(code, {})
        except BaseException:
            traceback.print_exc(file=sys.stdout)
        print(json.dumps(sys.stdout.getvalue()), file=sys.__stdout__, flush=True)
        os._exit(0)
    if status := os.wait()[1]:
        print(json.dumps(f"ended with the status {status}"), flush=True)
"""


@pytest.fixture(scope="module")
def forker():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", FORKER], env=ENVIRONMENT, text=True, **pipes) as process:
        yield process


@pytest.fixture
def output_of(forker, package):
    """Run code in a process that has not yet imported the package."""

    def run(code, **variables):
        print(json.dumps([str(package.parent), code, variables]), file=forker.stdin, flush=True)
        return json.loads(forker.stdout.readline())

    return run


@pytest.fixture
def value_and_cache_hits(output_of):
    return lambda first="", **variables: output_of(first + REPORT, **variables).split()


PARTS = """
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from wordbet.base.compiled import compile_cached, kernel

UNUSED = 0
UNTOUCHED = 9
BASE = 10
DERIVED = BASE + 1
BY_MODULE = 12
INNER = 13
DEFAULT = 14
TABLE = np.zeros(5000, np.int64)
TABLE[2500] = 15

class Pair(NamedTuple):
    low: int; high: int

class Side(IntEnum):
    LEFT = 16

@kernel
def near():
    return far()

@kernel
def far():
    return 17

@kernel
def with_default(value=DEFAULT):
    return value

def instruction(number):
    def emit(context, builder, signature, arguments):
        return context.get_constant(types.int64, number)
    return intrinsic(lambda _: (types.int64(), emit))

emitted = instruction(18)

def _is_inside(position):
    try:
        np.arange(9)[:1][position]
    except Exception:
        return 0
    return 1

is_inside = compile_cached(_is_inside, boundscheck=False)
"""
# For each kernel: what it returns, an edit of PARTS, and its results before and after that.
USES = {
    "untouched": ("UNTOUCHED", "UNUSED = 0", "UNUSED = 100", 9, 9),
    "derived_constant": ("DERIVED", "BASE = 10", "BASE = 20", 11, 21),
    "constant_of_a_module": ("wordbet.game.parts.BY_MODULE", "BY_MODULE = 12", "BY_MODULE = 22", 12, 22),
    "inner_function": ("(lambda: INNER)()", "INNER = 13", "INNER = 23", 13, 23),
    "default_of_a_helper": ("with_default()", "DEFAULT = 14", "DEFAULT = 24", 14, 24),
    "middle_of_an_array": ("TABLE[2500]", "TABLE[2500] = 15", "TABLE[2500] = 25", 15, 25),
    "member_of_an_enum": ("Side.LEFT.value", "LEFT = 16", "LEFT = 26", 16, 26),
    "helper_of_a_helper": ("near()", "return 17", "return 27", 17, 27),
    "closure_of_an_intrinsic": ("emitted()", "instruction(18)", "instruction(28)", 18, 28),
    "options_of_a_helper": ("is_inside(5)", "boundscheck=False", "boundscheck=True", 1, 0),
    "fields_of_an_argument": ("argument.low", "low: int; high: int", "high: int; low: int", 1, 2),
}
CALL_EACH = f"""
import json
from wordbet.game import callers

found = dict()
for name in {list(USES)}:
    caller = getattr(callers, name)
    value = caller(callers.Pair(1, 2) if name == "fields_of_an_argument" else 0)
    found[name] = [value, "kept" if caller.stats.cache_hits else "compiled"]
print(json.dumps(found))
"""


def test_an_edit_compiles_again_just_the_kernels_that_use_what_it_changed(package, output_of):
    callers = "import wordbet.game.parts\nfrom wordbet.game.parts import *\n"
    edited = PARTS
    before, after = {}, {}
    for name, (result, old, new, old_value, new_value) in USES.items():
        callers += f"@kernel\ndef {name}(argument):\n    return {result}\n"
        edited = edited.replace(old, new)
        before[name] = [old_value, "compiled"]
        after[name] = [new_value, "kept" if name == "untouched" else "compiled"]
    (package / "game/callers.py").write_text(callers)
    (package / "game/parts.py").write_text(PARTS)
    assert json.loads(output_of(CALL_EACH)) == before

    (package / "game/parts.py").write_text(edited)
    assert json.loads(output_of(CALL_EACH)) == after

    write_helper(package, 20)
    with (package / "base/errors.py").open("a") as elsewhere:
        elsewhere.write("MORE = 1\n")
    assert json.loads(output_of(CALL_EACH)) == {name: [value, "kept"] for name, (value, _) in after.items()}


def test_an_edit_while_a_process_runs_is_not_taken_for_what_it_compiles(value_and_cache_hits):
    edit = (
        "import pathlib, wordbet.game.caller; helper = pathlib.Path('wordbet/game/helper.py'); "
        "helper.write_text(helper.read_text().replace('return 1', 'return 20')); "
    )
    assert value_and_cache_hits(edit) == ["1", "0"]
    assert value_and_cache_hits() == ["20", "0"]


def test_a_disk_that_takes_the_index_but_not_the_code_leaves_no_old_code_in_use(package, value_and_cache_hits):
    assert value_and_cache_hits() == ["1", "0"]
    write_helper(package, 20)
    assert value_and_cache_hits(SMALL_FILES) == ["20", "0"]
    assert value_and_cache_hits() == ["20", "0"]


def test_with_nowhere_to_write_it_compiles_without_a_cache(package, value_and_cache_hits):
    # Files in the place of folders stop even root.
    (package / "game/__pycache__").touch()
    no_home = str(package / "__init__.py")
    assert value_and_cache_hits(HOME=no_home, XDG_CACHE_HOME=no_home) == ["1", "0"]


def test_a_failed_write_leaves_no_code_of_another_numba_in_use(value_and_cache_hits):
    assert value_and_cache_hits() == ["1", "0"]
    newer = "import numba; numba.__version__ += '.1'; "
    assert value_and_cache_hits(newer + SMALL_FILES) == ["1", "0"]
    assert value_and_cache_hits(newer) == ["1", "0"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_that_a_crash_left_empty_is_replaced(package, value_and_cache_hits, suffix):
    value_and_cache_hits()
    for path in package.rglob(f"*.{suffix}"):
        path.write_bytes(b"")
    assert value_and_cache_hits() == ["1", "0"]
    assert value_and_cache_hits() == ["1", "1"]


def test_installing_the_same_source_again_keeps_the_cache(package, value_and_cache_hits):
    # As Numba 0.62 does it.
    by_time = (
        "import os; from numba.core.caching import InTreeCacheLocator as Locator; "
        "Locator.get_source_stamp = lambda self: os.stat(self._py_file).st_mtime; "
    )
    assert value_and_cache_hits(by_time) == ["1", "0"]
    for path in package.rglob("*.py"):
        os.utime(path, (1e9, 1e9))
    assert value_and_cache_hits(by_time) == ["1", "1"]


def test_a_kernel_follows_its_own_code(package, value_and_cache_hits):
    assert value_and_cache_hits() == ["1", "0"]
    caller = package / "game/caller.py"
    caller.write_text(caller.read_text().replace("return helper()", "return -helper()"))
    assert value_and_cache_hits() == ["-1", "0"]


SCANNER = """
from wordbet.base.scanning.bits import eight_bytes, scanner
from wordbet.game.helper import helper

@scanner
def score(data):
    return helper() + int(eight_bytes(data, 1) >> 56)
"""
SCAN = """
import wordbet.game.helper
from wordbet.base.scanning.bits import as_bytes
from wordbet.game.caller import score
print(int(score(as_bytes(bytes([0, 1, 2, 3, 4, 5, 6, 7, 100, 9])))))
"""
# What a later Numba might do, as replacements in its source. Each makes Wordbet fail at another moment.
OTHER_NUMBAS = {
    "names that are imported or set": {
        r"\bFunctionCache\b": "KernelCache",
        r"\b_nrt = _mapping": "_counted = _mapping",
        r'"_nrt",': '"_counted",',
        r"\b_nrt=False": "_counted=False",
        r"\bmake_array\b": "array_struct",
    },
    "the attribute for the files": {r"\b_cache_file\b": "_files"},
    "the dispatcher's attribute, and the stamp": {r"self\._cache\b": "self._kept", r"\b_source_stamp\b": "_stamp"},
    "the methods that the dispatcher calls": {r"\b(load|save)_overload\b": r"\1_compiled"},
    "their arguments": {
        r"def (load|save)_overload\(self, ": r"def \1_overload(self, reason, ",
        r"\.(load|save)_overload\(": r".\1_overload(None, ",
    },
    "what saving calls": {r"def save\(self, key": "def save(self, reason, key", r"_file\.save\(": "_file.save(None, "},
}
# Python compiles the changed modules in memory, and takes all others as they are installed.
CHANGE_NUMBA = """
import re
from importlib.machinery import SourceFileLoader

unchanged_code = SourceFileLoader.get_code
unused = set(replacements)

def get_code(loader, name):
    if not name.startswith("numba."):
        return unchanged_code(loader, name)
    source = changed = loader.get_source(name)
    for pattern, replacement in replacements.items():
        changed, count = re.subn(pattern, replacement, changed)
        if count:
            unused.discard(pattern)
    return unchanged_code(loader, name) if changed == source else compile(changed, loader.path, "exec")

SourceFileLoader.get_code = get_code
"""


@pytest.fixture(scope="module")
def cached_scanner(tmp_path_factory):
    package = new_package(tmp_path_factory.mktemp("cached"))
    (package / "game/caller.py").write_text(SCANNER)
    assert run_in_new_python(package, SCAN).stdout == "101\n"
    return package


@pytest.mark.parametrize("change", OTHER_NUMBAS)
def test_another_numba_runs_the_current_source(cached_scanner, tmp_path, change):
    package = shutil.copytree(cached_scanner, tmp_path / "wordbet")
    write_helper(package, 20)
    code = f"replacements = {OTHER_NUMBAS[change]!r}\n{CHANGE_NUMBA}{SCAN}assert not unused, unused"
    ran = run_in_new_python(package, code)
    assert ran.stdout == "120\n"
    assert ran.stderr.count(f"Numba {numba.__version__}") <= 1 and "Traceback" not in ran.stderr


def test_a_numba_that_cannot_load_says_so_once_and_runs(package, value_and_cache_hits):
    assert value_and_cache_hits() == ["1", "0"]
    usual = run_in_new_python(package, REPORT)
    assert (usual.stdout, usual.stderr) == ("1 1\n", "")
    ran = run_in_new_python(
        package, "from numba.core.caching import CompileResultCacheImpl as Impl; Impl.rebuild = None; " + REPORT
    )
    assert ran.stdout.split() == ["1", "0"]
    assert ran.stderr.count("compiles its loops again") == 1


def test_this_numba_lets_scanners_do_without_reference_counts():
    assert without_reference_counts() == {"_nrt": False}


def test_workers_start_though_numba_has_moved_a_module():
    code = "import sys; sys.modules['numba.np.arraymath'] = None; import wordbet.server.app.worker_template"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
