"""Other processes: this machine's, or those of a Dask cluster."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from gridbrace import progress
from gridbrace._version import __version__
from gridbrace.errors import GridbraceError, refuse
from gridbrace.parallel import using_workers

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")
CONNECT_S, WORKERLESS_S = 5.0, 60.0
_POLL_S = 0.25
_TRIES = 2


class WorkerLostError(GridbraceError):
    """Each worker that took the task died."""


class WorkerPool(Protocol):
    """Runs ``work(piece)`` elsewhere, each on one thread."""

    is_remote: bool

    def has_room(self) -> bool: ...

    def start(self, key: int, work: Callable[[Any], Any], piece: Any) -> None: ...

    def finished(self) -> tuple[int, Any]:
        """Waits for any one. A task that kills its workers gives a ``WorkerLostError``."""


def _alone(version: str, work: Callable[[Piece], Outcome], piece: Piece) -> Outcome:
    if version != __version__:
        raise GridbraceError(f"a worker has gridbrace {__version__}, and this machine {version}")
    with using_workers(1):
        return work(piece)


class _Processes:
    """Each has a pool of its own, so that a death is laid at the right task's door."""

    is_remote = False

    def __init__(self, count: int) -> None:
        self._count, self._idle = count, list[Any]()
        self._running: dict[Future[Any], tuple[Any, int, tuple[Any, ...], int]] = {}

    def has_room(self) -> bool:
        return len(self._running) < self._count

    def start(self, key: int, work: Callable[[Any], Any], piece: Any, tries: int = 1) -> None:
        from loky import ProcessPoolExecutor

        executor = (
            self._idle.pop()
            if self._idle
            else ProcessPoolExecutor(
                1, env={"OPENBLAS_NUM_THREADS": "1"}, initializer=_ignore_ctrl_c
            )
        )
        self._running[executor.submit(_alone, __version__, work, piece)] = (
            executor,
            key,
            (work, piece),
            tries,
        )

    def finished(self) -> tuple[int, Any]:
        from loky import BrokenProcessPool

        while True:
            for future in wait(self._running, _POLL_S, "FIRST_COMPLETED").done:
                executor, key, task, tries = self._running.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    self._idle.append(executor)
                    return key, future.result()
                executor.shutdown(wait=False)
                if tries == _TRIES:
                    return key, WorkerLostError("its worker died twice, perhaps for lack of memory")
                self.start(key, task[0], task[1], tries + 1)

    def close(self) -> None:
        for executor in [*self._idle, *(own[0] for own in self._running.values())]:
            executor.shutdown(kill_workers=True)


def _ignore_ctrl_c() -> None:
    """It is for the main process to act on. And if that dies, a worker has no more to do."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()


class _Dask:
    """The scheduler itself runs a lost worker's tasks again."""

    is_remote = True

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            remedy = "In the clone of gridbrace, run: pip install '.[cluster]'"
            raise refuse("scheduler", "Dask is not installed", remedy) from None
        try:
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            cause = f"no Dask scheduler answers at {address} ({str(error).splitlines()[0]})"
            raise refuse("scheduler", cause, "Start one with 'dask scheduler'.") from None
        self._address, self._running = address, dict[int, Any]()
        self._threads, self._seen_at, self._counted_at = 0, time.monotonic(), 0.0
        self._count_threads()

    def has_room(self) -> bool:
        return len(self._running) < max(2 * self._threads, 1)

    def start(self, key: int, work: Callable[[Any], Any], piece: Any) -> None:
        # As bytes, so that Dask does not search the piece for tasks of its own.
        task = pickle.dumps((__version__, work, piece), pickle.HIGHEST_PROTOCOL)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._running[key] = self._client.submit(_unpacked, task, pure=False)

    def finished(self) -> tuple[int, Any]:
        import distributed

        while True:
            for key, future in self._running.items():
                if future.done():
                    del self._running[key]
                    try:
                        return key, future.result()
                    except distributed.KilledWorker:
                        return key, WorkerLostError("each worker that took it died")
                    except (CancelledError, OSError) as error:
                        raise GridbraceError(
                            f"the scheduler at {self._address} was lost"
                        ) from error
                    except ImportError as error:
                        raise GridbraceError(f"a worker lacks gridbrace: {error}") from error
            time.sleep(_POLL_S / 10)
            if time.monotonic() - self._counted_at > _POLL_S:
                self._count_threads()

    def _count_threads(self) -> None:
        self._counted_at = time.monotonic()
        try:
            self._threads = sum(self._client.nthreads().values())
        except (OSError, AttributeError, RuntimeError) as error:
            raise GridbraceError(f"the scheduler at {self._address} was lost") from error
        if self._threads:
            self._seen_at = time.monotonic()
        elif time.monotonic() - self._seen_at > WORKERLESS_S:
            raise GridbraceError(
                f"the scheduler at {self._address} has no workers; start some with 'dask worker'"
            )
        else:
            progress.advance(None, "waiting for a worker")

    def close(self) -> None:
        self._client.close()


def _unpacked(task: bytes) -> Any:
    return _alone(*pickle.loads(task))


_cluster: ContextVar[WorkerPool | None] = ContextVar("cluster", default=None)


@contextmanager
def worker_pool(scheduler: str | None, processes: int = 1) -> Iterator[WorkerPool | None]:
    """``None`` where the work is best done in this process."""
    pool = _Dask(scheduler) if scheduler else _Processes(processes) if processes > 1 else None
    try:
        yield pool
    finally:
        if pool:
            pool.close()


@contextmanager
def using_scheduler(address: str | None) -> Iterator[None]:
    """In the block, large samples go to this cluster."""
    with worker_pool(address) as pool:
        token = _cluster.set(pool)
        try:
            yield
        finally:
            _cluster.reset(token)


def in_order(
    work: Callable[[Piece], Outcome], pieces: Iterable[Piece], *, is_large: bool
) -> Iterator[Outcome]:
    """``map(work, pieces)``; on the cluster, if there is one and the work is large."""
    if not is_large or (pool := _cluster.get()) is None:
        yield from map(work, pieces)
        return
    waiting, done, rest = deque[int](), dict[int, Any](), enumerate(pieces)
    while True:
        while pool.has_room() and (following := next(rest, None)):
            pool.start(following[0], work, following[1])
            waiting.append(following[0])
        if not waiting:
            return
        key, outcome = pool.finished()
        done[key] = outcome
        if isinstance(done[key], WorkerLostError):
            raise GridbraceError(f"a part of the sample could not be scored: {done[key]}")
        while waiting and waiting[0] in done:
            yield done.pop(waiting.popleft())
