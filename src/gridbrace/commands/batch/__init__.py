from pathlib import Path

from gridbrace.commands.declaration import Argument, Command, Option
from gridbrace.commands.options import METHOD, SCHEDULER, SOLVER, STOPPING, USUAL

_FILES = "The template, and then networks, studies, patterns for them, or a table of them."
_OWN = (
    Argument("files", list[Path], _FILES, "STUDY FEEDERS..."),
    Option("run", str, "By default plan, if there is anything to buy.", "assess|plan"),
    Option("budget", float, "Divide this among the feeders."),
)
_WORKERS = Option("workers", int, "Feeders to run at once; by default one a core.", "N")

COMMAND = Command(
    "batch",
    "Assess or plan many feeders, and rank them.\n\n"
    "With --out, it goes on from an earlier run that was cut short.",
    (*_OWN, METHOD, *STOPPING, *USUAL, SOLVER, _WORKERS, SCHEDULER),
    position=160,
    result="BatchResult",
    resumes=True,
    replies=True,
)
