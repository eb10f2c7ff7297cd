"""The rule of `make quick`: a test is left out just as it would start a server or a browser, or use a socket.

So no list or mark has to be kept true.
"""

import re
import socket
import subprocess

REASON = "starts a server, a browser or the network"
# How a forked `wordbet` says that it would have used a socket.
EXIT_CODE = 97

_SERVING_COMMAND = re.compile(r"\bwordbet (serve|serve-model|demo)\b")

is_on = False


def leave_out():
    """In a quick run, end the present test without a result."""
    if is_on:
        # Late, since each forked `wordbet` imports this file.
        import pytest

        pytest.skip(REASON)


def turn_on(stop=leave_out):
    """From now on, call `stop` before a host is looked up, a socket is used, or a program is started to serve."""
    global is_on
    is_on = True

    def guarded(function):
        def call(*arguments, **options):
            # Unix sockets are how `multiprocessing` reaches its own processes.
            is_unix = arguments and getattr(arguments[0], "family", None) == socket.AF_UNIX
            if not is_unix:
                stop()
            return function(*arguments, **options)

        return call

    for name in ("listen", "connect", "connect_ex", "sendto"):
        setattr(socket.socket, name, guarded(getattr(socket.socket, name)))
    socket.getaddrinfo = guarded(socket.getaddrinfo)

    start = subprocess.Popen.__init__

    def guarded_start(process, args, *arguments, **options):
        command = " ".join(map(str, args)) if isinstance(args, list | tuple) else str(args)
        if _SERVING_COMMAND.search(command):
            stop()
        start(process, args, *arguments, **options)

    subprocess.Popen.__init__ = guarded_start
