"""A MATPOWER case file's tables, after the statements that rescale them. Nothing is executed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.errors import InputErrors, refuse
from gridbrace.readers.matpower.expressions import UnsupportedError, evaluate, selection
from gridbrace.readers.text import read_text, warn

BUS = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
GEN = (
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
    "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN"
)
BRANCH = (
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX PF QF PT QT "
    "MU_SF MU_ST MU_ANGMIN MU_ANGMAX"
)
COLUMN = {name: k for names in (BUS, GEN, BRANCH) for k, name in enumerate(names.split())}
_CONSTANTS = {name: k + 1 for name, k in COLUMN.items()} | {"PQ": 1, "PV": 2, "REF": 3, "NONE": 4}
# What each idx_ function returns, in order; a file may give the values any names.
_RETURNED = {
    "idx_bus": [1, 2, 3, 4, *range(1, 18)],
    "idx_gen": [*range(1, 11), *range(22, 26), *range(11, 22)],
    "idx_brch": [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
}
_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11}
_BLOCK_STARTS = ("if", "for", "while", "switch", "try", "parfor")
_PIECE = re.compile(
    r"""(?P<skip>[%#].*|\.\.\..*\n?)|(?<![\w\])}.])'[^'\n]*'|"[^"\n]*"|[][(){};,\n]"""
    r"""|(?:[^][(){};,\n%#'".]|\.(?!\.\.))+|.""",
)


@dataclass(frozen=True)
class MatpowerCase:
    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats


def read_case(path: Path) -> MatpowerCase:
    script = _Script(path)
    for line, statement in _statements(read_text(path), path):
        script.apply(statement, f"{path}, line {line}")
    script.errors.raise_any()
    tables = {
        key: script.variables.get(script.full_name(key)) for key in ("baseMVA", *_LEAST_COLUMNS)
    }
    for key, table in tables.items():
        if table is None:
            remedy = "A MATPOWER case sets baseMVA, bus, gen and branch."
            script.errors.add(path, f"there is no {script.full_name(key)}", remedy)
        elif key == "baseMVA" and not (table.size == 1 and 0 < table.item() < np.inf):
            script.errors.add(path, "baseMVA should be one positive number")
        elif len(table) and table.shape[1] < _LEAST_COLUMNS.get(key, 0):
            cause = f"{key} has {table.shape[1]} columns and needs {_LEAST_COLUMNS[key]}"
            script.errors.add(path, cause)
    script.errors.raise_any()
    base, *others = (table for table in tables.values() if table is not None)
    return MatpowerCase(base.item(), *(t if len(t) else np.zeros((0, 13)) for t in others))


class _Script:
    def __init__(self, path: Path) -> None:
        self.variables = {name: np.array([[float(k)]]) for name, k in _CONSTANTS.items()}
        self.errors, self._path, self._prefix = InputErrors(), path, "mpc."
        self._blocks: list[bool | None] = []
        """For each open ``if`` or loop: whether its body runs; ``None`` if that is not known."""
        self._functions, self._has_ended = 0, False

    def full_name(self, key: str) -> str:
        return self._prefix + key

    def apply(self, statement: str, place: str) -> None:
        word = re.match(r"\w*", statement)[0]  # type: ignore[index]
        if word == "function":
            self._functions += 1
            if self._functions == 1:  # the first format returned its tables one by one
                output = re.match(r"function\s*\[?\s*(\w+)\s*\]?\s*=", statement)
                self._prefix = f"{output[1]}." if output else ""
        elif word in _BLOCK_STARTS:
            self._blocks.append(self._condition(statement[2:]) if word == "if" else None)
        elif word in ("else", "elseif") and self._blocks:
            known = word == "else" and self._blocks[-1] is not None
            self._blocks[-1] = not self._blocks[-1] if known else None
            if word == "else" and statement[4:].strip():
                self.apply(statement[4:].strip(), place)
        elif word in ("end", "endif", "endfor", "endwhile", "endfunction"):
            self._blocks[-1:] = []
        elif self._functions > 1 or self._has_ended or False in self._blocks:
            return
        elif word == "return" and None not in self._blocks:
            self._has_ended = True
        elif match := re.fullmatch(r"([^=]+?)\s*=(?!=)\s*(.*)", statement, re.DOTALL):
            self._assign(match[1], match[2], statement, place)
        elif word in ("eval", "evalin", "load", "run", "assignin", "return") or (
            statement == word and word not in ("define_constants", "clc", "clear")
        ):
            self._refuse(statement, place, "it could change the data")

    def _condition(self, text: str) -> bool | None:
        try:
            return bool(evaluate(text, self.variables).all())
        except UnsupportedError:
            return None

    def _assign(self, target: str, source: str, statement: str, place: str) -> None:
        names = re.findall(r"[\w.~]+", target.partition("(")[0])
        if source.strip("() ") in _RETURNED:
            numbers = _RETURNED[source.strip("() ")]
            self.variables |= {
                n: np.array([[float(k)]]) for n, k in zip(names, numbers, strict=False)
            }
            return
        data = {self.full_name(key) for key in ("baseMVA", *_LEAST_COLUMNS)} | {self._prefix[:-1]}
        if self.full_name("dcline") in names:
            warn(f"{self._path.name}: DC lines are not read.")
        try:
            if None in self._blocks:
                raise UnsupportedError("it stands in a loop or a condition")
            if len(names) != 1 or not re.fullmatch(r"[\w.]+\s*(\(.*\))?", target, re.DOTALL):
                raise UnsupportedError("only plain assignments are applied")
            if names[0] == self._prefix[:-1]:
                if source.replace(" ", "") not in ("struct", "struct()", "[]"):
                    raise UnsupportedError("it replaces the whole case")
                return
            value, picks = evaluate(source, self.variables), target[len(names[0]) :].strip()
            if not picks:
                self.variables[names[0]] = value
            elif names[0] not in self.variables:
                raise UnsupportedError(f"'{names[0]}' is not known")
            else:
                table = self.variables[names[0]]
                table[selection(picks, table, self.variables)] = value
        except (UnsupportedError, ValueError) as error:
            if data & set(names):
                why = (
                    str(error) if isinstance(error, UnsupportedError) else "its sizes do not match"
                )
                self._refuse(statement, place, why)
            else:  # harmless, unless something that matters uses it
                self.variables = {k: v for k, v in self.variables.items() if k not in names}

    def _refuse(self, statement: str, place: str, why: str) -> None:
        shown = " ".join(statement.split())
        shown = shown if len(shown) <= 70 else shown[:67] + "..."
        remedy = "Write the final numbers into the tables, for example with MATPOWER's savecase."
        self.errors.add(place, f"cannot apply '{shown}': {why}", remedy)


def _statements(text: str, path: Path) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the line on which it starts."""
    block_comment = r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$"
    text = re.sub(block_comment, lambda match: "\n" * match[0].count("\n"), text)
    pieces: list[str] = []
    depth, line, first = 0, 1, 1
    for match in _PIECE.finditer(text + "\n"):
        piece = match[0]
        if not pieces:
            first = line
        line += piece.endswith("\n")
        if piece in (";", ",", "\n") and not depth:
            if statement := "".join(pieces).strip():
                yield first, statement
            pieces = []
        else:
            depth = max(depth + (piece in ("[", "(", "{")) - (piece in ("]", ")", "}")), 0)
            pieces.append(" " if match["skip"] else piece)
    if depth:
        raise refuse(f"{path}, line {first}", "a bracket is never closed", "Is the file cut short?")
