from gridbrace.commands.declaration import Command
from gridbrace.commands.options import PLAN, STUDY, USUAL

COMMAND = Command(
    "maintain",
    "Find the best age at which to replace each type of unit.",
    (STUDY, PLAN, *USUAL),
    position=130,
    takes_for_granted="units fail independently, and that a replaced unit is as good as new",
    result="MaintainResult",
)
