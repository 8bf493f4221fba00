"""What a boiler's command style needs of `[pressure]`, and the rules of the boilers' standby."""

from collections.abc import Iterator

from controller.plant.boiler import Boiler
from controller.plant.command_style import HOLD_THEIR_OWN, STYLES, OwnControl
from controller.plant.file.document import Document, if_valid, tables_of
from controller.plant.file.faults import Fault
from controller.plant.fuel import KEYS
from controller.plant.schema import Pressure

_USED_BY = {
    "own_setpoint_bar": HOLD_THEIR_OWN,
    "droop_pct": HOLD_THEIR_OWN,
    "pressure_min_bar": ("pressure",),
    "pressure_max_bar": ("pressure",),
}
_ROUNDING_PCT = 1e-6


def command_faults(document: Document) -> Iterator[Fault]:
    pressure = if_valid(Pressure, document.get("pressure"))
    for index, table in tables_of(document, "boiler"):
        if (command := table.get("command", "steam")) not in list(STYLES):
            continue
        causes = {
            key: "has a use only with command = " + " or ".join(f'"{name}"' for name in commands)
            for key, commands in _USED_BY.items()
            if table.get(key) is not None and command not in commands
        }
        if command != "steam" and "pressure" not in document:
            causes["command"] = f'"{command}" needs a [pressure] table'
        elif pressure and command in HOLD_THEIR_OWN and (boiler := if_valid(Boiler, table)):
            causes = dict(_misfits(boiler, pressure)) | causes
        yield from (Fault(("boiler", index, key), cause) for key, cause in causes.items())


def standby_faults(document: Document) -> Iterator[Fault]:
    rules, boilers = document.get("rules"), [table for _, table in tables_of(document, "boiler")]
    if not isinstance(rules, dict):
        return
    # One that has a fault of its own may yet get a standby from its type.
    valid = (boiler for table in boilers if (boiler := if_valid(Boiler, table)))
    cold = {b.name: KEYS[b.fuel][3] for b in valid if not b.has_standby}
    names = rules.get("keep_warm")
    for name in names if isinstance(names, list) else ():
        if isinstance(name, str) and name in cold:
            yield Fault(("rules", "keep_warm"), f"{name!r} has no {cold[name]} to keep it warm")
    if rules.get("warm_spare") is True and cold and len(cold) == len(boilers):
        keys = " or ".join(dict.fromkeys(cold.values()))
        yield Fault(("rules", "warm_spare"), f"needs a boiler with {keys}")


def _misfits(boiler: Boiler, header: Pressure) -> Iterator[tuple[str, str]]:
    """In percent of the header's set-point, which reads the same in any unit."""
    own = OwnControl.of(boiler, header.setpoint_bar)
    own_pct, lowest_pct, highest_pct = (
        100 * (bar / header.setpoint_bar - 1)
        for bar in (own.setpoint_bar, own.lowest_bar, own.highest_bar)
    )

    def too_high(key: str, pct: float) -> Iterator[tuple[str, str]]:
        if pct > header.high_pct + _ROUNDING_PCT:
            verb = "is" if getattr(boiler, key) else "is by default"
            limit = f"pressure.high_pct ({header.high_pct:g})"
            yield key, f"{verb} {pct:.3g}% above the header's set-point, which is past {limit}"

    yield from too_high("own_setpoint_bar", own_pct)
    if boiler.command == "enable" and -own_pct > header.low_pct + _ROUNDING_PCT:
        below = f"is {-own_pct:.3g}% below the header's set-point"
        limit = f"pressure.low_pct ({header.low_pct:g})"
        yield "own_setpoint_bar", f"{below}, so it would make no steam within {limit}"
    if boiler.command == "pressure":
        yield from too_high("pressure_max_bar", highest_pct)
        if lowest_pct > _ROUNDING_PCT:
            yield "pressure_min_bar", "must not be above the header's set-point"
        if highest_pct < -_ROUNDING_PCT:
            yield "pressure_max_bar", "must not be below the header's set-point"
