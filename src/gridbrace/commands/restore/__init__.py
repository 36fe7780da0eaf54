from gridbrace.commands.declaration import Command, Option
from gridbrace.commands.options import PLAN, SOLVER, STUDY, USUAL

_FAILED = Option("failed", list[str], "The lines that are down, as in l35,l52.", "LINES")

COMMAND = Command(
    "restore",
    "Find what to switch when lines are down, and check it in AC.",
    (STUDY, _FAILED, PLAN, *USUAL, SOLVER),
    position=80,
    result="RestoreResult",
)
