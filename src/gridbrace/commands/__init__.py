"""One package a command. Each declares itself as ``COMMAND``, and is found here by being one."""

import importlib
import pkgutil
from functools import cache

from gridbrace.commands.declaration import Command


@cache
def declared() -> dict[str, Command]:
    """By name, in the order that ``--help`` lists them."""
    packages = (found.name for found in pkgutil.iter_modules(__path__) if found.ispkg)
    commands = [importlib.import_module(f"{__name__}.{name}").COMMAND for name in packages]
    return {one.name: one for one in sorted(commands, key=lambda one: one.position)}
