"""A connection to a checked address, on which every request has a deadline."""

import errno
import io
import os
import selectors
import socket
import ssl
import time
from collections.abc import Callable
from http.client import HTTPConnection
from typing import Any, TypeVar

from wordbet.betservice.addresses import AddressPolicy, ServiceUrl

Result = TypeVar("Result")

PULSE_SECONDS = 0.5
_CONNECT_SECONDS = 5


class CheckedConnection(HTTPConnection):
    """A connection that reaches only the addresses that its policy allows, and gives up at its `deadline`.

    It knows no proxy and no redirect. `pulse` is called during every wait, and may raise.
    """

    def __init__(self, url: ServiceUrl, policy: AddressPolicy, pulse: Callable[[], None]) -> None:
        self.default_port = 443 if url.secure else 80
        super().__init__(url.host, url.port)
        self.deadline = 0.0
        self._secure = url.secure
        self._policy = policy
        self._pulse = pulse
        self._last_pulse = time.monotonic()

    def connect(self) -> None:
        """Check the host's addresses, and connect to the first that answers."""
        addresses = self._policy.check_host(self.host)
        for tried, address in enumerate(addresses):
            addresses_left = len(addresses) - tried
            seconds_left = self.deadline - time.monotonic()
            # A dead address must leave time for the next.
            seconds = min(_CONNECT_SECONDS, seconds_left / addresses_left)
            try:
                opened = self._open(address, time.monotonic() + seconds)
                break
            except OSError:
                if addresses_left == 1:
                    raise
        if self._secure:
            tls = ssl.create_default_context()
            opened = tls.wrap_socket(opened, server_hostname=self.host, do_handshake_on_connect=False)
        self.sock = _PatientSocket(opened, self)
        if isinstance(opened, ssl.SSLSocket):
            self.patiently(opened.do_handshake)

    def patiently(self, step: Callable[..., Result], *arguments: Any) -> Result:
        """Repeat a socket call, which waits for one pulse at most, until it succeeds or the deadline passes."""
        while True:
            self._tick(self.deadline)
            try:
                return step(*arguments)
            except TimeoutError as error:
                if error.errno:  # The system gave the connection up.
                    raise

    def _open(self, address: str, deadline: float) -> socket.socket:
        opened = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET)
        try:
            opened.setblocking(False)
            code = opened.connect_ex((address, self.port))
            if code in (errno.EINPROGRESS, errno.EWOULDBLOCK):
                with selectors.DefaultSelector() as selector:
                    selector.register(opened, selectors.EVENT_WRITE)
                    while not selector.select(PULSE_SECONDS):
                        self._tick(deadline)
                code = opened.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
            if code:
                raise OSError(code, os.strerror(code))
            opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            opened.settimeout(PULSE_SECONDS)
        except BaseException:
            opened.close()
            raise
        return opened

    def _tick(self, deadline: float) -> None:
        """Raise TimeoutError after the deadline; until then, call `pulse` when it is due."""
        now = time.monotonic()
        if now > deadline:
            raise TimeoutError
        if now - self._last_pulse >= PULSE_SECONDS:
            self._last_pulse = now
            self._pulse()


class _PatientSocket:
    """As much of a socket as `http.client` uses."""

    def __init__(self, opened: socket.socket, connection: CheckedConnection) -> None:
        self._socket = opened
        self._connection = connection

    def sendall(self, data: bytes) -> None:
        left = memoryview(data)
        while left:
            sent = self._connection.patiently(self._socket.send, left)
            left = left[sent:]

    def makefile(self, mode: str) -> io.BufferedReader:
        return io.BufferedReader(_PatientReader(self._socket, self._connection))

    def close(self) -> None:
        self._socket.close()


class _PatientReader(io.RawIOBase):
    def __init__(self, opened: socket.socket, connection: CheckedConnection) -> None:
        self._socket = opened
        self._connection = connection
        # While this file is open, closing the socket waits: a last reply is read after its connection is closed.
        self._hold = opened.makefile("rb", buffering=0)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._connection.patiently(self._socket.recv_into, buffer)

    def close(self) -> None:
        self._hold.close()
        super().close()
