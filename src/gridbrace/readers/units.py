"""Units of measure, as a table states them: in a column's name, in a row of units or in a cell."""

import re
import unicodedata
from functools import lru_cache

from gridbrace.readers.cells import Cell, NumberStyle, WithUnit, split_unit
from gridbrace.units import KM_PER_UNIT, MS_PER_UNIT, SPEED_SPELLINGS, TENTHS

_KM = KM_PER_UNIT
_QUANTITIES = {
    "length": {
        **_KM,
        "kms kilometer kilometers kilometre kilometres": _KM["km"],
        "meter meters metre metres": _KM["m"],
        "mile miles": _KM["mi"],
        "centimeter centimeters centimetre centimetres": _KM["cm"],
        "millimeter millimeters millimetre millimetres": _KM["mm"],
        "foot feet ftus us-ft ussurveyfoot": _KM["ft"],
        "inch inches": _KM["in"],
        "yd yard yards": 3 * _KM["ft"],
    },
    "time": {
        "s sec seconds": 1 / 3600,
        "min mins minute minutes": 1 / 60,
        "h hr hrs hour hours std": 1.0,
        "d day days": 24.0,
        "week weeks": 168.0,
        "month months": 730.0,
        "yr yrs year years": 8760.0,
    },
    "power": {"w watts": 1e-3, "kw kilowatts": 1.0, "mw megawatts": 1e3, "gw": 1e6},
    "reactive power": {"var": 1e-3, "kvar": 1.0, "mvar": 1e3},
    "apparent power": {"va": 1e-3, "kva": 1.0, "mva": 1e3},
    "energy": {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6},
    "voltage": {"v volt volts": 1e-3, "kv": 1.0},
    "current": {"a amp amps ampere amperes": 1.0, "ka": 1e3},
    "impedance": {"ohm ohms ω": 1.0},
    "angle": {"deg degree degrees ° degreesnorth degreeseast": 1.0},
    "irradiance": {"w/m2 wm-2": 1.0, "kw/m2": 1e3},
    # Temperatures differ by more than a factor, so each is a quantity of its own.
    "Celsius": {"c °c degc celsius": 1.0},
    "Fahrenheit": {"f °f degf fahrenheit": 1.0},
    "kelvin": {"k kelvin": 1.0},
    "plain number": {"pu fraction count number no # 1": 1.0, "% percent pct": 0.01},
}
_UNITS = {
    spelling: (quantity, size)
    for quantity, units in _QUANTITIES.items()
    for spellings, size in units.items()
    for spelling in spellings.split()
}
_IN_NAMES = "km m ms kmh mph kt h hours days years kw kvar kwh kv a ohm deg pu"
CURRENCY = re.compile(r"(?i)^(US)?[$£€] ?| ?([$£€]|USD|EUR|GBP)$")
PLAIN, OWN = "pu", "the cell's own"
"""The unit of a number that has none; and that of a column in which each cell must state one."""


@lru_cache(maxsize=1024)
def _lookup(unit: str) -> tuple[str, float] | None:
    text = unicodedata.normalize("NFKC", unit[:40]).casefold().replace("\u2212", "-")
    text, is_tenths = re.subn(TENTHS, "", text, count=1)
    text = re.sub(r"^\W*in (?=\s*\w)|[\s._^()\[\]{}]", "", text)
    for speed, forms in SPEED_SPELLINGS.items():
        if re.fullmatch(forms, text):
            return "speed", MS_PER_UNIT[speed] / (10 if is_tenths else 1)
    return None if is_tenths else _UNITS.get(text)


def is_unit(text: str) -> bool:
    return _lookup(text) is not None


def quantity_of(unit: str) -> str | None:
    return found[0] if (found := _lookup(unit)) else None


def unit_of(column: str) -> str:
    """The unit in one of our own names: ``km`` for ``length_km``, ``kvar`` for ``kvar_min``."""
    if column in ("longitude", "latitude"):
        return "deg"
    words = re.split("[._]", column)
    return next((word for word in reversed(words) if word in _IN_NAMES.split()), PLAIN)


def factor(given: str, wanted: str) -> float:
    source, target = _lookup(given), _lookup(wanted)
    assert target
    if source is None or source[0] != target[0]:
        needed = "a plain number" if wanted == PLAIN else f"in {wanted}"
        raise ValueError(f"should be {needed}, which '{given[:40]}' cannot be converted to")
    return source[1] / target[1]


def measure(cell: Cell, style: NumberStyle, wanted: str, stated: str | None = None) -> float:
    """The cell in the ``wanted`` unit. Its own unit comes before the one ``stated`` for its
    column, and with neither it is in the wanted one already."""
    unit = cell.unit if isinstance(cell, WithUnit) else ""
    if isinstance(cell, str):
        digits, unit = split_unit(cell)
        cell, unit = (digits, unit) if unit and is_unit(unit) else (cell, "")
    number = style.number(cell)
    if not unit and stated == OWN:
        raise ValueError(f"{number:g} has no unit, and nor has its column")
    scale = factor(unit, wanted) if (unit := unit or stated or "") else 1.0
    # Fifteen digits, so that 700 m is the same number as 0.7 km.
    return number if scale == 1 else float(f"{number * scale:.15g}")


def measure_money(cell: Cell, style: NumberStyle, wanted: str, stated: str | None = None) -> float:
    """Likewise, but a currency's sign may stand by the number."""
    if isinstance(cell, WithUnit) and CURRENCY.fullmatch(cell.unit):
        cell = float(cell)
    if isinstance(cell, str) and CURRENCY.search(cell):
        style = NumberStyle(".", "") if cell[0] in "$£" and not style.decimal else style
        cell = CURRENCY.sub("", cell)
    return measure(cell, style, wanted, stated)
