"""YAML and JSON as plain data. Every scalar stays text, so that the bus 007 is not the number 7."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from gridbrace.errors import InputErrors, refuse
from gridbrace.readers.text import decode, read_bytes, read_text
from gridbrace.schema import Document, Location

MAX_DOCUMENT_CHARACTERS = 4 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 1_000_000
"""After aliases are expanded."""
_NULLS = ("", "~", "null", "Null", "NULL")
_QUOTED_PATH = re.compile(r'\b(?:file|coordinates)"?\s*:\s*"[^"\n]*\\[^"\n]*"')
_TYPOGRAPHY = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": "", "\u2212": "-"})


def read_yaml(path: Path) -> tuple[Any, dict[Location, int]]:
    """The document, and the line of each key and item."""
    return parse_yaml(decode(document_bytes(path), path), str(path))


def document_bytes(path: Path) -> bytes:
    data = read_bytes(path)
    _check_size(len(data) // 4, str(path))  # before decoding; no character takes more bytes
    return data


def _check_size(characters: int, place: str) -> None:
    if characters > MAX_DOCUMENT_CHARACTERS:
        raise refuse(place, f"larger than the limit of {MAX_DOCUMENT_CHARACTERS >> 20} MiB")


def _with_slashes(match: re.Match[str]) -> str:
    """A path that a program wrote, with every backslash doubled, may also spell letters in hex."""
    is_escaped = "\\" not in re.sub(r"\\(\\|u[0-9a-fA-F]{4})", "", match[0])
    return re.sub(r"\\\\" if is_escaped else r"\\\\?", "/", match[0])


def parse_yaml(text: str, place: str) -> tuple[Any, dict[Location, int]]:
    _check_size(len(text), place)
    # In "C:\new" Windows users mean a path, where YAML would see a line break.
    text = _QUOTED_PATH.sub(_with_slashes, text)
    text = re.sub(r"[\u201c\u201d]([^\u201c\u201d\n]*)[\u201c\u201d]", r'"\1"', text)
    text = re.sub(r"(?<!\w)\u2018([^\u2018\u2019\n]*)\u2019", r"'\1'", text).translate(_TYPOGRAPHY)
    text = re.sub(r"(?<=\S)[ \t]*\t[ \t]*|^[ \t]+$", " ", text, flags=re.MULTILINE)
    if not re.search(r"(?m)^ +[^\s#]", text):  # indented with tabs throughout
        text = re.sub(r"(?m)^\t+", lambda match: "  " * len(match[0]), text)
    too_deep = f"nested deeper than the limit of {MAX_DEPTH}"
    try:
        depth = values = 0
        for event in yaml.parse(text, Loader=_LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise refuse(place, too_deep)
            if (values := values + isinstance(event, yaml.NodeEvent)) > MAX_VALUES:
                raise refuse(place, f"it has more than the limit of {MAX_VALUES:,} values")
        node = yaml.compose(text, Loader=_LOADER)
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # the parser reads ahead, and has a limit too
            raise refuse(place, too_deep) from None
        line = error.problem_mark.line if error.problem_mark else 0
        culprit = [*text.split("\n"), ""][line]
        remedy = "Check the indentation, colons, quotes and brackets there and just above."
        if "\t" in culprit:
            remedy = "Indent with spaces, not tabs."
        elif re.search(r"[\s\[,]\*", culprit):
            remedy = "Put quotes round a pattern that starts with *."
        raise refuse(
            f"{place}, line {line + 1}", f"not valid YAML: {error.problem}", remedy
        ) from None
    except yaml.YAMLError as error:
        raise refuse(place, f"not valid YAML: {' '.join(str(error).split())}") from None
    builder = _Builder(place)
    data = None if node is None else builder.build(node, ())
    builder.errors.raise_any()
    return data, builder.lines


_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Builder:
    def __init__(self, place: str) -> None:
        self.lines: dict[Location, int] = {}
        self.errors, self._place, self._values = InputErrors(), place, 0

    def build(self, node: yaml.Node, at: Location, depth: int = 0) -> Any:
        self._values += 1
        if self._values > MAX_VALUES or depth > MAX_DEPTH:
            cause = (
                f"its aliases expand past the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels"
            )
            raise refuse(self._place, cause)
        if len(self.lines) < MAX_VALUES // 10:
            self.lines.setdefault(at, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            in_list = bool(at) and isinstance(at[-1], int)
            return None if node.value in _NULLS and not node.style and not in_list else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*at, k), depth + 1) for k, item in enumerate(node.value)]
        merged: Document = {}
        own: Document = {}
        for key, value in node.value:
            place = f"{self._place}, line {key.start_mark.line + 1}"
            if not isinstance(key, yaml.ScalarNode):
                self.errors.add(place, "a key should be a name")
            elif key.value == "<<":
                sources = self.build(value, at, depth + 1)
                for source in reversed(sources if isinstance(sources, list) else [sources]):
                    if not isinstance(source, dict):
                        raise refuse(place, "'<<' should name a mapping")
                    merged |= source
            elif key.value in own:
                self.errors.add(place, f"the key '{key.value}' is given twice", "Keep one.")
            else:
                self.lines[*at, key.value] = key.start_mark.line + 1
                own[key.value] = self.build(value, (*at, key.value), depth + 1)
        return merged | own


def read_json(path: Path) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> Document:
        found: Document = {}
        for key, value in pairs:
            if key in found:
                raise refuse(path, f"the key '{key}' is given twice", "Keep one.")
            found[key] = value
        return found

    try:
        return json.loads(read_text(path), object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise refuse(place, f"not valid JSON: {error.msg}") from None
    except RecursionError:
        raise refuse(path, "nested too deeply") from None
