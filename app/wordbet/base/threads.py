"""Work on every core, in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_SLICE_STEPS = 1 << 17


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_threads(
    function: Callable[[Task], Result], tasks: Iterable[Task], threads: int | None = None
) -> Iterator[Result]:
    """Like `map`, in order, but reading only one task ahead of the threads.

    An error in reading the tasks comes in its turn too, after the results and errors of those before it.
    """
    threads = threads or min(core_count(), 8)
    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for started in _started(pool, function, tasks):
            pending.append(started)
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _started(
    pool: ThreadPoolExecutor, function: Callable[[Task], Result], tasks: Iterable[Task]
) -> Iterator[Future[Result]]:
    try:
        for task in tasks:
            yield pool.submit(function, task)
    except Exception as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        yield failed


def do_in_threads(function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """Return the result of every task, in order. A single task costs no thread."""
    if len(tasks) < 2:
        return [function(task) for task in tasks]
    with ThreadPoolExecutor(core_count()) as pool:
        return list(pool.map(function, tasks))


def do_in_slices(function: Callable[[slice], object], count: int) -> None:
    """Call `function` for slices that together cover `count` cheap steps."""
    if count <= _SLICE_STEPS:
        function(slice(0, count))
    else:
        do_in_threads(function, [slice(start, start + _SLICE_STEPS) for start in range(0, count, _SLICE_STEPS)])
