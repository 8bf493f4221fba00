"""The unit of a price as a header spells it, and which prices can be believed."""

import re
import unicodedata
from typing import NamedTuple

from controller.importers.cells.numbers import Number, Stored, parse_number
from controller.importers.table.columns import words_of

# So many of each are worth very roughly a euro. That is enough to tell a price from nonsense.
_TO_A_EURO = {
    1: "EUR USD GBP CHF CAD AUD NZD SGD BGN BAM",
    10: "DKK NOK SEK PLN RON CZK CNY HKD BRL MXN ZAR ILS MYR AED SAR",
    100: "HUF ISK RSD MKD JPY INR TRY UAH RUB PHP THB TWD",
    10_000: "KRW CLP COP ARS IDR VND",
}
_SCALES = {code: scale for scale, codes in _TO_A_EURO.items() for code in codes.split()}
_DOLLARS = "USD CAD AUD NZD MXN SGD HKD"
_WHOLES = {code.casefold(): code for code in _SCALES} | {
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    **dict.fromkeys(("$", "dollar", "dollars"), _DOLLARS),
    "£": "GBP",
    "kr": "DKK NOK SEK ISK",
    "zł": "PLN",
    "kč": "CZK",
    "¥": "JPY CNY",
}
_HUNDREDTHS = {
    **dict.fromkeys(("c", "ct", "cts", "¢", "cent", "cents", "snt"), ""),
    **dict.fromkeys(("eurocent", "eurocents", "eurct"), "EUR"),
    **dict.fromkeys(("p", "pence"), "GBP"),
    **dict.fromkeys(("öre", "øre", "ore"), "DKK NOK SEK"),
    **dict.fromkeys(("rp", "rappen"), "CHF"),
}
_PER = re.compile(r"(?<![^\W\d])(mwh|kwh|m3|nm3|therm|mmbtu|gj)(?:r|el?)?\b")
_WORD = re.compile(r"[^\W\d]+|[€$£¢¥]")
_SYMBOL = re.compile(r"\s*[€$£¥]\s*")
_NEGATIVE = re.compile(r"^(?:\((.*\d.*)\)|(.*\d)-|[–—](.*\d.*))$")  # As accounts write it.

_BELIEVED = {"mwh": (-5_000, 20_000), "m3": (0, 50)}
"""In euros. Europe's auctions stop at about −500 and 4,000 a MWh, and Australia's near 12,000."""


class PriceUnit(NamedTuple):
    """What a text says of it, which may be only a part."""

    money: str = ""
    """The currency as it is written."""
    hundredths: bool = False
    per: str = ""

    @property
    def factor(self) -> float:
        """To whole money for a MWh, or for a m³."""
        return (1000 if self.per == "kwh" else 1) / (100 if self.hundredths else 1)

    def is_in(self, currency: str) -> bool:
        """Also if it names none."""
        if not self.money or _HUNDREDTHS.get(self.money) == "":
            return True
        own, other = (_codes(money) or {money.upper()} for money in (self.money, currency))
        return bool(own & other)

    def filled_from(self, other: "PriceUnit") -> "PriceUnit":
        money = self if self.money else other
        return PriceUnit(money.money, money.hundredths, self.per or other.per)


def unit_in(text: str) -> PriceUnit:
    """As in `Price [€/MWh]`, `price_ct_per_kwh` or `SE3 Price (EUR)`."""
    plain = re.sub(r"(?i)[mk]wh", lambda unit: f" {unit[0].lower()}", text)
    plain = words_of(unicodedata.normalize("NFKC", plain))
    per = _PER.search(plain)
    before = _WORD.findall(plain[: per.start()]) if per else []
    # A lone c or p is money only beside the unit.
    beside = [word for word in before if word not in ("per", "pro", "je")][-2:]
    small = next((word for word in beside if word in _HUNDREDTHS), "")
    whole = next((word for word in [*beside, *_WORD.findall(plain)] if word in _WHOLES), "")
    money = small if small and (_HUNDREDTHS[small] or not whole) else whole
    money = money.upper() if money.upper() in _SCALES else money
    return PriceUnit(money, bool(small), per[1].removeprefix("n") if per else "")


def parse_price(cell: str) -> Number | None:
    """Like `-2.25`, `(€2.25)` or `9,15 ct/kWh`."""
    if isinstance(cell, Stored):
        return parse_number(cell)
    bare = _NEGATIVE.sub(r"-\1\2\3", _SYMBOL.sub("", cell)).replace("/", " per ", 1)
    if not (number := parse_number(bare)):
        return None
    unit = "".join(_SYMBOL.findall(cell)) + number.unit
    return number._replace(unit=unit) if not unit or any(unit_in(unit)) else None


def believed(per: str, currency: str) -> tuple[float, float]:
    """The lowest and the highest price for a MWh of electricity, or for a m³ of gas."""
    low, high = _BELIEVED[per]
    return low * scale_of(currency), high * scale_of(currency)


def scale_of(currency: str) -> float:
    return min((_SCALES[code] for code in _codes(currency)), default=max(_TO_A_EURO))


def _codes(money: str) -> set[str]:
    word = money.casefold()
    return set((_WHOLES.get(word) or _HUNDREDTHS.get(word, "")).split())
