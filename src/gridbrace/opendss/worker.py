"""The engine's process: answers pickled requests from standard input."""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from pathlib import Path
from typing import cast

import numpy as np
import opendssdirect as dss

from gridbrace.opendss import elements
from gridbrace.opendss.circuit import PowerFlow
from gridbrace.opendss.engine import TIME_LIMIT_S
from gridbrace.opendss.solving import ITERATIONS
from gridbrace.opendss.syntax import Vocabulary

_built: list[str] = []
"""The commands that made the engine's circuit, while nothing else has touched it."""


class _CommandError(Exception):
    """Carries the engine's message and the command's position."""


def vocabulary() -> Vocabulary:
    executive, properties = dss.Executive, {}
    dss.Text.Command("new circuit.empty")
    for kind in map(str.lower, dss.Basic.Classes()):
        with suppress(dss.DSSException):  # a control with nothing to control is still made
            dss.Text.Command(f"new {kind}.empty")
        dss.Basic.SetActiveClass(kind)
        dss.ActiveClass.First()
        properties[kind] = [name.lower() for name in dss.Element.AllPropertyNames()]
    dss.Text.Command("clear")
    return Vocabulary(
        [executive.Command(k + 1).lower() for k in range(executive.NumCommands())],
        [executive.Option(k + 1).lower() for k in range(executive.NumOptions())],
        properties,
    )


def run(commands: Sequence[str], may_fail: Container[int] = ()) -> list[int]:
    """Returns the positions of those in ``may_fail`` that did."""
    failed = []
    _built.clear()
    for position, command in enumerate(commands):
        try:
            if command == "solve":
                dss.Solution.MaxIterations(ITERATIONS)
                dss.Solution.MaxControlIterations(ITERATIONS)
            dss.Text.Command(command)
        except dss.DSSException as error:
            if position not in may_fail:
                raise _CommandError(" ".join(str(error.args[-1]).split()), position) from None
            failed.append(position)
    return failed


def power_flow(
    commands: Sequence[str],
    shared: int,
    nodes: Sequence[str],
    watched: Sequence[tuple[str, int]],
    sources: Sequence[str],
) -> PowerFlow:
    """Run the commands, the last of which solves, and read the solution.

    Voltage is read at the ``nodes``, and current at the ``watched`` terminals of elements. Where a
    process can be copied, the first ``shared`` commands are run only when they change, and the rest
    in a copy, so that no state leaves anything behind for the next.
    """
    if sys.platform != "linux":
        return _after(commands, nodes, watched, sources)
    if _built != list(commands[:shared]):
        run(commands[:shared])
        _built[:] = commands[:shared]
    reading, writing = os.pipe()
    if not (copy := os.fork()):
        try:
            os.dup2(writing, 0)
            os.closerange(3, os.sysconf("SC_OPEN_MAX"))  # the caller must not wait for this copy
            signal.alarm(int(TIME_LIMIT_S))
            with os.fdopen(0, "wb") as answer:
                rest = commands[shared:], nodes, watched, sources
                pickle.dump(_reply(_after, *rest), answer)
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as answer:
        pickled = answer.read()
    os.waitpid(copy, 0)
    failure, found = pickle.loads(pickled) if pickled else ("OpenDSS crashed", None)
    if failure is not None:
        raise _CommandError(failure, None if found is None else shared + found)
    return cast(PowerFlow, found)


def _after(
    commands: Sequence[str],
    nodes: Sequence[str],
    watched: Sequence[tuple[str, int]],
    sources: Sequence[str],
) -> PowerFlow:
    run(commands)
    volts = np.array(dss.Circuit.AllBusVolts()).view(np.complex128)
    places = {name: at for at, name in enumerate(dss.Circuit.AllNodeNames())}
    amperes, kva = [], []
    for name, terminal in watched:
        dss.Circuit.SetActiveElement(name)
        element = dss.CktElement
        far_end = element.CurrentsMagAng()[2 * (terminal - 1) * element.NumConductors() :: 2]
        amperes.append(max(far_end[: element.NumPhases()]) if element.Enabled() else 0.0)
    for name in sources:
        dss.Circuit.SetActiveElement(name)
        kva.append(-complex(*dss.CktElement.TotalPowers()[:2]))
    return PowerFlow(
        converged=bool(dss.Solution.Converged() and np.isfinite(volts).all()),
        volts=np.append(volts, np.nan)[[places.get(name, -1) for name in nodes]],
        amperes=amperes,
        source_kva=kva,
    )


def _reply(request: Callable[..., object], *arguments: object) -> tuple[object, ...]:
    """No failure and the answer; or the engine's message, and the position of any command."""
    try:
        return None, request(*arguments)
    except _CommandError as error:
        return error.args
    except Exception as error:  # reported by the caller, who knows which file was being read
        return " ".join(str(error.args[-1] if error.args else repr(error)).split()), None


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever the engine prints must stay out of the answers
    dss.Basic.AllowEditor(False)
    dss.Basic.AllowForms(False)
    dss.Basic.AllowDOScmd(False)
    dss.Basic.DataPath(str(Path.cwd()))
    requests: dict[str, Callable[..., object]] = {
        "vocabulary": vocabulary,
        "run": run,
        "circuit": elements.read_circuit,
        "power_flow": power_flow,
    }
    while True:
        try:
            request, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        if request != "power_flow":
            _built.clear()
        pickle.dump(_reply(requests[request], *arguments), answers)
        answers.flush()
