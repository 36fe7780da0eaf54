from gridbrace.commands.declaration import Command
from gridbrace.commands.options import SOLVER, STOPPING, STUDY, USUAL

COMMAND = Command(
    "prepare",
    "Form safe islands before a storm that is forecast.",
    (STUDY, *STOPPING, *USUAL, SOLVER),
    position=90,
    takes_for_granted="a failed line isolates itself, and that loads can be shed one by one",
    result="PrepareResult",
)
