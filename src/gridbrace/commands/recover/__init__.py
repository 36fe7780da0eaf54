from gridbrace.commands.declaration import REQUIRED, Command, Option
from gridbrace.commands.options import OUTPUT

_FAILING = "Of each line, an hour; or several, as in 0.5,1."
_MENDING = "Of each crew, an hour; or a range, as in 0.1:0.5:0.1."
_OWN = (
    Option("lines", int, "The lines that may fail.", "N", REQUIRED),
    Option("failure_rate", str, _FAILING, "RATES", REQUIRED),
    Option("repair_rate", str, _MENDING, "RATES", REQUIRED),
    Option("crews", str, "A number, or a range such as 1-6.", "N"),
    Option("damaged", int, "The lines to clear once the storm ends.", "N"),
    Option("target_hours", float, "Find the fewest crews that keep a line out no longer."),
    Option("target_clear_hours", float, "Find the fewest crews that clear the damage so soon."),
)

COMMAND = Command(
    "recover",
    "Find how long lines stay out, and how many crews are needed.",
    (*_OWN, *OUTPUT),
    position=140,
    takes_for_granted="lines fail and are mended at steady rates, and that crews do not travel",
    result="RecoverResult",
)
