from pathlib import Path

from gridbrace.commands.declaration import REQUIRED, Command, Option
from gridbrace.commands.options import EXAMPLE, JSON, NETWORK, SET

_OUT = Option("out", Path, "The folder to write.", "DIR", REQUIRED)

COMMAND = Command(
    "convert",
    "Write a network as CSV tables that you can edit.",
    (_OUT, NETWORK, EXAMPLE, SET, JSON),
    position=40,
    replies=True,
)
