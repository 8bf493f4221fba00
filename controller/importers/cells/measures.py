"""The unit of a flow or an amount, as a column's name or an option spells it."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from drivers.units import AMOUNTS_KG, AMOUNTS_KJ, AMOUNTS_M3, US_GALLON_M3

Kind = Literal["mass", "heat", "volume"]

_KINDS: dict[Kind, dict[str, float]] = {
    "mass": AMOUNTS_KG,
    "heat": AMOUNTS_KJ,
    "volume": AMOUNTS_M3 | {"litre": 1e-3, "USgal": US_GALLON_M3},
}
_AMOUNTS = {
    name.lower(): (name, kind, size)
    for kind, sizes in _KINDS.items()
    for name, size in sizes.items()
}
_PERIODS_S = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
# "Tons" is left out, as it has two meanings.
_OTHER_SPELLINGS = {
    r"mbh": "m btu/h",
    r"(mm?|[\d,]*00)(lb[sm]?|pph|btuh?)|(mm|[\d,]*00)(s?cfh?|kg)": r"\2\4 \3\5",
    r"k[ns]m\^?3": "thousand m3",
    r"(k?lb)[sm]": r"\2",
    r"pounds": "lb",
    r"(k?btu)h": r"\2/h",
    r"tonne[sn]?|metric tons?|т": "t",
    r"кг": "kg",
    r"tph": "t/h",
    r"kgp?h": "kg/h",
    r"(k?)pph": r"\2lb/h",
    r"([km]?w)(th|t)?": r"\2h/h",
    r"[ns]?m\^?3": "m3",
    r"cu(bic|\.)? ?(ft|feet)": "ft3",
    r"(k?)s?cf": r"\2ft3",
    r"(k?)s?cfh": r"\2ft3/h",
    r"s?cfm": "ft3/min",
    r"ms?cf": "kft3",
    r"lit(er|re)s?|l(?= ?/ ?(h|min)\b)": "litre",  # A lone L is more often a name.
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
_WORDS = {"hundred": 1e2, "thousand": 1e3, "tsd": 1e3, "tausend": 1e3, "million": 1e6, "mio": 1e6}
_PREFIXES = {"k": 1e3, "kilo": 1e3, "mm": 1e6}
_POWER = r"10(?:\^|\*\*)[36]|1e\+?0?[36]"
_THOUSANDS = rf"1(?:[,.' ]?000){{1,2}}|{_POWER}"
_TIMES = r"(?:(?<!\w)x|(?<![\d*])[×*])[ ]?"
# These are a factor wherever they stand.
_FACTOR = re.compile(
    rf"""(?:{_TIMES}(?P<times>{_THOUSANDS})
    |(?<![\w.,'-])(?P<alone>{_POWER}|{"|".join(_WORDS)}
        |'000|(?:1,?)?000(?='?s)|(?<=[(\[])(?:1,?)?000(?=[)\]]))(?:'?s|en)?
    )(?![\w^]|[.,]\d)""",
    re.VERBOSE,
)
# These may be one, directly before the unit.
_BEFORE_UNIT = re.compile(r"(?<![\w.,])(?P<factor>k|kilo|mm?|1(?: 000)+|\d[\d.,']*)[ .·*–-]+$")
_OPENS = re.compile(r"(^|[(\[]|\bin |, )\s*$")
_NUMBERED = re.compile(r"\b(f[ceiqrt]{1,3}|boiler|building|line|unit|tag|no\.?) $")
_IN_DOUBT = re.compile(
    rf"""{_TIMES}(\d[\d.,]+|(?<!x)\d) | \b10+\ ?[x×*](?!\w)
    | [\ hsd)\]]/\ ?10+\b(?!\ ?(s|min|h)\b|/)
    | \b10(\^|\*\*)-?\d | \b(10?e[-+]?0?\d|e\+?0?[36](?=\ ?(lb|m3|ft3|kg|btu)))\b
    | [(\[](k|mm?|10+)[)\]]
    | \b(thous?|mega|mln|mil|mille|milliers|miles|mila|tys|тыс|billions?)\b
    | \b(short|long|us|imperial)\ t\b""",
    re.VERBOSE,
)
_AFTER_UNIT = re.compile(rf"^\W*((?:{_THOUSANDS}|000|k|mm?)\b)\W*$")
_FILLER = re.compile(r"\b(of|in)\b|[\s()\[\].,·*-]")


class Measure(NamedTuple):
    """`size` leads to kg, kJ or m³, and for a rate to those in a second."""

    name: str
    kind: Kind
    size: float
    is_rate: bool

    def agrees_with(self, other: "Measure") -> bool:
        return self[1:] == other[1:]


class _Said(NamedTuple):
    """A text's unit with its factor, or else the words that leave it in doubt."""

    measure: Measure | None = None
    doubt: str = ""
    has_a_factor: bool = False
    says_more: bool = True


def measure_named(text: str) -> Measure | None:
    """For a text that is a unit and nothing else."""
    said = _read(text)
    return None if said.says_more else said.measure


def measure_given(text: str) -> Measure | None:
    """In an option any number before the unit is its factor, as in `10 kg/h` and `0.1 t/h`."""
    scaled = re.fullmatch(r"(\d{1,9}(?:\.\d{1,2}|\.00\d)?) +(.+)", text.strip())
    if (named := measure_named(text)) or not (scaled and float(scaled[1])):
        return named
    unit = measure_named(scaled[2])
    return unit and unit._replace(name=scaled[0], size=float(scaled[1]) * unit.size)


def measure_in(name: str) -> Measure | None:
    """The unit in a name like `Steam [t/h]`, `steam_kg_s` or `Gas total, 100 cf`."""
    return _read(name).measure


def doubt_in(text: str) -> str:
    """What may be a factor, like the M of `M lb/hr`, or is one but has no unit beside it."""
    return _read(text).doubt


def has_a_factor(text: str) -> bool:
    """One that cannot be anything else, like `thousands`."""
    return _read(text).has_a_factor


@lru_cache(maxsize=1024)
def _read(name: str) -> _Said:
    text = _spelling(name)
    factors = [match["times"] or match["alone"] for match in _FACTOR.finditer(text)]
    text = _FACTOR.sub(" ", text)
    unit = _unit_in(text)
    doubt = _IN_DOUBT.search(text) or _AFTER_UNIT.search(text[unit.end() :] if unit else text)
    if doubt or not unit:
        words = doubt[0].strip(" ,()[]") if doubt else "".join(factors[:1])
        return _Said(None, words, bool(factors))
    before = text[: unit.start()]
    if near := _BEFORE_UNIT.search(before):
        certain = _is_a_factor(near["factor"], before[: near.start()], unit)
        if certain is None:
            return _Said(None, near["factor"], bool(factors))
        if certain:
            factors, before = [*factors, near["factor"]], before[: near.start()]
    if len(factors) > 1:
        return _Said(None, factors[0], True)
    measure = _measure(unit, _size_of(factors[0]) if factors else 1.0)
    return _Said(measure, "", bool(factors), bool(_FILLER.sub("", before + text[unit.end() :])))


def _unit_in(text: str) -> re.Match[str] | None:
    # A lone t or kg within a name is more often a part of a tag.
    matches = [
        match
        for match in _UNIT.finditer(text)
        if match["period"]
        or len(match[0]) > 2
        or text[match.end() :].lstrip()[:1] in ("", ")", "]")
    ]
    bracketed = [match for match in matches if text[match.end() :][:1] in (")", "]")]
    return (bracketed or matches)[-1] if matches else None


def _is_a_factor(word: str, before: str, unit: re.Match[str]) -> bool | None:
    """It is in `(100 kg/h)` but not in `Boiler 2 kg/h`. Of `FT 100 kg/h` one cannot tell."""
    opens, amount = bool(_OPENS.search(before)), unit["amount"]
    if amount == "t" and unit["period"] and not (opens or word.startswith("0")):
        return False  # No meter counts thousands of tonnes an hour.
    if word in _PREFIXES or word in ("100", "000") or re.fullmatch(_THOUSANDS, word):
        usual = amount == "ft3" or (amount in ("lb", "btu") and word != "100")
        of_a_name = before.endswith("-") or (word[0] == "1" and _NUMBERED.search(before))
        return True if opens or (usual and not of_a_name) else None
    return None if opens or re.fullmatch(r"m|10(0+|3|6)|0[.,]\d+", word) else False


def _size_of(factor: str) -> float:
    if size := (_WORDS | _PREFIXES).get(factor):
        return size
    is_a_power = re.search(r"[e^*]", factor)
    return float(10 ** (int(factor[-1]) if is_a_power else factor.count("0")))


def _spelling(text: str) -> str:
    text = re.sub("(?<=10)(?=[²³⁶⁻])", "^", text)
    text = " ".join(unicodedata.normalize("NFKC", text).lower().replace("_", " ").split())
    for other, ours in _OTHER_SPELLINGS.items():
        text = re.sub(rf"\b({other})\b", ours, text)
    return text


def _measure(match: re.Match[str], factor: float) -> Measure:
    name, kind, size = _AMOUNTS[match["amount"]]
    if factor != 1:
        named = (known for known in _KINDS[kind].items() if math.isclose(known[1], factor * size))
        name, size = next(named, (f"{factor:.0f} {name}", factor * size))
    if not (period := match["period"]):
        return Measure(name, kind, size, False)
    name = f"{name}/{match['count'] or ''}{period}".replace("Wh/h", "W")
    return Measure(name, kind, size / (int(match["count"] or 1) * _PERIODS_S[period]), True)
