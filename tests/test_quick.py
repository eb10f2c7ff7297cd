"""The rule of `make quick`, in a process of its own since it cannot be turned off."""

import subprocess
import sys
from pathlib import Path

import pytest

GUARDED = """
import socket, subprocess, sys
from tests import quick

quick.turn_on(stop=lambda: sys.exit("left out"))
exec(sys.stdin.read())
"""
OWN_PORT = "own = socket.socket(); own.bind(('127.0.0.1', 0)); address = own.getsockname(); "


@pytest.mark.parametrize(
    ("code", "is_left_out"),
    [
        (OWN_PORT + "own.listen()", True),
        (OWN_PORT + "socket.socket().connect(address)", True),
        (OWN_PORT + "socket.socket().connect_ex(address)", True),
        ("socket.getaddrinfo('127.0.0.1', None)", True),
        ("subprocess.run([sys.executable, '-m', 'wordbet', 'serve-model', '--help'])", True),
        ("subprocess.run(['sh', '-c', 'true || wordbet serve'])", True),
        ("subprocess.run(['sh', '-c', 'true || wordbet score'])", False),
        ("own = socket.socket(socket.AF_UNIX); own.bind(sys.argv[1]); own.listen()", False),
    ],
)
def test_what_is_left_out(code, is_left_out, tmp_path_factory):
    command = [sys.executable, "-c", GUARDED, tmp_path_factory.mktemp("q") / "socket"]
    ran = subprocess.run(command, input=code, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert ran.stderr == ("left out\n" if is_left_out else "")
