from gridbrace.commands.declaration import Command
from gridbrace.commands.options import SCORED_PLAN, SOLVER, STOPPING, STUDY, USUAL, WORKERS

COMMAND = Command(
    "defend",
    "Choose the transmission lines to harden and to build.",
    (STUDY, SCORED_PLAN, *STOPPING, *USUAL, SOLVER, WORKERS),
    position=110,
    takes_for_granted="generation is dispatched again at once after any outage, and that "
    "nothing cascades",
    result="DefendResult",
    saves_plan=True,
)
