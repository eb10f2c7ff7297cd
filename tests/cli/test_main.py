"""What the command line loads before a command runs."""

import json
import subprocess
import sys

import typer

from wordbet.cli import main

RUN_AND_LIST_MODULES = """
import atexit, json, sys
atexit.register(lambda: print(json.dumps(list(sys.modules))))
from wordbet.cli.main import main
main()
"""


def modules_loaded_by(*arguments):
    result = subprocess.run([sys.executable, "-c", RUN_AND_LIST_MODULES, *arguments], capture_output=True, text=True)
    return set(json.loads(result.stdout.splitlines()[-1]))


def commands_of(app):
    return typer.main.get_command(app).commands


def test_help_imports_every_command_and_nothing_heavy():
    loaded = modules_loaded_by("--help")
    assert {"wordbet.cli.server.serve", "wordbet.cli.submissions.score"} <= loaded
    assert not loaded & {"numpy", "numba", "sqlalchemy", "fastapi", "httpx", "pyarrow"}


def test_a_command_imports_no_other_command():
    loaded = modules_loaded_by("score", "--help")
    in_panels = {name for name in loaded if name.startswith("wordbet.cli.") and name.count(".") == 3}
    assert in_panels == {"wordbet.cli.submissions.score"}


def test_every_command_is_found_without_loading_them_all():
    everything = commands_of(main.build_app()).keys()
    for name in everything:
        assert {name} <= commands_of(main.build_app(name)).keys() < everything, name


def test_a_mistyped_command_is_held_against_them_all():
    assert {"serve", "validate"} <= commands_of(main.build_app("scor")).keys()


def test_garbage_is_collected_while_a_command_runs():
    code = "import gc; from wordbet.cli.main import main\ntry: main()\nfinally: print(gc.isenabled())"
    command = [sys.executable, "-c", code, "status", "some-id", "--server", "not-a-url"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert "must be a URL" in result.stderr
    assert result.stdout.strip() == "True"
