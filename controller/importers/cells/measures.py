"""The unit of a flow or an amount, as a column's name or an option spells it."""

import re
import unicodedata
from typing import Literal, NamedTuple

from drivers.units import AMOUNTS_KG, AMOUNTS_KJ, AMOUNTS_M3

Kind = Literal["mass", "heat", "volume"]

_KINDS: dict[Kind, dict[str, float]] = {
    "mass": AMOUNTS_KG,
    "heat": AMOUNTS_KJ,
    "volume": AMOUNTS_M3,
}
_AMOUNTS = {
    name.lower(): (name, kind, size)
    for kind, sizes in _KINDS.items()
    for name, size in sizes.items()
}
_PERIODS_S = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
# "Tons" and "Mlb" are left out, as each has two meanings.
_OTHER_SPELLINGS = {
    r"(1,?000|thousand|k) ?(lb[sm]?|pounds)": "klb",
    r"(k?lb)[sm]": r"\2",
    r"pounds": "lb",
    r"tonne[sn]?|metric tons?|т": "t",
    r"кг": "kg",
    r"tph": "t/h",
    r"kgp?h": "kg/h",
    r"(k?)pph": r"\2lb/h",
    r"([km]?w)(th|t)?": r"\2h/h",
    r"[ns]?m\^?3": "m3",
    r"(k?)s?cf": r"\2ft3",
    r"(k?)s?cfh": r"\2ft3/h",
    r"s?cfm": "ft3/min",
    r"ms?cf": "kft3",
    r"therms": "therm",
    r"sec|second": "s",
    r"minute": "min",
    r"hrs?|hour|std|ч": "h",
    r"day": "d",
}
_UNIT = re.compile(
    rf"""(?<![\w/])(?P<amount>{"|".join(_AMOUNTS)})
    (?:(?:\ ?/\ ?(?P<count>[1-9]\d*)?\ ?|\ per\ |[ .·*])(?P<period>s|min|h|d)(?:\^?[-−]1)?)?
    (?!\w|\ ?/|\ per\b)""",
    re.VERBOSE,
)
_SCALED = re.compile(
    r"(?<!\w)[x×*] ?\d|\b10(0+|,000|\^-?\d|3)\b ?(k?g|t|k?lb|m3|.?wh)|thousands?"
    r"|\b(short|long|us|imperial) t\b"
)


class Measure(NamedTuple):
    """`size` leads to kg, kJ or m³, and for a rate to those in a second."""

    name: str
    kind: Kind
    size: float
    is_rate: bool

    def agrees_with(self, other: "Measure") -> bool:
        return self[1:] == other[1:]


def measure_named(text: str) -> Measure | None:
    """For a text that is a unit and nothing else."""
    match = _UNIT.fullmatch(_spelling(text).strip("[]() "))
    return _measure(match) if match else None


def measure_in(name: str) -> Measure | None:
    """The unit in a name like `Steam [t/h]`, `steam_kg_s` or `Gas total, m³`."""
    text = _spelling(name)
    if _SCALED.search(text):
        return None
    # A lone t or kg within a name is more often a part of a tag.
    matches = [
        match
        for match in _UNIT.finditer(text)
        if match["period"] or len(match[0]) > 2 or text[match.end() :][:1] in ("", ")", "]")
    ]
    bracketed = [match for match in matches if text[match.end() :][:1] in (")", "]")]
    return _measure((bracketed or matches)[-1]) if matches else None


def _spelling(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).lower().replace("_", " ").split())
    for other, ours in _OTHER_SPELLINGS.items():
        text = re.sub(rf"\b({other})\b", ours, text)
    return text


def _measure(match: re.Match[str]) -> Measure:
    name, kind, size = _AMOUNTS[match["amount"]]
    if not (period := match["period"]):
        return Measure(name, kind, size, False)
    name = f"{name}/{match['count'] or ''}{period}".replace("Wh/h", "W")
    return Measure(name, kind, size / (int(match["count"] or 1) * _PERIODS_S[period]), True)
