"""`boilerhouse probe`"""

import asyncio
from argparse import Namespace

from controller.cli.inputs import check_credentials
from controller.cli.link_verdict import verdict
from controller.cli.terminal import print_columns
from controller.errors import RunError
from controller.operations.units import PlantUnits, plant_units
from controller.plant.file.hints import Diagnosis, gauge_hint
from controller.plant.file.load import load_plant
from drivers.encoding import Kind, Point
from drivers.link import by_endpoint
from drivers.modbus import registers
from drivers.points import HEADER, Mode, Quality
from drivers.probe import survey
from drivers.profiles.standard import mode_of
from drivers.survey import Survey

_UNITS = {"_kg_s": "kg/s", "_bar": "bara", "_pct": "%", "_kw": "kW"}


def main(args: Namespace) -> None:
    plant = load_plant(args.plant)
    check_credentials(plant)
    devices = asyncio.run(survey(plant.links))
    found = {
        name: Diagnosis(plant, name, device) for name, device in devices.items() if device.raws
    }
    for name, device in devices.items():
        print(f"{name} at {device.link.address}, by {device.link.profile_name}")
        if diagnosis := found.get(name):
            print_columns(_rows(device, diagnosis, plant_units(plant)), indent="  ")
            hints = [*diagnosis.hints()]
            if plant.pressure and name != HEADER and HEADER in found:
                hints += gauge_hint(diagnosis, found[HEADER])
            for hint in hints:
                print(f"  Hint: {hint}")
        else:
            print(f"  Not read: {_shown(device.failure)}")
        for cause in device.remarks.values():
            print(f"  Note: {cause}")
        print()
    for endpoint, names in by_endpoint(plant.links).items():
        lines = verdict(plant, {name: devices[name] for name in names})
        print(f"The link {endpoint}, for {', '.join(names)}", *lines, sep="\n  ", end="\n\n")
    print(f"Read {len(found)} of {len(devices)} devices. Nothing was written.", flush=True)
    if failed := [f"{name}: {_shown(d.failure)}" for name, d in devices.items() if d.failure]:
        raise RunError("\n".join(failed))


def _rows(device: Survey, diagnosis: Diagnosis, units: PlantUnits) -> list[list[str]]:
    rows = [["Point", "Place", "Raw", "Value", "Quality", "In the plant's units"]]
    if "on_line" in diagnosis.values:
        mode = mode_of(diagnosis.values)
        rows.append(["mode", "from the flags", "", _mode(mode), _quality(mode).value, ""])
    for point in device.points:
        value = diagnosis.values[point.name]
        quality = _quality(value).value
        if point.name in device.refusals:
            quality += f" ({device.refusals[point.name]})"
        elif value is not None and point in diagnosis.doubtful:
            quality += ", but unlikely"
        place, raw = device.link.place_of(point), _raw(device, point)
        own = "" if value is None else _in_own_unit(point, value, units)
        rows.append([point.name, place, raw, _value(point, value), quality, own])
    return rows if any(row[-1] for row in rows[1:]) else [row[:-1] for row in rows]


def _in_own_unit(point: Point, value: float, units: PlantUnits) -> str:
    """Nothing where the plant's unit is the point's own."""
    endings = {
        "gas_kg_s": units.gas,
        "oil_kg_s": None,
        "_kg_s": units.steam,
        "_bar": units.pressure,
    }
    unit = next((unit for ending, unit in endings.items() if point.name.endswith(ending)), None)
    return unit.text(value) if unit and unit.name not in ("kg/s", "bar") else ""


def _quality(value: float | None) -> Quality:
    return Quality.BAD if value is None else Quality.GOOD


def _raw(device: Survey, point: Point) -> str:
    if (raw := device.raws[point.name]) is None:
        return "-"
    number = f"{raw:.6g}" if point.kind.is_float else f"{raw:.10g}"
    if not device.cells or point.table.of_bits:
        return number
    words = (f"{device.cells[cell]:04X}" for cell in registers.block_of(point).cells)
    return f"0x{'_'.join(words)} = {number}"


def _value(point: Point, value: float | None) -> str:
    if point.name == "mode" or value is None:
        return _mode(value)
    if point.codes or point.kind is Kind.BOOL:
        return "yes" if value else "no"
    unit = next((unit for ending, unit in _UNITS.items() if point.name.endswith(ending)), None)
    return f"{float(f'{value:.4g}'):g} {unit}" if unit else f"{value:.10g}"


def _mode(value: float | None) -> str:
    return next((mode.label for mode in Mode if mode == value), "-")


def _shown(cause: str) -> str:
    """A server chooses some of these words."""
    return cause if cause.isprintable() else repr(cause)
