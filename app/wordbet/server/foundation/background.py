"""Slow work that many readers may want at once, such as all the scores after an exclusion.

A request never does it, nor holds a thread while it waits: it gives up, and starts again once the work is done.
"""

import logging
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar

# Whoever sets this handles `NotReady`.
can_start_again: ContextVar[bool] = ContextVar("can_start_again", default=False)

_threads = ThreadPoolExecutor(2, thread_name_prefix="background")
# Long work has a thread to itself, so that no short work queues behind it.
_long_thread = ThreadPoolExecutor(1, thread_name_prefix="background-long")
_under_way: dict[Hashable, Future[object]] = {}
_lock = threading.Lock()
_log = logging.getLogger(__name__)


class NotReady(Exception):
    def __init__(self, work: Future[object]) -> None:
        self.work = work


def have_done(work: Callable[[], object], *, key: Hashable, is_long: bool = False) -> None:
    """Do work that fills a cache. In a request, raise `NotReady` instead, and have it done once for each key."""
    if not can_start_again.get():
        work()
        return
    raise NotReady(start(work, key=key, is_long=is_long))


def start(work: Callable[[], object], *, key: Hashable, is_long: bool = False) -> Future[object]:
    """Have work done in the background, unless that of this key is under way."""

    def work_and_forget() -> None:
        try:
            work()
        except Exception:
            _log.exception("Work in the background failed")  # Perhaps nobody waits for it.
            raise
        finally:
            with _lock:
                del _under_way[key]

    with _lock:
        if key not in _under_way:
            threads = _long_thread if is_long else _threads
            _under_way[key] = threads.submit(work_and_forget)
        return _under_way[key]
