from pathlib import Path

from gridbrace.commands.declaration import REQUIRED, Argument, Command
from gridbrace.commands.options import OUTPUT

COMMAND = Command(
    "compare",
    "Set runs of assess and plan side by side.",
    (Argument("folders", list[Path], "Output folders.", "DIR DIR...", REQUIRED), *OUTPUT),
    position=170,
    result="Comparison",
    replies=True,
)
