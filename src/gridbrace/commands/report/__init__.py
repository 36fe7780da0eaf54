from pathlib import Path

from gridbrace.commands.declaration import REQUIRED, Argument, Command
from gridbrace.commands.options import JSON

COMMAND = Command(
    "report",
    "Rebuild report.html from a stored result.",
    (Argument("folder", Path, "An output folder.", "DIR", REQUIRED), JSON),
    position=180,
    replies=True,
)
