from pathlib import Path

from gridbrace.commands.declaration import Command, Option
from gridbrace.commands.options import SOLVER, STOPPING, STUDY, USUAL, WORKERS

_METHOD = Option("method", str, "All years together, or one at a time.", "joint|yearly", "joint")
_PLAN = Option("plan", Path, "Score this plan, and choose none.", "FILE")

COMMAND = Command(
    "expand",
    "Site wind and solar, and size the substation.",
    (STUDY, _METHOD, _PLAN, *STOPPING, *USUAL, SOLVER, WORKERS),
    position=120,
    result="ExpandResult",
    saves_plan=True,
)
