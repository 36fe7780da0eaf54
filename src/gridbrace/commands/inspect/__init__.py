from gridbrace.commands.declaration import Command
from gridbrace.commands.options import NETWORK, USUAL

COMMAND = Command(
    "inspect",
    "Show what was read from a network, and any doubts.",
    (NETWORK, *USUAL),
    position=10,
    result="InspectResult",
)
