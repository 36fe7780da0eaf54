"""Finding a network's elements by the names and patterns that a user types."""

import re
from collections.abc import Iterable

from gridbrace.errors import InputErrors, suggest


class Names:
    """Names of one kind of element, matched without regard to case.

    In a pattern, ``*`` stands for any run of characters and ``?`` for one. A leading class, as
    in OpenDSS's ``Line.L35``, is optional.
    """

    def __init__(
        self,
        what: str,
        names: Iterable[str],
        errors: InputErrors,
        wild: Iterable[bool] | None = None,
    ) -> None:
        """``wild`` says which elements a pattern may match; by default, all."""
        self._what = what
        self._names = list(names)
        self._numbers = {name.casefold(): number for number, name in enumerate(self._names)}
        self._errors = errors
        self._wild = [True] * len(self._names) if wild is None else list(wild)

    def has(self, name: str) -> bool:
        return self._exact(name) is not None

    def find(self, name: str, place: object) -> int | None:
        """The element's number, or ``None`` after recording that there is no such element."""
        number = self._exact(name)
        if number is None:
            few = len(self._errors.found) < 50  # suggestions are slow on a large network
            hint = suggest(name, self._names) if few else ""
            self._errors.add(place, f"unknown {self._what} '{name}'", hint)
        return number

    def match(self, patterns: Iterable[str], place: object) -> list[int]:
        """The numbers of all elements that match, each once. Every pattern must match."""
        found: list[int] = []
        for pattern in patterns:
            if self._exact(pattern) is not None or not {"*", "?"} & set(pattern):
                number = self.find(pattern, place)
                found += [] if number is None else [number]
                continue
            escaped = re.escape(re.sub(r"\*+", "*", pattern.casefold()))
            wanted = re.compile(escaped.replace(r"\*", ".*").replace(r"\?", "."))
            matches = [
                n for name, n in self._numbers.items() if self._wild[n] and wanted.fullmatch(name)
            ]
            if not matches:
                cause = f"no {self._what} matches '{pattern}'"
                self._errors.add(place, cause, suggest(pattern, self._names))
            found += matches
        return list(dict.fromkeys(found))

    def _exact(self, name: str) -> int | None:
        key = name.strip().casefold()
        bare = re.sub(r"^(line|load|generator|storage|pvsystem|transformer)\.", "", key)
        return self._numbers.get(key, self._numbers.get(bare))
