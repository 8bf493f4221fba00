"""What the terminal, the report and `summary.json` say of a study against the plant's log."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.importers.report import duration, listed
from controller.operations.units import plant_units
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.study.comparison import MOST_UNSERVED
from controller.study.log_hours import Account, Side
from controller.study.logged import AgainstLog, Split

_FINE_STEP_S = 300.0
_FUEL_KEYS = {Fuel.GAS: "gas_kg", Fuel.OIL: "oil_kg", Fuel.ELECTRICITY: "electricity_kwh"}
_WHY_NOT = {
    "other_steam": "the study's demand is not the log's steam. Leave out --demand to study that",
    "unserved": f"over {MOST_UNSERVED:.0%} of the steam went unserved in the simulation",
    "totals_only": "without each boiler's steam a saving cannot be told from the model's error",
}

Table = list[list[str]]


class LogWords(NamedTuple):
    conclusion: str
    scope: str
    accounts: Table
    reasoning: list[str]
    cautions: list[str]
    curves: Table
    boilers: Table


def log_words(found: AgainstLog, plant: Plant) -> LogWords:
    split, steam = found.split, plant_units(plant).tonnes_text(found.steam_kg / 1000, 1)
    stated = split if not found.why_not else None
    return LogWords(
        _conclusion(found, plant),
        f"The study shares {duration(found.compared_s)} with {found.log.file.path.name} in which "
        f"every meter was read, with {steam} of steam.",
        _accounts(found, plant),
        list(_reasoning(found, stated, plant)) if stated else [],
        list(_cautions(found, stated, plant)) if stated else [],
        _curves(split, plant) if split else [],
        _boilers(split.theirs, found.ours, plant) if split else [],
    )


def _conclusion(found: AgainstLog, plant: Plant) -> str:
    if found.why_not or not (split := found.split):
        return f"No saving is given against your log, as {_WHY_NOT[found.why_not]}."
    amount, error = (_amount(a, found, plant) for a in (split.saving, split.model_error))
    did = f"saved {amount}" if split.saving > 0 else f"cost {amount} more"
    did = did if round(split.saving, 2) else "cost the same"
    if found.verdict == "within_model_error":
        return (
            f"Against your log, the difference is within the model's error of {error}: on the "
            f"plant file's curves {found.strategy} would have {did}."
        )
    return (
        f"Against your log, {found.strategy} would have {did}, which is beyond the model's error "
        f"of {error}."
    )


def _amount(amount: float, found: AgainstLog, plant: Plant) -> str:
    """Without its sign, and as a part of what was burnt unless negative prices spoil that."""
    cost, money = found.burnt.cost, f"{abs(amount):,.2f} {plant.site.currency}"
    return f"{money} ({abs(amount) / cost:.2%})" if cost > abs(amount) else money


def _accounts(found: AgainstLog, plant: Plant) -> Table:
    units, split = plant_units(plant), found.split
    theirs = split.theirs if split else None

    def row(title: str, account: Account, side: Side | None) -> list[str]:
        amounts = (units.amount(fuel).number(amount) for fuel, amount in account.fuel.items())
        return [
            title,
            f"{account.cost:z,.2f}",
            *amounts,
            f"{side.starts.sum():.0f}" if side else "–",
        ]

    fuels = (f"{fuel.capitalize()} {units.amount(fuel).name}" for fuel in plant.fuels)
    return [
        [
            "Boilers and loads",
            f"{'Cost' if split else 'Fuel cost'} {plant.site.currency}",
            *fuels,
            "Starts",
        ],
        row("What you burnt, by your meters", found.burnt, theirs),
        *([row("Your loads, by the plant file", split.by_curves, theirs)] if split else []),
        row(f"What {found.strategy} would have, by the plant file", found.would_have, found.ours),
    ]


def _reasoning(found: AgainstLog, split: Split, plant: Plant) -> Iterator[str]:
    def signed(amount: float) -> str:
        return f"{amount:+z,.2f} {plant.site.currency}"

    burnt = found.burnt.cost
    yield (
        f"What you burnt less what we would have is {signed(burnt - found.would_have.cost)}. "
        f"Of that, {signed(burnt - split.by_curves.cost)} is only the gap between your "
        f"meters and the plant file's curves, and {signed(split.saving)} comes of running other "
        "boilers at other loads."
    )
    yield (
        "The model's error adds up each curve's misses at low, middle and high loads, without "
        "letting them cancel, any unexplained fuel that made no steam, and the "
        f"{signed(split.simulator_error)} by which the simulator differs from the curves. With "
        f"each curve scaled to its meter, the saving is {signed(split.corrected_saving)}."
    )
    charge = ""
    if round(found.steam_charge, 2):
        charge = f" Ours includes {signed(found.steam_charge)} to bring it to the log's steam."
    yield f"Each cost includes the plant file's running and starting costs.{charge}"


def _cautions(found: AgainstLog, split: Split, plant: Plant) -> Iterator[str]:
    hours = zip(plant.boilers, split.theirs.on_s.T, found.ours.on_s.T, strict=True)
    if unseen := [b.name for b, theirs_s, ours_s in hours if ours_s.any() and not theirs_s.any()]:
        yield (
            f"{found.strategy} ran {listed(unseen)}, which your log never does, so nothing checks "
            "that curve. If a boiler was out of service, give it an [[outage]]."
        )
    last = zip(plant.boilers, split.theirs.on_s[-1], found.ours.on_s[-1], strict=True)
    if stopped := [boiler.name for boiler, theirs_s, ours_s in last if theirs_s and not ours_s]:
        yield (
            f"{found.strategy} ends without {listed(stopped)}, which you had on line. A start "
            "after the end is not charged, so a longer study is the fairer."
        )
    if found.verdict == "within_model_error":
        yield "To lessen the model's error, fit the curves to this log with boilerhouse identify."
    if found.log.step_s > _FINE_STEP_S:
        yield (
            f"The log has a reading every {duration(found.log.step_s)}, so it hides any shorter "
            "stops, and the swings of load that your boilers had to follow."
        )
    if split.theirs.on_s.sum() > found.ours.on_s.sum() + found.log.step_s:
        yield (
            "You had more boilers on line than we did, and the log does not say why. If you kept "
            "a spare, give the plant file the same reserve under [rules]."
        )


def _curves(split: Split, plant: Plant) -> Table:
    units, rows = plant_units(plant), [["Meter", "Metered", "By the curve", "Off by", "RMS"]]
    for error in split.errors:
        boiler, fuel = error.meter
        if fuel and error.pct is not None:
            amounts = map(units.amount(fuel).text, (error.metered, error.by_curves))
            parts = f"{error.pct:+z.2f}%", f"{error.rms_pct:.2f}%"
            rows.append([f"{boiler or 'All boilers'}, {fuel}", *amounts, *parts])
    return rows


def _boilers(theirs: Side, ours: Side, plant: Plant) -> Table:
    units = plant_units(plant)
    titles = "hours", "starts", f"steam {units.steam_amount.name}"
    rows = [["Boiler", *(f"{whose} {title}" for title in titles for whose in ("Your", "Our"))]]
    for column, boiler in enumerate(plant.boilers):
        hours = (f"{side.on_s[:, column].sum() / 3600:,.1f}" for side in (theirs, ours))
        starts = (f"{side.starts[:, column].sum():,.0f}" for side in (theirs, ours))
        steam = (units.tonnes(side.steam_kg[:, column].sum() / 1000, 1) for side in (theirs, ours))
        rows.append([boiler.name, *hours, *starts, *steam])
    return rows


def log_document(found: AgainstLog, plant: Plant) -> dict[str, object]:
    split = found.split
    theirs, stated = (split.theirs if split else None), (None if found.why_not else split)

    def account(of: Account, side: Side | None) -> dict[str, object]:
        per_key = {Fuel.ELECTRICITY: 3600}
        fuels = {
            _FUEL_KEYS[f]: round(amount / per_key.get(f, 1), 3) for f, amount in of.fuel.items()
        }
        return {"cost": round(of.cost, 2), **fuels, "starts": side and round(side.starts.sum())}

    return {
        "strategy": found.strategy,
        "verdict": found.verdict,
        "conclusion": _conclusion(found, plant),
        "compared_h": round(found.compared_s / 3600, 3),
        "steam_t": round(found.steam_kg / 1000, 6),
        "burnt": account(found.burnt, theirs),
        "by_curves": split and account(split.by_curves, theirs),
        "would_have": account(found.would_have, found.ours),
        "saving": stated and round(stated.saving, 2),
        "corrected_saving": stated and round(stated.corrected_saving, 2),
        "model_error": split and round(split.model_error, 2),
        "curves": [
            {"boiler": e.meter.boiler, "fuel": e.meter.fuel, "off_pct": e.pct, "rms_pct": e.rms_pct}
            for e in (split.errors if split else ())
        ],
    }
