from pathlib import Path

from gridbrace.commands.declaration import Command, Option
from gridbrace.commands.options import COMPUTING, PLAN, STUDY, USUAL

_DAMAGE = Option("damage", Path, "A table of damage states, in place of sampling.", "FILE")

COMMAND = Command(
    "assess",
    "Measure the risk today, or with a plan.",
    (STUDY, PLAN, _DAMAGE, *USUAL, *COMPUTING),
    position=60,
    result="AssessResult",
)
