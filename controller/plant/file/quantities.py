"""A number with its unit, as nameplates and bills spell them: "20,700 lb/hr from and at 212 °F"."""

import re
import unicodedata
from contextlib import suppress
from enum import Enum
from typing import NamedTuple

from drivers.units import AMOUNTS_KG, AMOUNTS_KJ, AMOUNTS_M3, DAY_S, PRESSURES, US_GALLON_M3

FROM_AND_AT_KJ_KG = 970.3 * AMOUNTS_KJ["Btu"] / AMOUNTS_KG["lb"]
"""The heat that turns water at 212 °F into steam at 212 °F."""


class Dimension(Enum):
    """Each is counted in the unit that is its value."""

    MASS = "kg"
    VOLUME = "m3"
    ENERGY = "kJ"
    TIME = "s"
    PRESSURE = "bar"
    TEMPERATURE = "C"
    PART = "%"
    MONEY = "the plant's currency"


class Basis(Enum):
    """What may follow a unit, by a pattern of its spellings."""

    GAUGE = r"g|gauge|gage|ü|ue"
    ABSOLUTE = r"a|abs|absolute"
    HIGHER = r"hhv|gcv|gross|hs|ho|pcs"
    LOWER = r"lhv|ncv|net|hi|hu|pci"
    FROM_AND_AT = r"(fromandat|from&at|f&a)(212f|100c)?"


class Word(NamedTuple):
    """One unit, by the first of its spellings."""

    name: str
    dimension: Dimension
    factor: float
    offset: float = 0.0


class Quantity(NamedTuple):
    number: float
    of: Word
    per: Word | None
    basis: Basis | None

    @property
    def value(self) -> float:
        """In the units of its dimensions."""
        amount = self.number * self.of.factor + self.of.offset
        return amount / self.per.factor if self.per else amount

    @property
    def dimensions(self) -> tuple[Dimension, ...]:
        return tuple(word.dimension for word in (self.of, self.per) if word)

    @property
    def names(self) -> set[str]:
        return {word.name for word in (self.of, self.per) if word}

    @property
    def unit(self) -> str:
        return "/".join(word.name for word in (self.of, self.per) if word)


class UnknownUnitError(ValueError):
    """What the unit should be is for the key to say."""


_FT3_M3, _BTU_KJ = AMOUNTS_M3["ft3"], AMOUNTS_KJ["Btu"]
_SPELLINGS: dict[Dimension, dict[str, float]] = {
    Dimension.MASS: {
        "g": 1e-3,
        "kg kgs": 1.0,
        "t tonne tonnes": 1000.0,
        "lb lbs pound pounds #": AMOUNTS_KG["lb"],
        "klb klbs 1000lb": AMOUNTS_KG["klb"],
    },
    Dimension.VOLUME: {
        "m3 cbm": 1.0,
        "Nm3 m3n": 1.0,
        "Sm3 scm smc": 1.0,
        "ft3 cf scf cuft": _FT3_M3,
        "ccf hcf": 100 * _FT3_M3,
        "Mcf mscf kcf kft3": 1000 * _FT3_M3,
        "l litre litres liter liters": 1e-3,
        "USgal USgallon USgallons": US_GALLON_M3,
        "UKgal impgal": 4.54609e-3,
    },
    Dimension.ENERGY: {
        **AMOUNTS_KJ,
        "kcal": 4.1868,
        "Btu btus": _BTU_KJ,
        "therm therms thm": AMOUNTS_KJ["therm"],
        "MMBtu dth dekatherm decatherm": AMOUNTS_KJ["MMBtu"],
        "BHPh": 34.5 * AMOUNTS_KG["lb"] * FROM_AND_AT_KJ_KG,
    },
    Dimension.TIME: {
        "ms": 1e-3,
        "s sec secs second seconds": 1.0,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": DAY_S,
        "week weeks": 7 * DAY_S,
    },
    Dimension.PRESSURE: {name: PRESSURES[name].factor for name in ("bar", "psi", "kPa", "MPa")},
    Dimension.PART: {"% pct percent": 1.0},
    Dimension.TEMPERATURE: {"C degc": 1.0},
}
_WORDS = {
    spelling.lower(): Word(spellings.split()[0], dimension, factor)
    for dimension, units in _SPELLINGS.items()
    for spellings, factor in units.items()
    for spelling in spellings.split()
} | dict.fromkeys(("f", "degf"), Word("F", Dimension.TEMPERATURE, 5 / 9, -160 / 9))
_RATES = {
    **dict.fromkeys(("bhp", "hp", "boilerhp", "boilerhorsepower"), "bhph/h"),
    "pph": "lb/h",
    "kpph": "klb/h",
    "tph": "t/h",
    "lph": "l/h",
    "usgph": "usgal/h",
    "w": "wh/h",
    "kw": "kwh/h",
    "mw": "mwh/h",
    "btuh": "btu/h",
    "mbh": "kbtu/h",
    "mmbh": "mmbtu/h",
    "mmbtuh": "mmbtu/h",
    "cfh": "cf/h",
    "scfh": "cf/h",
    "cfm": "cf/min",
    "scfm": "cf/min",
}
_AMBIGUOUS = {
    "mbtu mbtuh": "M can mean a thousand or a million; write kBtu or MMBtu",
    "mlb mlbs mpph": "M can mean a thousand or a million; write klb or lb",
    "m": "m or M alone can mean minutes, a thousand or a million; write it out",
    "ton tons": "a ton can be short, long or metric; write t for 1000 kg, or lb",
    "gal gallon gallons gph": "a gallon can be US or imperial; write USgal, UKgal or l",
}
_SYMBOLS = {"$": "USD CAD AUD NZD MXN SGD HKD", "€": "EUR", "£": "GBP"}
_HUNDREDTHS = ("p", "c", "ct", "¢", "cent", "cents", "pence")
# Three digits after a comma or a point are thousands in these, and decimals in any other unit.
_COUNTED_IN_THOUSANDS = {
    *("kg", "kg/h", "lb", "lb/h", "l", "USgal", "m3/h", "Nm3/h", "Sm3/h", "ft3", "ft3/h"),
    *("l/h", "USgal/h", "Btu/USgal"),
    *("kWh/h", "Wh/h", "kcal/h", "Btu/h", "kBtu/h", "BHPh/h", "kPa", "psi"),
    *("kJ/kg", "kJ/m3", "kJ/Nm3", "kcal/kg", "kcal/m3", "kcal/Nm3", "Btu/lb", "Btu/ft3"),
}
_NUMBER = re.compile(r"([$€£]?) ?([-+]?\.?\d(?:[\d.,]|[ '\u2019_](?=\d{3}))*(?:e[-+]?\d+)?)(.*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


def read_quantity(text: str, currency: str = "") -> Quantity:
    """Raises `ValueError` with the cause, which never repeats the whole text."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().strip()
    plain = re.sub(r"^-([$€£])", r"\1-", re.sub("^[\u2212\u2013]", "-", plain))  # As in −€5/MWh.
    if not (parts := _NUMBER.fullmatch(plain)):
        raise UnknownUnitError
    symbol, digits, rest = parts.groups()
    unit = symbol + re.sub(r"[\s()°^.]", "", re.sub(r"\bper\b", "/", rest))
    quantity = _with_basis(unit, currency)
    return quantity._replace(number=_number(digits, quantity.unit))


def in_another_currency(text: str, currency: str) -> Quantity | None:
    """The quantity as it would be read in a currency that the text names, and that is not ours."""
    for sign in re.findall(r"[$€£]|(?<![a-z])[a-z]{3}(?![a-z])", text.lower()):
        if not (_money(sign, currency) or sign in _WORDS):
            with suppress(ValueError):  # Then its currency is not all that is wrong with it.
                return read_quantity(text, _SYMBOLS.get(sign, sign).split()[0])
    return None


def _with_basis(unit: str, currency: str) -> Quantity:
    """The longest beginning that is a unit wins, so that `kg` is never a gauge `k`."""
    for end in range(min(len(unit), 40), 0, -1):
        rest = unit[end:]
        basis = next((basis for basis in Basis if re.fullmatch(basis.value, rest)), None)
        if (basis or not rest) and (words := _words(unit[:end], currency)):
            return Quantity(1.0, *words, basis)
    raise UnknownUnitError


def _words(unit: str, currency: str) -> tuple[Word, Word | None] | None:
    top, slash, bottom = _RATES.get(unit, unit).partition("/")
    for spellings, cause in _AMBIGUOUS.items():
        if {top, bottom} & set(spellings.split()):
            raise ValueError(cause)
    if not slash:
        return (_WORDS[top], None) if top in _WORDS else None
    of, per = _money(top, currency) or _WORDS.get(top), _WORDS.get(bottom)
    return (of, per) if of and per else None


def _money(word: str, currency: str) -> Word | None:
    if word in _HUNDREDTHS:
        return Word("", Dimension.MONEY, 0.01)
    ours = word in ("", currency.lower()) or currency.upper() in _SYMBOLS.get(word, "").split()
    return Word("", Dimension.MONEY, 1.0) if ours else None


def _number(digits: str, unit: str) -> float:
    digits, in_thousands = re.sub("[ '\u2019_]", "", digits), unit in _COUNTED_IN_THOUSANDS
    whole = re.sub("[.,]", "", digits)
    if in_thousands and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", digits):
        raise ValueError(f"{digits} can be read in two ways; write {whole} or {digits}0")
    if "," in digits and not _GROUPED.fullmatch(digits):
        raise ValueError("write 1.25, not 1,25")
    if digits.count(",") == 1 and "." not in digits and not in_thousands:
        decimal = digits.replace(",", ".")
        raise ValueError(f"{digits} can be read in two ways; write {whole} or {decimal}")
    try:
        return float(digits.replace(",", ""))
    except ValueError:
        raise ValueError("write its number like 1250.5") from None
