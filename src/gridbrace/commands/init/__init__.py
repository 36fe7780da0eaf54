from pathlib import Path

from gridbrace.commands.declaration import REQUIRED, Argument, Command, Option
from gridbrace.commands.options import JSON

_NETWORK = Argument("network", Path, "The network's file or folder.", default=REQUIRED)
_OUT = Option("out", Path, "The study to write.", "FILE", Path("study.yaml"))
_MODEL = Option("model", str, "field, the default, or paper.", "MODEL")

COMMAND = Command(
    "init",
    "Write a study for a network, ready to run and to edit.",
    (_NETWORK, _OUT, _MODEL, JSON),
    position=20,
    replies=True,
)
