from pathlib import Path

from gridbrace.commands.declaration import Argument, Command, Option
from gridbrace.commands.options import USUAL

_OWN = (
    Argument("case", Path, "A MATPOWER case, other network, or study.", "CASE", reads="network"),
    Option("failed", list[str], "The branches that are out, by row or name, as in 7,23.", "LINES"),
    Option("rating_scale", float, "Multiplies every rating."),
    Option("model", str, "DC, or linearised AC.", "dc|ac"),
)

COMMAND = Command(
    "shed",
    "Find the least load shed of a grid with branches out.",
    (*_OWN, *USUAL),
    position=100,
    takes_for_granted="generation is dispatched again at once after any outage, and that "
    "nothing cascades",
    result="ShedResult",
)
