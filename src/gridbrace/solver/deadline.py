"""Stopping a search with the best that it has so far."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Deadline:
    """A time limit, and Ctrl-C, as a reason to stop with the best so far."""

    def __init__(self, seconds: float | None = None) -> None:
        self._start = time.monotonic()
        self._limit_s = math.inf if seconds is None else seconds
        self.stopped = ""

    @property
    def left_s(self) -> float:
        return max(self._limit_s - (time.monotonic() - self._start), 0.0)

    def check(self) -> None:
        if self.stopped or not self.left_s:
            raise TimeoutError

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, TimeoutError) as stop:
            is_late = isinstance(stop, TimeoutError)
            self.stopped = self.stopped or ("time limit" if is_late else "interrupted")
