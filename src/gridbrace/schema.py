"""The base of every validated record, and validation failures in plain words."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from gridbrace.errors import InputProblem, suggest

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Probability = Annotated[float, Field(ge=0, le=1)]
Location = tuple[str | int, ...]
Document = dict[str, Any]
"""A mapping as YAML or JSON holds it: on its way to validation, or to a file."""


class Record(BaseModel):
    """Frozen, finite, and with no unknown keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


def explain(
    error: ValidationError, model: type[BaseModel], place: Callable[[Location], str]
) -> Iterator[InputProblem]:
    """One problem for each failure; ``place`` turns a path of keys into words."""
    for item in error.errors(include_url=False):
        path, kind = item["loc"], item["type"]
        if kind == "extra_forbidden":
            known = _keys_at(model, path[:-1])
            yield InputProblem(place(path), "unknown key", suggest(str(path[-1]), known))
        elif kind == "missing":
            yield InputProblem(place(path), "this is required but missing", "Add it.")
        elif kind == "value_error":
            yield InputProblem(place(path), str(item["ctx"]["error"]))
        else:
            wanted = _PLAIN.get(kind) or item["msg"].replace("Input should", "should", 1)
            yield InputProblem(place(path), f"{wanted}, not {_shown(item['input'])}")


_PLAIN = {
    "float_parsing": "should be a number",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "bool_parsing": "should be true or false",
    "tuple_type": "should be a list",
    "model_type": "should be a mapping of keys to values",
    "dict_type": "should be a mapping of keys to values",
    "string_type": "should be a name",
    "string_too_short": "should be a name",
}


def _shown(value: Any) -> str:
    text = "empty" if value is None or value == "" else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _keys_at(model: type[BaseModel], path: Location) -> list[str]:
    """The keys allowed at ``path``, found by walking the field annotations."""
    for key in path:
        field = model.model_fields.get(str(key))
        model = (field and _model_in(field.annotation)) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, getattr(annotation, "__args__", ()))), None)


def require_keys(record: Record, what: str, keys: tuple[str, ...], always: tuple[str, ...]) -> None:
    """For a record with several forms: this form's keys are given, and no other form's."""
    given = [key for key, value in record if value is not None and key not in always]
    faults = [f"needs {key}" for key in keys if key not in given]
    faults += [f"takes no {key}" for key in given if key not in keys]
    if faults:
        raise ValueError(f"{what} {' and '.join(faults)}")
