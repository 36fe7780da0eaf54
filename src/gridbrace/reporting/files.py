"""The public functions that write or draw a result."""

import hashlib
from collections import Counter
from pathlib import Path
from typing import Any

from gridbrace.api.inspection import inspect_network
from gridbrace.api.studies import AnyPath
from gridbrace.errors import InputErrors
from gridbrace.readers.journal import RUNS, clear_unfinished
from gridbrace.readers.network_tables import network_files
from gridbrace.readers.writing import check_folder, write_folder
from gridbrace.reporting.comparison import comparison_of
from gridbrace.reporting.geojson import geojson_files
from gridbrace.reporting.html import render
from gridbrace.reporting.pages import sections_of
from gridbrace.results.base import Result
from gridbrace.results.feeder import Comparison, InspectResult
from gridbrace.results.store import load_result, result_files
from gridbrace.study.loading import Study

REPORT = "report.html"


def save(result: Result, out: AnyPath) -> Path:
    """Write the output folder, whole or not at all. Returns the path of its report."""
    files = {REPORT: render(result)} | geojson_files(result) | result_files(result)
    write_folder(Path(out), files, inputs=result.inputs)
    if RUNS in result.files:
        clear_unfinished(Path(out))
    return Path(out) / REPORT


def report(folder: AnyPath) -> Path:
    """Rebuild the report of a stored result, which needs none of its input files."""
    result = load_result(folder)
    home = Path(folder).parent if Path(folder).is_file() else Path(folder)
    write_folder(home, {REPORT: render(result)}, keep_others=True)
    return home / REPORT


def compare(*runs: AnyPath | Result) -> Comparison:
    """Set runs of ``assess`` and ``plan`` side by side. Each is a result or an output folder."""
    errors = InputErrors()
    named: dict[str, Result] = {}
    labels = [run.name if isinstance(run, Result) else Path(run).resolve().name for run in runs]
    repeats = Counter(labels)
    for position, (run, label) in enumerate(zip(runs, labels, strict=True), 1):
        with errors.gathering():
            name = label if repeats[label] == 1 else f"{label} ({position})"
            named[name] = run if isinstance(run, Result) else load_result(run)
    errors.raise_any()
    result = comparison_of(named)
    folders = [Path(run).absolute() for run in runs if not isinstance(run, Result)]
    stored = [path if path.is_file() else path / "result.json" for path in folders]
    digests = {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in stored}
    return result.model_copy(update={"inputs": digests})


def convert(network: AnyPath | Study, out: AnyPath) -> InspectResult:
    """Write a network as gridbrace's own tables; given a study, with its settings applied."""
    check_folder(Path(out))
    result, tables = inspect_network(network)
    write_folder(Path(out), network_files(tables) | {REPORT: render(result)}, inputs=result.inputs)
    return result


def figures(result: Result) -> dict[str, Any]:
    """The report's charts by name, as ``plotly.graph_objects.Figure``."""
    from plotly.graph_objects import Figure

    charts = (chart for section in sections_of(result) for chart in section.charts)
    return {chart.key: Figure(chart.figure).update_layout(template="none") for chart in charts}
