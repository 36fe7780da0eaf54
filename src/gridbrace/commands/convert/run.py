"""``convert``: give me the network as tables."""

from pathlib import Path

from gridbrace.commands.declaration import Reply
from gridbrace.commands.inspect.result import InspectResult
from gridbrace.commands.inspect.run import inspect_network
from gridbrace.commands.output import REPORT, render
from gridbrace.readers.network_tables import network_files
from gridbrace.readers.writing import check_folder, write_folder
from gridbrace.study.loading import AnyPath, Study


def convert(network: AnyPath | Study, out: AnyPath) -> InspectResult:
    """Write a network as gridbrace's own tables; given a study, with its settings applied."""
    check_folder(Path(out))
    result, tables = inspect_network(network)
    write_folder(Path(out), network_files(tables) | {REPORT: render(result)}, inputs=result.inputs)
    return result


def reply(network: Study, out: Path) -> Reply:
    return Reply(convert(network, out), f"Tables: {out}")
