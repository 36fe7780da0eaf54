"""The command line: each command is a thin shell over the public function of its name."""

import gc
import os

from gridbrace.cli.app import app

__all__ = ["app", "main"]


def main() -> None:
    # The threads are ours to use; a BLAS pool would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most objects are the libraries' own and never die; looking through them costs half a second.
    gc.set_threshold(100_000)
    try:
        app(prog_name="gridbrace")
    finally:
        gc.freeze()
