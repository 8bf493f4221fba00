"""Boilers as they are: command styles, fuel curves, standby, cold starts and bare contacts."""

from tests.campaign.plants import rounded

_STYLES = ("firing-rate", "pressure", "pressure", "pressure", "low-high", "enable", "enable")
_ENDS = "steam_{}_kg_s", "gas_at_{}_kg_s"
_LONGEST_COLD_START_MIN = 180
_MOST_BAR = 15  # The example profile's analog output ends at 16 barg.


def vary(rng, document):
    """Change some of a plant's boilers in place. Those that cool or bend lose their physics."""
    boilers, on_a_header = document["boiler"], "pressure" in document
    bare = on_a_header and rng.random() < 0.35
    for boiler in boilers:
        if on_a_header:
            boiler["command"] = rng.choice(_STYLES)
        _shape(rng, boiler, boiler is boilers[0], on_a_header and len(boilers) > 3)
        if boiler.get("command") in ("pressure", "enable"):
            boiler["droop_pct"] = rng.choice([1.5, 2, 2, 3])
            boiler.pop("physics", None)
        if bare and boiler["command"] in ("pressure", "low-high", "enable"):
            profile = f"example-io-{boiler['command']}"
            boiler["link"] |= {"profile": profile, "control_without_watchdog": True}
        elif 10 <= boiler["startup_min"] <= 60 and rng.random() < 0.5:
            _let_cool(rng, boiler)
    if bare:
        _work_at(document, min(document["pressure"]["setpoint_bar"], _MOST_BAR))


def is_bare(boiler):
    """Whether it has contacts, and no meter."""
    return "profile" in boiler["link"]


def _shape(rng, boiler, first, may_take_steam):
    """A header needs some store of steam, and a plant some boiler that can follow the demand."""
    if not first and rng.random() < 0.15:
        _give_one_output(boiler)
    elif not first and may_take_steam and rng.random() < 0.15:
        boiler["command"] = "steam"
    elif boiler.get("command") == "low-high":
        _give_two_fires(rng, boiler)
    elif rng.random() < 0.5:
        _bend(rng, boiler)


def _work_at(document, bar):
    document["pressure"]["setpoint_bar"] = bar
    for boiler in document["boiler"]:
        boiler.get("physics", {})["pressure_bar"] = bar


def _give_one_output(boiler):
    boiler["steam_min_kg_s"] = boiler["steam_max_kg_s"]
    boiler["gas_at_min_kg_s"] = boiler["gas_at_max_kg_s"]
    boiler.pop("physics")
    if "command" in boiler:
        boiler["command"] = "enable"


def _give_two_fires(rng, boiler):
    """Low fire is a third or a half of high fire, as on a two-stage burner."""
    steam, gas = ([boiler[key.format(end)] for end in ("min", "max")] for key in _ENDS)
    part = max(0.0, (steam[1] / rng.choice([2, 3]) - steam[0]) / (steam[1] - steam[0]))
    for key, (low, high) in zip(_ENDS, (steam, gas), strict=True):
        boiler[key.format("min")] = rounded(low + part * (high - low))


def _bend(rng, boiler):
    """Mostly below the straight line, and so convex."""
    steam, gas = ([boiler[key.format(end)] for end in ("min", "max")] for key in _ENDS)
    sag = rng.choice([[-0.02, -0.02], [-0.03, -0.01], [0.02, -0.02], [0.02, 0.02]])
    boiler["gas_curve_kg_s"] = [
        [
            rounded(steam[0] + part * (steam[1] - steam[0])),
            rounded(gas[0] + (part + off) * (gas[1] - gas[0])),
        ]
        for part, off in zip((0.35, 0.7), sag, strict=True)
    ]
    boiler.pop("physics")


def _let_cool(rng, boiler):
    cold_min = min(boiler["startup_min"] * rng.choice([2, 3, 6]), _LONGEST_COLD_START_MIN)
    boiler |= {"cold_after_min": rng.choice([45, 120, 240]), "cold_startup_min": cold_min}
    if rng.random() < 0.75:
        boiler["standby_gas_kg_s"] = rounded(boiler["gas_at_max_kg_s"] * rng.uniform(0.01, 0.025))
    boiler.pop("physics", None)
