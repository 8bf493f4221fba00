"""`boilerhouse identify`"""

import json
from argparse import Namespace
from datetime import UTC
from pathlib import Path
from typing import NamedTuple

from controller.cli.inputs import tell
from controller.errors import InputError
from controller.identify.findings import curve_points, document, plant_lines, summary
from controller.identify.log import METERED, boilers_in, read_log
from controller.identify.model import Model, identify
from controller.identify.plot import draw
from controller.importers.report import Report, listed, quoted
from controller.importers.table.columns import DatedTable
from controller.importers.table.layout import read_table
from controller.importers.times.zones import zone_named
from controller.importers.values.choice import STEAM, Quantity
from controller.operations.units import plant_units
from controller.plant.boiler import Boiler
from controller.plant.file.load import load_plant
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant

_ADVICE = "Put these in the boiler's table of the plant file, in place of those it has:"


class _Fit(NamedTuple):
    model: Model
    boiler: Boiler | None


def main(args: Namespace) -> None:
    plant = load_plant(args.plant, needs_links=False) if args.plant else None
    report = Report(args.log)
    table = read_table(report)
    names = boilers_in(table)
    one_is_meant = args.boiler or (plant and len(plant.boilers) == 1)
    if len(names) > 1 and not (
        one_is_meant or args.plot or (args.steam_column and args.gas_column)
    ):
        _each(names, table, args, plant, report)
        return
    name = args.boiler or (names[0] if len(names) == 1 and not one_is_meant else None)
    fit = _fit(name, table, args, plant, report)
    if args.plot:
        title = ": ".join(filter(None, [args.log.path.name, args.boiler]))
        _save(args.plot, draw(fit.model, title, fit.boiler))
    if args.json:
        print(json.dumps(document(*fit), allow_nan=False))
    else:
        _print(fit, plant, args.plot or "add --plot FILE.svg to see the fit.")


def _each(
    names: list[str], table: DatedTable, args: Namespace, plant: Plant | None, report: Report
) -> None:
    """Fit every boiler that can be fitted. The JSON's own fields are those of the surest fit."""
    fits: dict[str, _Fit] = {}
    causes: dict[str, str] = {}
    for name in names:
        if plant and name not in (boiler.name for boiler in plant.boilers):
            causes[name] = f"{args.plant} has no such boiler"
            continue
        try:
            fits[name] = _fit(name, table, args, plant, report)
        except InputError as error:
            causes[name] = str(error).removeprefix(f"{args.log}: ")
    if not fits:
        raise InputError("\n".join(f"{args.log}: {quoted(n)}: {c}" for n, c in causes.items()))
    if args.json:
        boilers = {name: document(*fit) for name, fit in fits.items()}
        best = min(fits, key=lambda name: fits[name].model.slope_uncertainty)
        tell(f"{args.log}: logs several boilers, and the fields are of {quoted(best)} (--boiler)")
        every = {"boiler": best, "boilers": boilers, "not_fitted": causes}
        print(json.dumps(boilers[best] | every, allow_nan=False))
        return
    for name, fit in fits.items():
        print(f"Boiler:   {quoted(name)}")
        _print(fit, plant, f"add --boiler {quoted(name)} --plot FILE.svg to see the fit.")
        print()
    for name, cause in causes.items():
        reason, *changes = cause.splitlines()
        print(f"Not fitted: {quoted(name)}: {reason}.", *changes, sep="\n")


def _fit(
    name: str | None, table: DatedTable, args: Namespace, plant: Plant | None, report: Report
) -> _Fit:
    boiler = _boiler(plant, name) if plant else None
    fuel = Fuel(args.fuel or (boiler.fuel if boiler else Fuel.GAS))
    if boiler and fuel not in boiler.fuels:
        raise InputError(f"--fuel: {quoted(boiler.name)} takes only {' and '.join(boiler.fuels)}")
    boiler = boiler and boiler.fired_on(fuel)
    steam, gas = _quantities(args, plant, fuel)
    log = read_log(table, steam, gas, boiler.name if boiler else name, plant, report, fuel)
    report.tell(tell)
    fired = bool(plant and boiler and plant.style_of(boiler).sets_fire)
    zone = plant.site.zone if plant else zone_named(args.log.timezone or "UTC")
    return _Fit(identify(log, report, fired, zone or UTC), boiler)


def _print(fit: _Fit, plant: Plant | None, plot: object) -> None:
    curve, *findings = summary(*fit)
    print(curve)
    if plant:
        units, log = plant_units(plant), fit.model.log
        unit, heading = units.fuel(log.fuel), f"{log.word.capitalize()}:"
        points = (f"{unit.text(g)} at {units.steam.text(s)}" for s, g in curve_points(*fit))
        print(f"{heading:10}{'; '.join(points)}.")
    print(*findings, f"Plot:     {plot}", "", _ADVICE, "", plant_lines(*fit), sep="\n")


def _boiler(plant: Plant, name: str | None) -> Boiler:
    fitting = [boiler for boiler in plant.boilers if name in (None, boiler.name)]
    if len(fitting) != 1:
        names = listed(quoted(boiler.name) for boiler in plant.boilers)
        raise InputError(f"--boiler: must name one of the plant's boilers: {names}")
    return fitting[0]


def _quantities(args: Namespace, plant: Plant | None, fuel: Fuel) -> tuple[Quantity, Quantity]:
    steam = STEAM._replace(
        column_option="--steam-column",
        unit_option="--steam-unit",
        column=args.steam_column,
        unit=args.steam_unit,
        kj_kg=args.log.enthalpy_kj_kg,
    )
    metered = METERED[fuel]._replace(column=args.gas_column, unit=args.gas_unit)
    if fuel is Fuel.ELECTRICITY:
        return steam, metered
    burnt = plant and (plant.fuel if fuel is Fuel.GAS else plant.oil)
    kg_m3 = args.gas_density or (burnt.density_kg_m3 if burnt else None)
    return steam, metered._replace(kj_kg=args.heating_value, kg_m3=kg_m3)


def _save(path: Path, picture: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(picture)
    except FileExistsError as error:
        raise InputError(f"{path}: exists already; --plot writes only a new file") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
