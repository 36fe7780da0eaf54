from gridbrace.commands.declaration import Command, Option
from gridbrace.commands.options import SCORED_PLAN, SOLVER, STOPPING, STUDY, USUAL, WORKERS

_METHOD = Option("method", str, "All years together, or one at a time.", "joint|yearly", "joint")

COMMAND = Command(
    "expand",
    "Site wind and solar, and size the substation.",
    (STUDY, _METHOD, SCORED_PLAN, *STOPPING, *USUAL, SOLVER, WORKERS),
    position=120,
    takes_for_granted="the network stays whole, and that the units feed it whenever they can",
    result="ExpandResult",
    saves_plan=True,
)
