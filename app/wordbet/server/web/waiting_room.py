"""Where connected models wait for their next request. However many they are, one thread listens for them all."""

import asyncio
import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from weakref import WeakValueDictionary

from wordbet.server.foundation.signals import Listener
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.live import relayed_requests
from wordbet.server.web.calls import Call

_log = logging.getLogger(__name__)
# One query for the whole room finds the runs that have ended, and makes up for any lost signal.
_SECONDS_BETWEEN_ROLL_CALLS = 0.25
# The thread outlasts the moments between a lab's calls.
_IDLE_SECONDS = 5


class Seat:
    """One call's place. It remembers being woken until the call next waits."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._woken = asyncio.Event()

    async def wait(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._woken.wait()
        self._woken.clear()

    def wake(self) -> None:
        """From any thread."""
        self._loop.call_soon_threadsafe(self._woken.set)


class WaitingRoom:
    def __init__(self, site: Site) -> None:
        self._site = site
        # By submission id.
        self._seats: defaultdict[str, set[Seat]] = defaultdict(set)
        self._last_used = 0.0
        self._is_attended = False
        self._lock = threading.Lock()
        self._desks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    @contextmanager
    def seat(self, submission_id: str) -> Iterator[Seat]:
        """Take the seat before looking for a request, so that none can come unnoticed in between."""
        seat = Seat()
        with self._lock:
            self._seats[submission_id].add(seat)
            if not self._is_attended:
                self._is_attended = True
                threading.Thread(target=self._attend, daemon=True, name="waiting-room").start()
        try:
            yield seat
        finally:
            with self._lock:
                self._last_used = time.monotonic()
                self._seats[submission_id].remove(seat)
                if not self._seats[submission_id]:
                    del self._seats[submission_id]

    def desk_of(self, team_id: str) -> asyncio.Lock:
        """Return the lock under which this team hands in a large reply."""
        return self._desks.setdefault(team_id, asyncio.Lock())

    def _attend(self) -> None:
        listener = Listener()
        while self._stays_open():
            if listener.is_deaf:
                listener.close()
                listener = self._site.signals.listen(relayed_requests.LABS_CHANNEL)
            end = time.monotonic() + _SECONDS_BETWEEN_ROLL_CALLS
            while (seconds_left := end - time.monotonic()) > 0:
                self._wake(listener.wait(seconds_left))
            self._call_the_roll()
        listener.close()

    def _stays_open(self) -> bool:
        with self._lock:
            self._is_attended = bool(self._seats) or time.monotonic() < self._last_used + _IDLE_SECONDS
            return self._is_attended

    def _call_the_roll(self) -> None:
        with self._lock:
            waiting = list(self._seats)
        try:
            if waiting:
                self._wake(relayed_requests.with_news(self._site, waiting))
        except Exception as error:
            _log.warning("waiting labs not looked after; it will be tried again", exc_info=error)

    def _wake(self, submission_ids: Iterable[str]) -> None:
        with self._lock:
            for submission_id in submission_ids:
                for seat in self._seats.get(submission_id, ()):
                    seat.wake()


def waiting_room_of(call: Call) -> WaitingRoom:
    return call.request.app.state.waiting_room
