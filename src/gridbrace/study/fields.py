"""The building blocks of a study's sections."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from gridbrace.network.model import AnyCase
from gridbrace.schema import Name, Record


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _selection(value: Any) -> Any:
    return ["*"] if isinstance(value, str) and value.lower() == "all" else _listed(value)


def _site(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    parts = re.findall(r"([-+]?[\d.]+)[°\s]*([NSEW])?", value.upper().replace("\u2212", "-"))
    if len(parts) != 2:
        raise ValueError(
            f"should be a latitude and a longitude, such as 25.47,-80.48, not '{value}'"
        )
    return [f"-{digits}" if letter in ("S", "W") else digits for digits, letter in parts]


def _file(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


def _by_pattern(value: Any) -> Any:
    return value if isinstance(value, dict) else {"*": value}


Patterns = Annotated[tuple[Name, ...], BeforeValidator(_selection)]
"""Names and patterns: a list, a single one, or ``all``."""
LengthUnit = Annotated[Literal["km", "m", "cm", "mm", "mi", "kft", "ft", "in"], AnyCase]
ByPattern = BeforeValidator(_by_pattern)
FileOrSection = BeforeValidator(_file)
"""A bare path stands for a section with only its ``file``."""
OneOrMore = BeforeValidator(_listed)
Site = Annotated[
    tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=360)]],
    BeforeValidator(_site),
]
"""Latitude and longitude: a pair, or text such as ``25.47,-80.48`` or ``25.47N 80.48W``."""


class Section(Record):
    @model_validator(mode="before")
    @classmethod
    def _empty_means_default(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {k: v for k, v in data.items() if v is not None or k not in cls.model_fields}
