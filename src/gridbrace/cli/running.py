"""What every command does round its one call: the study in, the result out, and the exit status."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import gridbrace
from gridbrace.cli import terminal
from gridbrace.errors import GridbraceError, InputError, InputErrors, refuse

if TYPE_CHECKING:
    from gridbrace import Result, Study

BAD_INPUT, FAILED = 2, 1


@contextmanager
def exit_status() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack a letter of some name
            stream.reconfigure(errors="backslashreplace")
    try:
        yield
    except InputError as error:
        for problem in error.problems:
            terminal.tell("error", str(problem), "red")
        raise typer.Exit(BAD_INPUT) from None
    except (GridbraceError, MemoryError, KeyboardInterrupt) as error:
        words = {
            MemoryError: "out of memory; sample fewer trials",
            KeyboardInterrupt: "interrupted",
        }
        cause = next((text for kind, text in words.items() if isinstance(error, kind)), str(error))
        terminal.tell("error", cause, "red")
        raise typer.Exit(FAILED) from None


def study_from(path: Path | None, example: str | None, settings: list[str] | None) -> "Study":
    if path is not None and example is None:
        return gridbrace.load_study(path, settings or ())
    if path is None and example is not None:
        return gridbrace.load_example(example, settings or ())
    raise refuse("STUDY", "name either a study file or an --example", "Try --example ieee123.")


def network_from(path: Path | None, example: str | None, settings: list[str] | None) -> "Study":
    """A study round a network's file, or the study that is named in its place."""
    if path is None or example is not None or path.suffix.lower() in (".yaml", ".yml"):
        return study_from(path, example, settings)
    from gridbrace.api.inspection import study_of

    return gridbrace.load_study(study_of(path), settings or ())


def values_from(vary: list[str] | None) -> dict[str, list[object]]:
    from gridbrace.readers.documents import parse_yaml

    values = {}
    for given in vary or ():
        key, _, text = (part.strip() for part in given.partition("="))
        if not key or not text:
            raise refuse(f"--vary {given}", "should be key=values", "Try risk.aversion=0,0.5,1.")
        listed = parse_yaml(f"[{text}]", f"--vary {key}")[0]
        values[key] = listed[0] if len(listed) == 1 and isinstance(listed[0], list) else listed
    return values


def run(work: Callable[[], "Result"], out: Path | None, as_json: bool) -> None:
    with exit_status():
        with terminal.progress_bar():
            from gridbrace.readers.writing import check_folder
            from gridbrace.reporting.pages import summary_of
            from gridbrace.results.store import json_text

            if out is not None:  # before the work, which may be long
                check_folder(out, ("result.json", "report.html"))
            result = work()
        for warning in result.warnings:
            terminal.tell("warning", warning, "yellow")
        errors, page = InputErrors(), None
        with errors.gathering():
            page = None if out is None else gridbrace.save(result, out)
        if as_json and not errors.found:
            sys.stdout.write(json_text(result.model_dump(mode="json")))
        elif not as_json:  # even if it could not be saved, so that the work is not lost
            terminal.show(summary_of(result))
            if page:
                terminal.say("")
                terminal.say(f"Report: {page}")
        errors.raise_any()
