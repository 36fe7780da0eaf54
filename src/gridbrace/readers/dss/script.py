"""Choosing which of a script's commands reach the engine.

The engine parses every command. This module only follows redirects, finds files as Windows
would, and holds back the commands that write, show, run programs or simulate.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gridbrace.errors import InputError, refuse
from gridbrace.readers.coordinates import Places, read_coordinates
from gridbrace.readers.text import locate, read_bytes, read_text, warn

MAX_COMMANDS = 5_000_000
MAX_DEPTH = 64


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_BUILDING = _words(
    "new edit more m ~ select enable disable open close clear batchedit calcvoltagebases setkvbase "
    "makebuslist reprocessbuses buildy allocateloads setloadandgenkv reconductor remove var "
    "setbusxy"
)
_RESHAPING = frozenset({"reduce", "makeposseq", "rephase", "distribute", "obfuscate", "estimate"})
_OPTIONS = _words(
    "type element class object terminal bus tolerance loadmodel loadmult voltagebases algorithm "
    "controlmode genmult allocationfactors cfactors numallociterations cktmodel basefrequency "
    "defaultbasefrequency earthmodel %normal allowduplicates longlinecorrection linetypes"
)
_VALUE = r"""("[^"]*"|'[^']*'|\([^)]*\)|\[[^\]]*\]|\{[^}]*\}|[^\s,]+)"""
_SETTING = re.compile(rf"([%\w@]+)\s*=\s*{_VALUE}")
_DATA_FILE = re.compile(
    r"""(?i)\b((?:csv|sng|dbl|pqcsv)?file)\s*=\s*("[^"]*"|'[^']*'|[^\s,)\]}]+)"""
)
_LOADS_CODE_OR_WRITES = re.compile(
    rf"(?i)(?<![\w%])(?:(?:userm\w*|shaftm\w*|dynadl\w*|debug\w*)\s*=\s*{_VALUE}"
    r"|act\w*\s*=\s*(?:dbl|sng)\w*)"
)
_CODE = re.compile(r"""(?:"[^"]*"|'[^']*'|\([^)]*\)|\[[^\]]*\]|/(?!/)|[^!/])*""")


class DssCommand(NamedTuple):
    text: str
    place: str


def flatten(
    master: Path, commands: list[str], options: list[str]
) -> tuple[list[DssCommand], Places]:
    """The commands that build the model, with every redirect followed; and bus coordinates."""
    script = []
    flattener = _Flattener(commands, options)
    for command in flattener.read(master, ()):
        script.append(command)
        if len(script) > MAX_COMMANDS:
            raise refuse(master, f"more than the limit of {MAX_COMMANDS:,} commands")
    return script, flattener.places


class _Flattener:
    def __init__(self, commands: list[str], options: list[str]) -> None:
        self._commands, self._options = commands, options
        self._variables: dict[str, str] = {}
        self._folder = Path()
        self._files = 0
        self._data_files: set[Path] = set()
        self.places: Places = {}

    def read(self, path: Path, callers: tuple[Path, ...]) -> Iterator[DssCommand]:
        self._folder = path.parent
        for number, line in _lines(read_text(path)):
            yield from self._command(line, f"{path}, line {number}", (*callers, path.resolve()))

    def _command(self, line: str, place: str, callers: tuple[Path, ...]) -> Iterator[DssCommand]:
        word, rest = re.findall(r"(?s)(~|[^\s,=]*)[\s,]*(.*)", line)[0]
        word = _spelled_out(word, self._commands) if not rest.startswith("=") else ""
        if not word:  # Class.name.property=value, or a mistake that the engine will name
            yield DssCommand(self._safe(line), place)
        elif word in ("redirect", "compile"):
            yield from self._redirect(rest, place, callers, returns=word == "redirect")
        elif word in ("buscoords", "latlongcoords"):
            self._coordinates(rest, place, swapped=word == "latlongcoords")
        elif word == "cd":
            self._folder = self._path(rest)
        elif word in ("set", "solve"):
            yield from self._settings(rest, place)
            if word == "solve":  # later commands may count on the bus list that solving makes
                yield DssCommand("makebuslist", place)
        elif word == "clearall":
            yield DssCommand("clear", place)
        elif word in _BUILDING:
            if word == "var":
                self._variables |= {k.lower(): _unquoted(v) for k, v in _SETTING.findall(rest)}
            yield DssCommand(f"{word} {self._safe(rest)}".strip(), place)
        elif word in _RESHAPING:
            warn(f"{place}: the command '{word}' was not run; the model is read without it.")

    def _redirect(
        self, spelled: str, place: str, callers: tuple[Path, ...], *, returns: bool
    ) -> Iterator[DssCommand]:
        path, folder = self._path(spelled), self._folder
        if not path.exists() and (fuller := locate(path.parent, path.name + ".dss")).exists():
            path = fuller
        if not path.is_file():
            raise refuse(place, f"it needs the file {path}, which does not exist")
        self._files += 1
        if path.resolve() in callers or len(callers) >= MAX_DEPTH or self._files > 100_000:
            raise refuse(place, f"{path.name} leads back to itself, or redirects go on too long")
        yield from self.read(path, callers)
        self._folder = folder if returns else path.parent

    def _coordinates(self, spelled: str, place: str, *, swapped: bool) -> None:
        try:
            places = read_coordinates(self._path(spelled))
        except InputError as error:
            warn(f"{place}: no coordinates were read ({error.problems[0]})")
            return
        self.places |= {bus: (y, x) if swapped else (x, y) for bus, (x, y) in places.items()}

    def _settings(self, text: str, place: str) -> Iterator[DssCommand]:
        for key, value in _SETTING.findall(text):
            option = _spelled_out(key, self._options)
            if option == "datapath" and self._path(value).is_dir():
                self._folder = self._path(value)
            elif option in _OPTIONS:
                yield DssCommand(f"set {option}={value}", place)

    def _path(self, text: str) -> Path:
        found = re.match(rf"(?i)(?:file\s*=\s*)?{_VALUE}", text)
        spelled = _unquoted(found[1]) if found else ""
        spelled = re.sub(r"@\w+", lambda m: self._variables.get(m[0].lower(), m[0]), spelled)
        path = locate(self._folder, spelled)
        # A path from the author's own machine: look for the file here instead.
        if re.match(r"[A-Za-z]:[\\/]|\\\\", spelled) and not path.exists():
            parts = re.split(r"[\\/]", spelled)
            tails = (locate(self._folder, "/".join(parts[k:])) for k in range(1, len(parts)))
            path = next((tail for tail in tails if tail.exists()), path)
        return path

    def _safe(self, text: str) -> str:
        """Point data files at where they really are; drop what loads a library or writes."""
        text = _LOADS_CODE_OR_WRITES.sub("", text)
        return _DATA_FILE.sub(lambda m: f'{m[1]}="{self._data_file(m[2])}"', text)

    def _data_file(self, spelled: str) -> Path:
        path = self._path(spelled).absolute()
        if path not in self._data_files:
            self._data_files.add(path)
            with suppress(InputError):  # it is an input too; the engine names one that is missing
                read_bytes(path)
        return path


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines, less comments. A block comment takes whole lines, as in the engine."""
    in_block = False
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if in_block or line.startswith("/*"):
            in_block = "*/" not in line
            continue
        if "!" in line or "//" in line:
            line = _CODE.match(line)[0].strip()  # type: ignore[index]
        if line:
            yield number, line


def _spelled_out(word: str, vocabulary: list[str]) -> str:
    """The first entry that ``word`` abbreviates, as the engine would choose; else empty."""
    word = _unquoted(word).lower()
    if word in vocabulary or not word:
        return word
    return next((entry for entry in vocabulary if entry.startswith(word)), "")


def _unquoted(value: str) -> str:
    return value[1:-1].strip() if value[:1] in "\"'([{" and len(value) > 1 else value
