"""All that a user's program can rely on, as lines of text.

To pin a release, run this on its commit: python tests/released/interface.py > COMMIT.txt
"""

import dataclasses
import inspect
import json
import shlex
import shutil
import tempfile
from contextlib import chdir
from functools import reduce
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import typer
from pydantic import BaseModel
from pydantic_core import to_json
from typer.testing import CliRunner

import gridbrace
from gridbrace.cli import app

REQUIRED = " is required"
VALUE_TYPES = {"bool", "float", "int", "list", "Path", "str"}
STUDIES = Path(__file__).parents[1] / "stored" / "format-1"
IN_MONEY = "--set risk.loss=money --set hazard.storms_per_year=2"
TIE = "--set 'investments.ties={from_bus: b, to_bus: d, cost: 1}' --set investments.force.ties=b-d"
PLACED = "--set network.coordinates=places.csv"
FILES = {
    "places.csv": "bus,longitude,latitude\ns,-80,25\na,-80.01,25\nb,-80.02,25\nd,-80,25.01\n",
    "damage.csv": "state,failed\none,l1\n",
    "gusts.csv": "line,speed_ms\n*,35\n",
    "trees.csv": "line,height_m,distance_m\nl1,20,5\n",
}
# Between them they write every table and every optional column. Each is its own output folder.
RUNS = {
    "inspect": "inspect net",
    "convert": "convert grid",
    "climate": "climate periods.csv",
    "assess": "assess study.yaml",
    "plan": "plan study.yaml",
    "plan-in-money": f"plan study.yaml {IN_MONEY} {TIE} {PLACED}",
    "assess-a-plan": f"assess study.yaml --plan plan-in-money {IN_MONEY} {TIE} {PLACED}",
    "assess-damage": "assess study.yaml --damage damage.csv",
    "assess-climate": "assess study.yaml --set 'hazard={climate: climate}'",
    "assess-footprint": "assess study.yaml --set 'hazard={footprint: gusts.csv}'",
    "restore": f"restore study.yaml --failed l1 --plan plan-in-money {TIE}",
    "prepare": "prepare study.yaml --set trees=trees.csv --set prepare.choose_threshold=true",
    "shed": "shed grid --failed 1 --model ac",
    "defend": "defend grid.yaml --set transmission.kmax=1",
    "expand": "expand renewables.yaml",
    "maintain": "maintain renewables.yaml",
    "recover": "recover --lines 9 --crews 2 --failure-rate 0.1 --repair-rate 0.5",
    "sweep": "sweep study.yaml --vary risk.aversion=0,1",
    "sweep-prepare": "sweep study.yaml --run prepare --vary prepare.threshold=0.5",
    "sweep-defend": "sweep grid.yaml --vary transmission.kmax=1",
    "sweep-expand": "sweep renewables.yaml --vary renewables.years=1",
    "batch": "batch study.yaml net --budget 90000 --workers 1 --set batch.steps=2",
    "compare": "compare assess plan",
}


def python_facts():
    for name in gridbrace.__all__:
        value = getattr(gridbrace, name)
        yield f"name {name}"
        if inspect.isfunction(value):
            yield from _signature(name, value)
        elif inspect.isclass(value):
            yield from _class(name, value)
    (problem,) = _refusal().problems
    for field in dataclasses.fields(problem):
        yield f"name InputError.problems.{field.name}"
    yield from (f"schema {name}" for name in gridbrace.study_schema()["$defs"])


def command_facts():
    group = typer.main.get_command(app)
    for name, command in {"gridbrace": group, **group.commands}.items():
        yield f"command {name}"
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for one in command.params:
            for spelled in [f"argument-{arguments.index(one)}"] if one in arguments else one.opts:
                types = _types_in(get_type_hints(command.callback)[one.name])
                kinds = {getattr(kind, "__name__", "") for kind in types} & VALUE_TYPES
                yield f"flag {name}.{spelled}: {' '.join(sorted(kinds))}"
                yield f"flag {name}.{spelled}" + (REQUIRED if one.required else f" = {one.default}")


def output_facts(folder):
    shutil.copytree(STUDIES, folder, dirs_exist_ok=True, ignore=lambda _, names: set(RUNS))
    for name, text in FILES.items():
        (folder / name).write_text(text)
    for out, typed in RUNS.items():
        with chdir(folder):
            done = CliRunner().invoke(app, [*shlex.split(typed), "--out", out], None, None, False)
        assert done.exit_code == 0, (typed, done.output)
        for path in (folder / out).iterdir():
            yield f"file {out}/{path.name}"
            if path.suffix == ".csv":
                header = path.read_text("utf-8-sig").partition("\n")[0]
                yield from (f"column {out}/{path.name}: {column}" for column in header.split(","))
            elif path.suffix in (".json", ".geojson") and not path.name.startswith("."):
                yield from _keys(f"key {out}/{path.name}: ", json.loads(path.read_text("utf-8")))
        if (folder / out / "result.json").exists():
            charts = gridbrace.figures(gridbrace.load_result(folder / out))
            yield from (f"chart {out}: {key}" for key in charts)


def _refusal():
    try:
        gridbrace.load_example("")
    except gridbrace.InputError as error:
        return error


def _signature(name, function):
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        where = "by keyword" if one.kind is one.KEYWORD_ONLY else f"{one.kind.name} {position}"
        yield f"argument {name}.{one.name}: {where.lower()}"
        if one.default is not one.empty:
            yield f"argument {name}.{one.name} = {one.default!r}"
        elif one.kind is not one.VAR_POSITIONAL:
            yield f"argument {name}.{one.name}{REQUIRED}"


def _class(name, kind):
    for base in kind.__mro__[1:-1]:
        if base.__module__ == "builtins" or base is getattr(gridbrace, base.__name__, None):
            yield f"class {name} is a {base.__name__}"
    if issubclass(kind, BaseModel):
        yield from _fields(name, kind)
        for member in set(dir(kind)) - set(dir(BaseModel)):
            if not member.startswith("_"):
                yield f"name {name}.{member}"
                if inspect.isfunction(method := getattr(kind, member)):
                    yield from _signature(f"{name}.{member}", method)


def _fields(name, model):
    """A public class's own fields are listed once, under its own name."""
    for key, field in model.model_fields.items():
        path, types = f"{name}.{key}", list(_types_in(field.annotation))
        inner = [one for one in types if inspect.isclass(one) and issubclass(one, BaseModel)]
        yield f"field {path}"
        if field.is_required():
            yield f"field {path}{REQUIRED}"
        elif not inner and key not in ("version", "format"):
            yield f"field {path} = {to_json(field.get_default(call_default_factory=True)).decode()}"
        for choices in (one for one in types if get_origin(one) is Literal):
            yield from (f"field {path} may be {choice}" for choice in get_args(choices))
        for one in inner:
            if one is getattr(gridbrace, one.__name__, None):
                yield f"field {path} holds {one.__name__}"
            else:
                yield from _fields(path, one)


def _types_in(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from _types_in(inner)


def _keys(path, data):
    """The study's keys are the fields of ``Study``, and a table's are its columns."""
    if isinstance(data, list):
        yield from reduce(set.union, (set(_keys(path, item)) for item in data), set())
    elif isinstance(data, dict):
        for key, value in data.items():
            yield path + key
            if key not in ("study", "tables", "inputs", "dg_kw", "hardened", "shed_by_bus_mw"):
                yield from _keys(f"{path}{key}.", value)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        facts = {*python_facts(), *command_facts(), *output_facts(Path(scratch))}
    print("\n".join(sorted(facts)))
