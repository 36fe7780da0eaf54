"""From a study file, and settings given over it, to a validated study."""

import copy
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from pydantic import PrivateAttr, ValidationError

from gridbrace.errors import MOST_PROBLEMS, InputError, InputErrors, InputProblem, refuse
from gridbrace.hazard.built_in import CALIBRATIONS
from gridbrace.readers.documents import document_bytes, parse_yaml, read_json
from gridbrace.readers.text import decode, locate, reading
from gridbrace.schema import Document, Location, Record, explain
from gridbrace.study.investments import Plan
from gridbrace.study.marks import is_within, marked_keys
from gridbrace.study.schema import StudySchema

AnyPath = str | os.PathLike[str]
AnyPlan = Plan | Mapping[str, Any] | AnyPath
PlanKind = TypeVar("PlanKind", bound=Record)
Changes = dict[str, object]
"""Values by dotted key, such as ``risk.aversion``."""
Overrides = Mapping[str, object] | Iterable[str]
"""Dotted keys and their values, as a mapping or as ``"risk.aversion=1"``."""
PATH_KEYS = (
    "file",
    "coordinates",
    "lines_file",
    "climate",
    "calibration",
    "tracks",
    "footprint",
    "trees",
    "forecast",
    "profiles_file",
    "routes",
    "records",
    "power_curve",
    "wind",
)


@dataclass(frozen=True)
class Origin:
    """Where a study came from. Two studies that say the same are equal wherever that was."""

    path: Path | None = field(default=None, compare=False)
    sha256: Mapping[Path, str] = field(default_factory=dict, compare=False)
    lines: Mapping[Location, int] = field(default_factory=dict, compare=False)
    overridden: tuple[Location, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    marked: tuple[Location, ...] = field(default=(), compare=False)

    def is_marked(self, at: Location) -> bool:
        """As ASSUMED in the file, and not set anew since."""
        return any(is_within(at, key) for key in self.marked) and not any(
            is_within(at, key) for key in self.overridden
        )

    def place(self, at: Location) -> str:
        if self.lines:  # a single item that stands for a list has no number
            at = tuple(p for n, p in enumerate(at) if p != 0 or at[: n + 1] in self.lines)
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in at)[1:]
        if any(
            at[: len(given)] == given[: len(at)]
            for given in self.overridden
            if at not in self.lines or at == given
        ):
            return f"--set {key}"
        known = (self.lines[at[:n]] for n in range(len(at), 0, -1) if at[:n] in self.lines)
        line = next(known, None)
        return ", ".join(
            filter(None, (str(self.path or "study"), f"line {line}" if line else "", key))
        )


class Study(StudySchema):
    """A validated, frozen study. Its paths are absolute."""

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @property
    def origin(self) -> Origin:
        return self._origin

    def place(self, *at: str | int) -> str:
        return self._origin.place(at)


class StudyError(InputError):
    """``usable`` is what is left of the study without its faulty parts, if anything is."""

    usable: Study | None = None


def read_study(path: Path, overrides: Overrides = (), base: Mapping[str, object] = {}) -> Study:
    """Sections that the file does not have come from ``base``."""
    if path.suffix.lower() in (".dss", ".m", ".xlsx") or (path / "buses.csv").exists():
        remedy = f"Write a study for it with: gridbrace init {path} --out study.yaml"
        raise refuse(path, "this is a network, where a study is needed", remedy)
    data, origin = _read_document(path, {})
    return build_study({**base, **data}, origin, overrides)


def _read_document(path: Path, hashes: dict[Path, str]) -> tuple[Document, Origin]:
    """Sections that it does not have come from the study that it ``extends``."""
    with reading() as record:
        raw = document_bytes(path)
    hashes[path.resolve()] = record.sha256[path]
    stated = re.search(rb"(?m)^encoding:\s*[\"']?(cp\d+|windows-\d+|shift.jis|gbk|iso[-\d]+)", raw)
    with reading(stated[1].decode() if stated else None) as decoding:
        text = decode(raw, path)
        data, lines = parse_yaml(text, str(path))
    if not isinstance(data, dict):
        cause = "the study is empty" if data is None else "a study should be a mapping of keys"
        raise refuse(path, cause, "'gridbrace init NETWORK --out study.yaml' writes one.")
    _resolve_paths(data, path.parent.absolute())
    warnings, marked = tuple(decoding.warnings), marked_keys(text, lines)
    if (name := data.pop("extends", None)) is None:
        return data, Origin(path, hashes, lines, (), warnings, marked)
    parent = locate(path.parent, str(name))
    if parent.resolve() in hashes:
        raise refuse(f"{path}, extends", "these studies extend each other in a circle")
    inherited, older = _read_document(parent, hashes)
    marked += tuple(at for at in older.marked if at[0] not in data)
    return inherited | data, Origin(path, hashes, lines, (), older.warnings + warnings, marked)


def change_study(study: Study, overrides: Overrides) -> Study:
    return build_study(study.model_dump(exclude_unset=True, mode="json"), study.origin, overrides)


def build_study(data: Document, origin: Origin, overrides: Overrides = ()) -> Study:
    errors, data, keys = InputErrors(), copy.deepcopy(data), list(origin.overridden)
    for given in overrides.items() if isinstance(overrides, Mapping) else overrides:
        with errors.gathering():
            keys.append(_override(data, *(_split(given) if isinstance(given, str) else given)))
    origin = replace(origin, overridden=tuple(keys))
    _resolve_paths(data, (origin.path.parent if origin.path else Path()).absolute())
    study = None
    for attempt in range(10):
        try:
            study = Study.model_validate(data)
            study._origin = origin
            break
        except ValidationError as error:
            if not attempt:
                errors.found += islice(explain(error, Study, origin.place), MOST_PROBLEMS)
            if error.error_count() > MOST_PROBLEMS:
                errors.add(origin.place(()), "too many problems to list them all")
                break
            for item in reversed(error.errors()):
                _remove(data, item["loc"])
    if errors.found or study is None:
        failure = StudyError(*dict.fromkeys(errors.found))
        failure.usable = study
        raise failure
    return study


def read_plan(path: Path, kind: type[PlanKind]) -> PlanKind:
    """From a plan file, or from the ``result.json`` or the folder of the run that made it."""
    path = path / "plan.json" if path.is_dir() else path
    data = read_json(path)
    is_result = isinstance(data, dict) and {"plan", "format"} <= set(data)
    return build_plan(data["plan"] if is_result else data, path, kind)


def build_plan(data: object, place: object, kind: type[PlanKind]) -> PlanKind:
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        found = explain(
            error, kind, lambda at: ", ".join(filter(None, (str(place), ".".join(map(str, at)))))
        )
        raise InputError(*found) from None


def _split(given: str) -> tuple[str, Any]:
    key, equals, text = given.partition("=")
    if not equals or not key.strip():
        raise InputError(
            InputProblem(f"--set {given}", "should be key=value", "Try risk.aversion=1.")
        )
    is_path = key.strip().rpartition(".")[2] in PATH_KEYS
    return key.strip(), text if is_path and text and text.lstrip()[:1] != "{" else parse_yaml(
        text, f"--set {key}"
    )[0]


def _override(data: Any, key: str, value: object) -> Location:
    *parents, last = parts = key.split(".")
    for part in parents:
        if isinstance(data, dict) and data.get(part) is None:
            data[part] = {}
        data = data[part] if isinstance(data, dict) else None
        if isinstance(data, list) and len(data) == 1:  # one curve or rule needs no number
            data = data[0]
    if not isinstance(data, dict):
        raise refuse(f"--set {key}", f"{'.'.join(parents)} has no keys of its own")
    data[last] = str(value) if isinstance(value, Path) else copy.deepcopy(value)
    return tuple(parts)


def paths_in(data: Any) -> list[str]:
    return [holder[key] for holder, key in _path_places(data)]


def _resolve_paths(data: Any, folder: Path) -> None:
    for holder, key in _path_places(data):
        holder[key] = str(locate(folder, holder[key].strip()))


def _path_places(data: Any, at: Location = ()) -> Iterator[tuple[Any, Any]]:
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if key == "sweep":
            continue  # its values are resolved when they are set
        if key == "calibration" and str(value).strip().lower() in CALIBRATIONS:
            continue
        # Elsewhere a line or a project may well be called flood.
        is_map = at[:1] == ("hazard",) and (key == "flood" or at[-1] == "maps")
        if (key in PATH_KEYS or is_map) and isinstance(value, str) and value.strip():
            yield data, key
        elif isinstance(value, dict | list):
            yield from _path_places(value, (*at, key))


def _remove(data: Any, at: Location) -> None:
    """Delete the deepest key along a path."""
    holder: Any = None
    for part in at:
        if isinstance(data, dict) and part in data:
            holder, key = data, part
        elif not (isinstance(data, list) and isinstance(part, int) and part < len(data)):
            break
        data = data[part]
    if holder is not None:
        del holder[key]
