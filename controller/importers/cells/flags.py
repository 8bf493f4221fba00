"""What a cell in a column of qualities can say of the reading beside it."""

import math
import re
from typing import Literal

Meaning = Literal["good", "bad", "fault", "state"]
"""A `fault` may be the meter's or the boiler's. A `state` is the boiler's."""

OPC_DA_GOOD = range(192, 220)

_PLAINLY_A_QUALITY = re.compile(r"\W*(good|bad|uncertain|questionable)(?![a-z]).*", re.IGNORECASE)

_GOOD = r"""good|ok|okay|valid\w*|normal|gut|gültig|bon(ne)?|buen[oa]|válid[oa]|buon[oa]|goed|geldig
    |measured|actual|reliable|on\ ?line|healthy"""
# The first that fits holds.
_WORDS: dict[str, Meaning] = {
    r"^(no|kein\w?)\ (err\w*|fault|fehler|alarm)": "good",
    rf"(not|non|no|nicht|niet|pas)\ ({_GOOD})|nok": "bad",
    r"^good": "good",
    r"""bad|uncertain|questionable|doubtful|suspect|inv[aá]lid\w*|stale|comms?(?!\ ok)|timeout
    |missing|no\ data|disabled|overrid\w*|substitut\w*|out\ of\ \w+|schlecht|ungültig|unsicher
    |estimated|unreliable
    |ersatz\w*|mauvaise?|incertaine?|douteux|mal[oa]|dudos[oa]|cattiv[oa]|slecht|ongeldig""": "bad",
    r"err\w*|fail\w*|fault\w*|down|off\ ?line|fehler\w*|stör\w*|gestört|défaut|fallo": "fault",
    r"""on|off|run|running|stop|stopped|stand\ ?by|starting|stopping|idle|firing|fire|purge|purging
    |modulating|lock(ed)?\ ?out|auto|automatic
    |ein|aus|betrieb|bereit|marche|arrêt|marcha|paro|aan|uit""": "state",
    rf"{_GOOD}|alarm|warning|start": "good",  # A reading that raises an alarm is a true one.
}
_MEANINGS = [(re.compile(rf"\b({words})\b", re.VERBOSE), said) for words, said in _WORDS.items()]
_TRUTHS = dict.fromkeys(("true", "yes", "y", "wahr", "ja", "vrai", "oui", "1"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "n", "falsch", "nein", "faux", "non", "0"), False)
_HEX = re.compile(r"0x[\da-f]{1,16}", re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?\d{1,20}([.,]\d+)?(e[-+]?\d\d?)?", re.IGNORECASE)


def meaning_of(flag: str) -> Meaning | None:
    """Of words like `Good`, `BadNoCommunication` or `{down,stale}`."""
    words = " ".join(re.sub(r"[\W_]|(?<=[a-z])(?=[A-Z])", " ", flag).casefold().split())
    return next((said for pattern, said in _MEANINGS if pattern.search(words)), None)


def is_plainly_a_quality(flag: str) -> bool:
    return _PLAINLY_A_QUALITY.fullmatch(flag) is not None


def look_like_qualities(flags: set[str]) -> bool:
    """Whether some are good and the others are not, in words or in the codes of OPC."""
    meanings, codes = set(map(meaning_of, flags)), set(map(code_of, flags))
    return len(flags) > 1 and (
        ({"good"} < meanings <= {"good", "bad", "fault"})
        or (OPC_DA_GOOD[0] in codes and codes <= {*OPC_DA_GOOD[::24], *range(0, 92, 4)})
        or (0 in codes and all(c == 0 or (c and abs(c) >> 30 and not c % 2**16) for c in codes))
    )


def speak_of_readings(flags: set[str]) -> bool:
    """Under any name, as `Good` and `Stale` do. `OK` and `Fault` may speak of a machine."""
    plainly = bool(flags) and all(map(is_plainly_a_quality, flags))
    return plainly or (
        look_like_qualities(flags) and set(map(meaning_of, flags)) != {"good", "fault"}
    )


def is_blank(flag: str) -> bool:
    return not flag.strip("{}[]()- ")


def code_of(flag: str) -> int | None:
    """A whole number, though a spreadsheet may have made 192.0 or 1.92E+02 of it."""
    if _HEX.fullmatch(flag):
        return int(flag, 16)
    number = float(flag.replace(",", ".")) if _DECIMAL.fullmatch(flag) else math.nan
    return int(number) if number.is_integer() else None


def truth_of(flag: str) -> bool | None:
    code = code_of(flag)
    return _TRUTHS.get(flag.casefold() if code is None else str(code))
