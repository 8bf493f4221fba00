"""The unit of a price as a header spells it, and which prices can be believed."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from controller.importers.cells.numbers import Array, Number, Stored, parse_number
from controller.importers.cells.packed import Mask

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
# These are also words and places, so they are money only where nothing else can stand.
_LOCAL_WHOLES = {
    **dict.fromkeys(("fr", "sfr", "franken", "francs"), "CHF"),
    **dict.fromkeys(("ft", "forint"), "HUF"),
    **dict.fromkeys(("yen", "円"), "JPY"),
    **dict.fromkeys(("won", "₩", "원"), "KRW"),
    **dict.fromkeys(("yuan", "rmb", "元"), "CNY"),
    **dict.fromkeys(("rs", "₹"), "INR"),
    **dict.fromkeys(("tl", "₺"), "TRY"),
    **dict.fromkeys(("r", "rand"), "ZAR"),
    **dict.fromkeys(("kroner", "kronor"), "DKK NOK SEK"),
    **dict.fromkeys(("pound", "pounds"), "GBP"),
    "lei": "RON",
    "zl": "PLN",
    "kc": "CZK",
    "rm": "MYR",
    "e": "EUR",
    "eura": "EUR",
}
_CENTS = (
    "c ct cts ¢ cent cents snt sentti senttiä centime centimes centesimi centavo centavos "
    "céntimo céntimos centimos cêntimos hundredths"
)
_HUNDREDTHS = {
    **dict.fromkeys(_CENTS.split(), ""),
    **dict.fromkeys(("eurocent", "eurocents", "eurct", "eurcent", "eurc", "euc"), "EUR"),
    **dict.fromkeys(("ceur", "cteur", "ceuro"), "EUR"),
    **dict.fromkeys(("usc", "usdc", "cusd", "uscents"), "USD"),
    **dict.fromkeys(("p", "pence", "penny", "gbx"), "GBP"),
    **dict.fromkeys(("öre", "øre", "ore", "oere"), "DKK NOK SEK"),
    **dict.fromkeys(("rp", "rappen"), "CHF"),
    **dict.fromkeys(("gr", "grosz", "grosze", "groszy"), "PLN"),
    "auc": "AUD",
    "nzc": "NZD",
    "zac": "ZAR",
    "bani": "RON",
    "paise": "INR",
    "kuruş": "TRY",
}
_ALSO_NAMES = ("c", "p", "ct", "gr", "rp", "ore")  # As of Mid-C, Connecticut and Greece.
_PER = re.compile(r"(?<![^\W\d])(mwh|kwh|m3|nm3|therm|mmbtu|gj)(?:r|el?)?\b", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]+|[$£¢¥\u20a0-\u20bf]")
_FOR_EACH = r"(?:per|pro|je|par|por|pr|za)"
_IN_MONEYS_PLACE = re.compile(
    rf"({_WORD.pattern})\.? ?/ ?$|[(\[] ?({_WORD.pattern})\.? {_FOR_EACH} $", re.IGNORECASE
)
_NO_MONEY = re.compile(
    r".*(pri[cjsx]|pre[cçiz]|cost|kost|tarif|le[ck]tr|stroo?m|energ|gas|spot).*|rates?|charges?"
    r"|cena|hinta|power|value|lb?mp|rrp|ahead|average|avg|mean|total|net|netto|gross|brutto|vat"
)
_SYMBOL = re.compile(r"\s*[€$£¥]\s*")
_NEGATIVE = re.compile(r"^(?:\((.*\d.*)\)|(.*\d)-|[–—](.*\d.*))$")  # As accounts write it.

_NINES = [float(whole + part) for whole in ("999", "9999", "99999") for part in ("", ".9", ".99")]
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

    @property
    def has_known_money(self) -> bool:
        return self.hundredths or bool(_codes(self.money))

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
    plain = _spaced(text)
    found = _PER.search(plain)
    per = found[1].casefold().removeprefix("n") if found else ""
    head = plain[: found.start()] if found else ""
    before = [w for w in _WORD.findall(head) if not re.fullmatch(_FOR_EACH, w.casefold())]
    words = [word.casefold() for word in (*before[-2:], *_WORD.findall(plain))]
    whole = next((word for word in words if word in _WHOLES), "")
    small = _hundredths_in(plain, before, per)
    money = small if small and (_HUNDREDTHS[small] or not whole) else whole
    if not small and not set(words[: len(before[-2:])]) & _WHOLES.keys():
        money = _other_money(head) or money
    money = money.upper() if money.upper() in _SCALES else money
    return PriceUnit(money, bool(small) or money in _HUNDREDTHS, per)


def _spaced(text: str) -> str:
    """With its words apart, and its capitals kept: GBp is a hundredth of GBP."""
    plain = unicodedata.normalize("NFKC", text)
    plain = re.sub(r"(?i)[mk]wh", lambda unit: f" {unit[0].lower()}", plain)
    plain = re.sub(r"GBp(?![a-z])", "GBX", plain)
    plain = re.sub(r"\bUS(d\b|[ -]?(¢|(?i:cents?)\b))", "USc", plain)
    plain = re.sub(r"_|(?<=[a-z]{2})(?=[A-Z0-9])", " ", plain)
    return " ".join(re.sub(r"(?i)\bper cent\b", "%", plain).split())


def _hundredths_in(plain: str, before: list[str], per: str) -> str:
    """`before` are the words before the amount of energy. A short word counts by its place."""
    # In capitals and before a MWh, it is a market's zone.
    beside = [w for w in before[-2:] if not (per == "mwh" and w.isupper() and len(w) < 3)]
    if before and before[-1].casefold() in _WHOLES:
        apart = [word for word in before[-4:] if word.casefold() not in _ALSO_NAMES]
    else:
        apart = [word for word in _WORD.findall(plain) if word.casefold() not in _ALSO_NAMES]
        if per != "mwh":
            apart += re.findall(r"\b(?:[Cc]t|gr|Rp|rp|ore)\b|(?<=[(\[])CT\b", plain)
            apart += re.findall(r"(?<=.[(\[])[cp]\b|(?<= )[cp](?=\W*$)", plain)
    return next((w for w in map(str.casefold, (*beside, *apart)) if w in _HUNDREDTHS), "")


def _other_money(head: str) -> str:
    """Whatever stands where money does, as in `xyz/` or `(xyz per `, if it may be money."""
    match = _IN_MONEYS_PLACE.search(head)
    word = (match[1] or match[2]).casefold() if match else ""
    return "" if _NO_MONEY.fullmatch(word) else word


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


def like_codes(written: Array) -> Mask:
    """Numbers such as −999 and 9999, far from the rest. A market may also clear at them."""
    nines = np.isin(np.abs(written), _NINES)
    others = np.abs(written[~nines & ~np.isnan(written)])
    return nines & (np.abs(written) > (3 * np.median(others) if len(others) else 0))


def scale_of(currency: str) -> float:
    return min((_SCALES[code] for code in _codes(currency)), default=max(_TO_A_EURO))


def _codes(money: str) -> set[str]:
    word = money.casefold()
    return set((_WHOLES.get(word) or _LOCAL_WHOLES.get(word) or _HUNDREDTHS.get(word, "")).split())
