"""Talking to the engine's process.

The engine changes directory, keeps settings across ``Clear``, writes files and can crash or hang.
In its own process and a scratch folder, none of that reaches the caller.
"""

import pickle
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from gridbrace.errors import GridbraceError

TIME_LIMIT_S = 300.0


class EngineError(GridbraceError):
    def __init__(self, message: str, command: int | None = None) -> None:
        super().__init__(message)
        self.command = command
        """The position of the command at fault, where one is."""


class Engine:
    """One engine process, for the length of a ``with`` block."""

    def __init__(self, time_limit_s: float = TIME_LIMIT_S) -> None:
        self._time_limit_s = time_limit_s
        self._scratch = tempfile.TemporaryDirectory(prefix="gridbrace-", ignore_cleanup_errors=True)
        # The package may be importable only through the caller's own search path.
        start = "import sys; sys.path.append(sys.argv[1]); "
        # The engine's wrapper would load pandas, which doubles its start-up and is not used.
        start += "sys.modules['pandas'] = None; import gridbrace.opendss.worker as w"
        self._process = subprocess.Popen(
            [sys.executable, "-c", f"{start}; w.serve()", str(Path(__file__).parents[2])],
            cwd=self._scratch.name,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Ctrl-C is for the caller to act on.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self._process.kill()
        self._process.communicate()
        self._scratch.cleanup()

    def call(self, request: str, *arguments: object) -> Any:
        """Run one of the worker's requests and return its answer."""
        process = self._process
        assert process.stdin and process.stdout
        late = threading.Event()

        def give_up() -> None:
            late.set()
            process.kill()

        timer = threading.Timer(self._time_limit_s, give_up)
        timer.start()
        try:
            pickle.dump((request, arguments), process.stdin)
            process.stdin.flush()
            failure, answer = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            if late.is_set():
                raise EngineError(f"OpenDSS took over {self._time_limit_s:g} s") from None
            raise EngineError(f"OpenDSS crashed (status {process.wait()})") from None
        finally:
            timer.cancel()
        if failure is not None:
            raise EngineError(failure, answer)
        return answer
