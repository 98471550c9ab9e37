"""Threads that change no digit, and a count of work that does not look at the clock."""

import contextvars
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from trialsize.design import _progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class TooMuchWork(Exception):
    """The computation would pass its limit of work or memory."""


class Meter:
    """Counts work in units of about a nanosecond of one core, from array sizes alone.

    The total does not depend on the order of the charges, so whether it passes the limit does not
    depend on the threads or the load.
    """

    def __init__(self, limit: float, parent: "Meter | None" = None) -> None:
        self.limit = limit
        self.spent = 0
        self._parent = parent
        self._lock = threading.Lock()

    def charge(self, work: float) -> None:
        with self._lock:
            self.spent += int(work)
        if self._parent is not None:
            self._parent.charge(work)
        elif self.spent > self.limit:
            raise TooMuchWork
        else:
            _progress.step()


class Workers:
    """At most ``threads`` threads at a time, the caller's among them, however calls nest.

    Threads last for one ``map``, so a forked child inherits no broken pool.
    """

    def __init__(self, threads: int | None = None) -> None:
        if threads is None:
            affinity = getattr(os, "sched_getaffinity", None)
            threads = len(affinity(0)) if affinity else os.cpu_count() or 1
        self._spare = threading.Semaphore(threads - 1)
        self._interrupt: BaseException | None = None

    def map(
        self, function: Callable[[Item], Outcome], items: Sequence[Item], parallel: bool = True
    ) -> list[Outcome]:
        """The function's values in the order of the items."""
        outcomes: list[Any] = [None] * len(items)
        waiting = list(reversed(range(len(items))))
        errors: list[BaseException] = []
        helpers: list[threading.Thread] = []

        def work(recruit: bool) -> None:
            try:
                while not errors and self._interrupt is None:
                    try:
                        index = waiting.pop()
                    except IndexError:
                        return
                    for _ in range(len(waiting) if recruit else 0):
                        if not self._spare.acquire(blocking=False):
                            break
                        context = contextvars.copy_context()
                        thread = threading.Thread(target=context.run, args=(assist,), daemon=True)
                        helpers.append(thread)
                        thread.start()
                    outcomes[index] = function(items[index])
            except Exception as error:
                errors.append(error)
            except BaseException as interrupt:
                self._interrupt = interrupt

        def assist() -> None:
            work(recruit=False)
            self._spare.release()

        work(recruit=parallel)
        try:
            for thread in helpers:
                thread.join()
        except BaseException as interrupt:
            self._interrupt = interrupt
        if self._interrupt is not None:
            raise self._interrupt
        if errors:
            raise errors[0]
        return outcomes
