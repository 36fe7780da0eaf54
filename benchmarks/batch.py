"""Workers, memory over many feeders and many storms, and start-up. About 15 minutes."""

import subprocess
import sys
import tempfile
from pathlib import Path

from common import command, show, timed

import gridbrace

STUDY = gridbrace.load_example("ieee123")


def batch(feeders, workers):
    """Plans of the 123-node study, each on storms of its own."""
    with tempfile.TemporaryDirectory() as folder:
        rows = "".join(f"f{k},{STUDY.network.file},{k}\n" for k in range(feeders))
        (listed := Path(folder, "feeders.csv")).write_text(f"feeder,file,sampling.seed\n{rows}")
        return command("batch", listed, "--example", "ieee123", "--workers", workers)


def workers():
    batch(1, 1)
    one, two = batch(24, 1), batch(24, 2)
    assert one.result["feeders"] == two.result["feeders"]
    show("24 feeders on one worker (s)", one.seconds)
    show("  over two workers", one.seconds / two.seconds, at_least=1.7)


def memory():
    """On one worker, so that all the work is in the process that is measured."""
    few, many = batch(10, 1), batch(100, 1)
    show("100 feeders on one worker (s)", many.seconds)
    show("  peak memory (GiB)", many.peak_gib)
    show("  over that of 10 feeders", many.peak_gib / few.peak_gib, at_most=1.15)


def states():
    for name in ("assess", "plan"):
        run = command(name, "--example", "ieee123", "--set", "sampling.trials=100000")
        show(f"{name} on {run.result['states']:,} storms (s)", run.seconds)
        show("  peak memory (GiB)", run.peak_gib, at_most=2)


def start_up():
    for flag in ("--help", "--version"):
        line = [sys.executable, "-m", "gridbrace", flag]
        seconds = timed(lambda line=line: subprocess.check_output(line), 3)[0]
        show(f"{flag} (s)", seconds, at_most=0.5)


if __name__ == "__main__":
    for part in (start_up, workers, memory, states):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
