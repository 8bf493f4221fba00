"""`boilerhouse identify`"""

import json
from argparse import Namespace
from pathlib import Path

from controller.cli.inputs import tell
from controller.errors import InputError
from controller.identify.findings import document, plant_lines, summary
from controller.identify.log import Log, read_log
from controller.identify.model import identify
from controller.identify.plot import draw
from controller.importers.report import Report, listed, quoted
from controller.importers.values.choice import GAS, STEAM
from controller.plant.boiler import Boiler
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant


def main(args: Namespace) -> None:
    plant = load_plant(args.plant) if args.plant else None
    boiler = _boiler(plant, args.boiler) if plant else None
    report = Report(args.log)
    log = _log(args, plant, boiler.name if boiler else args.boiler, report)
    for note in report.notes:
        tell(note)
    fired = bool(plant and boiler and plant.style_of(boiler).sets_fire)
    model = identify(log, report, takes_a_firing_rate=fired)
    if args.plot:
        _save(args.plot, draw(model, ": ".join(filter(None, [args.log.path.name, args.boiler]))))
    if args.json:
        print(json.dumps(document(model, boiler), allow_nan=False))
        return
    print(*summary(model, boiler), sep="\n")
    print(f"Plot:     {args.plot or 'add --plot FILE.svg to see the fit.'}")
    print("\nPut these in the boiler's table of the plant file, in place of those it has:\n")
    print(plant_lines(model, boiler))


def _boiler(plant: Plant, name: str | None) -> Boiler:
    fitting = [boiler for boiler in plant.boilers if name in (None, boiler.name)]
    if len(fitting) != 1:
        names = listed(quoted(boiler.name) for boiler in plant.boilers)
        raise InputError(f"--boiler: must name one of the plant's boilers: {names}")
    return fitting[0]


def _log(args: Namespace, plant: Plant | None, boiler: str | None, report: Report) -> Log:
    steam = STEAM._replace(
        column_option="--steam-column",
        unit_option="--steam-unit",
        column=args.steam_column,
        unit=args.steam_unit,
        kj_kg=args.log.enthalpy_kj_kg,
    )
    gas = GAS._replace(
        column=args.gas_column,
        unit=args.gas_unit,
        kj_kg=args.heating_value,
        kg_m3=args.gas_density or (plant.fuel.density_kg_m3 if plant else None),
    )
    return read_log(report, steam, gas, boiler, plant)


def _save(path: Path, picture: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(picture)
    except FileExistsError as error:
        raise InputError(f"{path}: exists already; --plot writes only a new file") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
