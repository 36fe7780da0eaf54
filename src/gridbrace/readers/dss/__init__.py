"""OpenDSS models, read through the real engine."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from gridbrace.errors import InputError, refuse
from gridbrace.network.model import Network
from gridbrace.opendss.engine import Engine, EngineError
from gridbrace.opendss.model import AcModel
from gridbrace.readers.coordinates import with_coordinates
from gridbrace.readers.dss.convert import Converter
from gridbrace.readers.dss.script import DssCommand, flatten
from gridbrace.readers.text import reading


def read_opendss(path: Path) -> tuple[Network, AcModel]:
    """The network, and the commands that rebuild the user's own model for AC power flow."""
    script: list[DssCommand] = []
    try:
        with Engine() as engine:
            script, places = flatten(path, *engine.call("vocabulary"))
            engine.call("run", [command.text for command in script])
            circuit = engine.call("circuit")
    except EngineError as error:
        if error.command is None:
            raise refuse(path, f"the model could not be read: {error}") from None
        raise refuse(script[error.command].place, f"OpenDSS says: {error}") from None
    converter = Converter(circuit, path)
    network = with_coordinates(converter.network(), places)
    return network, converter.ac_model([command.text for command in script])


def files_of_model(path: Path, code_page: str | None) -> list[Path]:
    """Every file that the master leads to, as far as it can be followed."""
    with reading(code_page) as record, suppress(InputError):
        flatten(path, *_vocabulary())
    return list(record.sha256)


@cache
def _vocabulary() -> tuple[list[str], list[str]]:
    with Engine() as engine:
        commands, options = engine.call("vocabulary")
    return commands, options
