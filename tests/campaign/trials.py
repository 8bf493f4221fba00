"""A trial from its seed: a synthetic plant and demand, with orders and up to three faults.

An odd seed has boilers of every kind, and about a quarter of all seeds a hybrid plant.
"""

import json
import math
import random
import shlex
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property, partial

from controller.market import Market
from controller.plant.cost import full_load_cost_per_t
from controller.plant.file.load import parse_plant
from controller.plant.table import Span
from controller.series import Series
from controller.study.case import Case
from controller.study.scenario import Scenario
from tests.campaign import hybrids
from tests.campaign.kinds import is_bare, vary
from tests.campaign.plants import plant_document

START_S = datetime(2026, 1, 5, tzinfo=UTC).timestamp()
_ROW_S = 600
_STEADY_H = 5
_HYBRID = 0.25


@dataclass
class Trial:
    seed: int
    document: dict
    demand_kg_s: list
    history_kg_s: list
    """Empty where the demand is known ahead."""
    events: list
    noise_pct: float
    prices_per_mwh: list = field(default_factory=list)
    """Empty where there is no price file."""

    @cached_property
    def case(self):
        """As `study` would make it of the files."""
        plant = parse_plant(self.document, f"seed {self.seed}")
        scenario = Scenario.model_validate({"event": self.events})
        demand = _series(self.demand_kg_s, START_S)
        history = None
        if self.history_kg_s:
            history = _series(self.history_kg_s, START_S - _ROW_S * len(self.history_kg_s))
        drawn = scenario.disturbed(demand, plant, Span(START_S, demand.end_s), self.seed)
        forecast = None if history else demand
        prices = None
        if self.prices_per_mwh:
            first_s = START_S + hybrids.PRICES_FROM_S
            prices = _series(self.prices_per_mwh, first_s, hybrids.PRICE_STEP_S)
        given = plant, drawn, forecast, demand.end_s, self.noise_pct, self.seed, scenario
        return Case(*given, history=history, market=Market(prices))

    def write(self, folder):
        """The files, and as the result the command that studies them."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "plant.toml").write_text(_toml(self.document))
        (folder / "scenario.toml").write_text(_toml({"event": self.events}))
        words = ["boilerhouse", "study", folder / "plant.toml"]
        for name, column, series in (
            ("demand", "steam_kg_s", _series(self.demand_kg_s, START_S)),
            ("history", "steam_kg_s", self.case.history),
            ("prices", "electricity_per_mwh", self.case.market.electricity_per_mwh),
        ):
            if series:
                times = (datetime.fromtimestamp(s, UTC).isoformat() for s in series.times_s)
                rows = map("{},{}\n".format, times, series.values)
                (folder / f"{name}.csv").write_text(f"time,{column}\n" + "".join(rows))
                words += [f"--{name}", folder / f"{name}.csv"]
        words += ["--scenario", folder / "scenario.toml", "--noise", self.noise_pct]
        words += ["--seed", self.seed, "--strategy", "optimal", "--strategy", "lead-lag"]
        return shlex.join(map(str, [*words, "--out", folder / "results"]))


def trial(seed):
    rng = random.Random(f"campaign {seed}")
    hybrid_rng = random.Random(f"hybrid {seed}")  # It leaves the other seeds' trials as they are.
    document = _plant(seed, rng, hybrid_rng)
    prices = hybrids.prices_per_mwh(hybrid_rng, document)
    boilers = document["boiler"]
    capacity_kg_s = sum(boiler["steam_max_kg_s"] for boiler in boilers)
    level_kg_s = capacity_kg_s * rng.uniform(0.2, 0.75)
    theme = rng.choices(["steady", "bad links", "faults"], [12, 10, 78])[0]
    slowest_min = max(boiler.get("cold_startup_min", boiler["startup_min"]) for boiler in boilers)
    rows = 6 * _STEADY_H if theme == "steady" else math.ceil((130 + slowest_min) / 10)
    shape = _shape(rng, None if theme == "faults" else "steady", rows)
    past = rng.choice([0, 0, 6, 6, 3 * 144])  # Known ahead, an hour of history, or days.

    def flows(indices):
        return [round(min(level_kg_s * shape(row), 0.9 * capacity_kg_s), 4) for row in indices]

    events, leading = [], _leading(document, level_kg_s)
    if theme == "bad links":
        for _ in range(rng.randint(1, 3)):
            events += _as_events(rng, rng.choice(_link_faults(rng, rng.choice(leading)["name"])))
    elif theme == "faults":
        for _ in range(rng.choice([1, 1, 2, 2, 3])):
            events += _fault(rng, document, leading)
        for _ in range(rng.choice([0, 0, 1, 2])):
            events += _order(rng, rng.choice([leading, boilers]), level_kg_s, events)
        for fault in hybrids.fuel_faults(hybrid_rng, document, bool(prices)):
            events += _as_events(hybrid_rng, fault)
    if "pressure" in document:  # Many plants lack a flow meter, or the boilers' steam meters.
        steam = [(boiler["name"], "steam_kg_s") for boiler in boilers]
        lacking = rng.choice([[], [], [], steam, [("header", "demand_kg_s")]])
        events += [{"kind": "no_value", "boiler": name, "point": point} for name, point in lacking]
    bare = [boiler["name"] for boiler in boilers if is_bare(boiler)]
    events = [event for event in events if not (event.get("boiler") in bare and "point" in event)]
    noise_pct = rng.choice([0.0, 0.0, 0.5, 1.0])
    if "pressure" not in document:
        noise_pct = min(noise_pct, 0.5)  # Supply follows the meter, so half of its noise is lost.
    demand, history = flows(range(rows)), flows(range(-past, 0))
    return Trial(seed, document, demand, history, events, noise_pct, prices)


def _plant(seed, rng, hybrid_rng):
    document = plant_document(rng)
    if seed % 2:
        vary(random.Random(f"kinds {seed}"), document)
    if hybrid_rng.random() < _HYBRID:
        hybrids.hybridise(hybrid_rng, document, all_kinds=seed % 2)
    return document


def _shape(rng, kind, rows):
    """Demand as a multiple of its level, by row. Rows before the first are the past."""
    kind = kind or rng.choice(["steady", "steady", "step", "wave", "batches"])
    at, by = rng.randrange(3, rows - 6), rng.choice([-0.5, -0.25, 0.2, 0.4, 0.8])
    period, length = rng.randrange(12, 40), rng.randrange(2, 8)
    return {
        "steady": lambda row: 1.0,
        "step": lambda row: 1 + by * (row % 144 >= at),
        "wave": lambda row: 1 + 0.3 * math.sin(2 * math.pi * row / period),
        "batches": lambda row: 1 + abs(by) * ((row - at) % period < length),
    }[kind]


def _leading(document, level_kg_s):
    """The cheapest boilers that carry the demand. A fault of an idle one would test little."""
    plant, leading = parse_plant(document, "campaign"), []
    for boiler in sorted(plant.boilers, key=partial(full_load_cost_per_t, plant.prices)):
        if level_kg_s > 0:
            leading.append(document["boiler"][plant.boilers.index(boiler)])
            level_kg_s -= boiler.steam_max_kg_s
    return leading


def _fault(rng, document, leading):
    """One fault, which may take two events."""
    struck = rng.choice(rng.choice([leading, leading, leading, document["boiler"]]))
    boiler = struck["name"]
    spare = rng.choice([b for b in document["boiler"] if b not in leading] or leading)["name"]
    device = rng.choice([boiler, boiler, "header"])
    flow = {"boiler": "header", "point": "demand_kg_s"}
    meter = {"boiler": boiler, "point": rng.choice(["steam_kg_s", hybrids.meter_of(struck)])}
    error_pct = rng.choice([-100, -50, -20, 25, 60])
    faults = [
        [("trip", {"boiler": boiler})],
        [("trip", {"boiler": boiler}), ("silent", {"boiler": boiler})],
        [("trip", {"boiler": boiler})],
        [("trip", {"boiler": boiler}), ("silent", {"boiler": boiler})],
        [("failed_start", {"boiler": spare})],
        [("slow_start", {"boiler": spare, "delay_min": rng.choice([5, 30])})],
        [("fouling", {"boiler": boiler, "percent": rng.choice([5, 10, 20])})],
        [(rng.choice(["local", "stuck"]), {"boiler": boiler})],
        *_link_faults(rng, boiler)[:1],
        *_link_faults(rng, device)[1:],
        [("late_plans", {"delay_s": rng.choice([20, 60])})],
        [("failed_plans", {})],
        [("no_value", rng.choice([flow, meter]))],
        [("frozen_point", meter)],
        [("meter_error", meter | {"percent": error_pct})],
        [("demand", {"percent": rng.choice([-30, 15, 40])})],
    ]
    if "pressure" in document:  # Else nothing could tell that the flow meter lies.
        faults += [[("frozen_point", flow)], [("meter_error", flow | {"percent": error_pct})]]
    return _as_events(rng, rng.choice(faults))


def _link_faults(rng, device):
    """The first is for boilers alone."""
    return [
        [(rng.choice(["silent", "frozen", "refuse_writes", "lost_writes"]), {"boiler": device})],
        [("late_replies", {"boiler": device, "delay_s": rng.choice([5, 15, 25])})],
        [("lost_replies", {"boiler": device, "percent": rng.choice([5, 20, 50])})],
    ]


def _as_events(rng, fault):
    when = {"at_min": round(rng.uniform(15, 70), 1)}
    if rng.random() < 0.5:
        when["for_min"] = round(rng.choice([rng.uniform(0.3, 3), rng.uniform(5, 60)]), 1)
    return [{"kind": kind, **keys, **when} for kind, keys in fault]


def _order(rng, boilers, level_kg_s, events):
    kind = rng.choice(["hold_on", "hold_off", "outage", "extra_demand"])
    when = {"at_min": round(rng.uniform(15, 100), 1), "for_min": rng.randrange(20, 180)}
    if kind in ("outage", "extra_demand"):
        when["notice_min"] = round(rng.uniform(0, when["at_min"] - 5), 1)
    if kind != "extra_demand":
        name = rng.choice(boilers)["name"]
        held = any(e["kind"].startswith("hold") and e["boiler"] == name for e in events)
        return [] if held else [{"kind": kind, "boiler": name, **when}]
    part = rng.uniform(0.1, 0.3)
    arrives_min = round(when["at_min"] + rng.uniform(-2, 2), 1)
    batch = {"percent": round(100 * part), "at_min": arrives_min, "for_min": when["for_min"]}
    announced = {"kind": kind, "steam_kg_s": round(part * level_kg_s, 4), **when}
    return [announced, {"kind": "demand", **batch}]


def _series(values, start_s, step_s=_ROW_S):
    times_s = [start_s + step_s * row for row in range(len(values))]
    return Series(times_s, values, times_s[-1] + step_s)


def _toml(document):
    def value(item):
        if isinstance(item, list):
            return f"[{', '.join(map(value, item))}]"
        if not isinstance(item, dict):
            return json.dumps(item)
        return "{ " + ", ".join(f"{key} = {value(each)}" for key, each in item.items()) + " }"

    lines = ["# Synthetic, from the fault campaign."]
    for name, tables in document.items():
        many = isinstance(tables, list)
        for table in tables if many else [tables]:
            lines += ["", f"[[{name}]]" if many else f"[{name}]"]
            lines += [f"{key} = {value(item)}" for key, item in table.items()]
    return "\n".join([*lines, ""])
