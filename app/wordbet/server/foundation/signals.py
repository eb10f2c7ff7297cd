"""How one process wakes another that waits for a change in the database.

A signal is only a hint to look now. It may be lost, so whoever waits also looks by itself from time to time.
"""

import hashlib
import socket
import sys
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

from sqlalchemy import Engine, text
from sqlalchemy.exc import SQLAlchemyError

_NOTIFY = text("SELECT pg_notify(:channel, :topic)")
# On one machine, so many can listen to a channel at once.
_SEATS = 8
_LONGEST_TOPIC = 256


class Listener:
    """This one hears nothing: it stands in where signals cannot be had."""

    is_deaf = True

    def wait(self, seconds: float) -> list[str]:
        """Return the topics of some signals as soon as there are any, or none once the time is up."""
        time.sleep(seconds)
        return []

    def close(self) -> None:
        pass


class Signals(ABC):
    """Channels and topics are short words of ASCII letters. Nothing here raises."""

    @abstractmethod
    def send(self, channel: str, topic: str) -> None:
        """Call it after the commit, or the listener would look too early."""

    @abstractmethod
    def listen(self, channel: str) -> Listener: ...


def signals_for(engine: Engine) -> Signals:
    if engine.dialect.name == "sqlite":
        return _SocketSignals(engine.url.database or "")
    return _PostgresSignals(engine)


class _SocketSignals(Signals):
    """All that share an SQLite file are on one machine. Linux's abstract sockets leave no file behind after a crash."""

    def __init__(self, database_file: str) -> None:
        self._installation = hashlib.sha256(database_file.encode(errors="replace")).hexdigest()[:16]

    def send(self, channel: str, topic: str) -> None:
        if sys.platform != "linux":
            return
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            for address in self._addresses(channel):
                # Most seats are empty, and a listener that lags behind must not hold us up.
                with suppress(OSError):
                    sender.sendto(topic.encode(), socket.MSG_DONTWAIT, address)

    def listen(self, channel: str) -> Listener:
        if sys.platform == "linux":
            for address in self._addresses(channel):
                with suppress(OSError):
                    return _SocketListener(address)
        return Listener()

    def _addresses(self, channel: str) -> list[str]:
        return [f"\0wordbet-{self._installation}-{channel}-{seat}" for seat in range(_SEATS)]


class _SocketListener(Listener):
    is_deaf = False

    def __init__(self, address: str) -> None:
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        try:
            self._socket.bind(address)
        except OSError:
            self._socket.close()
            raise

    def wait(self, seconds: float) -> list[str]:
        self._socket.settimeout(seconds)
        try:
            return [self._socket.recv(_LONGEST_TOPIC).decode(errors="replace")]
        except (TimeoutError, BlockingIOError):
            return []

    def close(self) -> None:
        self._socket.close()


class _PostgresSignals(Signals):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine.execution_options(isolation_level="AUTOCOMMIT")

    def send(self, channel: str, topic: str) -> None:
        with suppress(SQLAlchemyError), self._engine.connect() as connection:
            connection.execute(_NOTIFY, {"channel": f"wordbet_{channel}", "topic": topic})

    def listen(self, channel: str) -> Listener:
        try:
            return _PostgresListener(self._engine, channel)
        except SQLAlchemyError:
            return Listener()


class _PostgresListener(Listener):
    is_deaf = False

    def __init__(self, engine: Engine, channel: str) -> None:
        self._connection = engine.connect()
        self._driver: Any = self._connection.connection.driver_connection
        # A connection that listens is of no use to anybody else, so it leaves the pool.
        self._connection.detach()
        try:
            self._connection.exec_driver_sql(f'LISTEN "wordbet_{channel}"')
        except SQLAlchemyError:
            self.close()
            raise

    def wait(self, seconds: float) -> list[str]:
        if self.is_deaf:
            return super().wait(seconds)
        try:
            return [notice.payload for notice in self._driver.notifies(timeout=seconds, stop_after=1)]
        except self._driver.Error:
            self.is_deaf = True
            return []

    def close(self) -> None:
        # SQLAlchemy would leave a detached connection to the garbage collector, or try to roll it back.
        self._driver.close()
        self._connection.invalidate()
        self._connection.close()
