"""The figures of an account in the plant's units: one list for the page, the CSV and the rest."""

from typing import NamedTuple

from controller.operations.units import plant_units
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.reports.schema import Account, Report
from drivers.units import HEAT_FLOWS


class Column(NamedTuple):
    field: str
    title: str
    unit: str = ""
    decimals: int = 1
    factor: float = 1.0
    """What the field is divided by."""
    estimated: str = ""
    """The field that has its estimated share."""

    def of(self, account: Account) -> float | None:
        value: float | None = vars(account).get(self.field)
        return None if value is None else value / self.factor

    def estimated_pct(self, account: Account) -> float | None:
        return vars(account).get(self.estimated)


COVERED = Column("covered_pct", "Covered", "%")
RUNNING = (
    Column("on_h", "On", "h", 2),
    Column("starting_h", "Starting", "h", 2),
    Column("standby_h", "Standby", "h", 2),
    Column("off_h", "Off", "h", 2),
    Column("locked_out_h", "Locked out", "h", 2),
    Column("no_link_h", "No link", "h", 2),
    Column("starts", "Starts", decimals=0),
    Column("trips", "Trips", decimals=0),
)
OF_THE_PLANT = (
    Column("in_control_h", "In control", "h", 2),
    Column("advising_h", "Advising", "h", 2),
    Column("neither_h", "Neither", "h", 2),
    Column("unrecorded_h", "No record", "h", 2),
    Column("pressure_low_h", "Low pressure", "h", 2),
    Column("pressure_high_h", "High pressure", "h", 2),
)
PERFORMANCE = (
    Column("efficiency_lhv_pct", "Efficiency", "% LHV"),
    Column("efficiency_hhv_pct", "Efficiency", "% HHV"),
    Column("fuel_over_model_pct", "Over curve", "%"),
)
METERED = Column("metered_pct", "Fully metered", "%")


def amounts(plant: Plant, report: Report) -> list[Column]:
    """With each fuel that the plant can take, or has taken."""
    units, money = plant_units(plant), report.currency
    steam, steam_t = units.steam_amount.name, units.steam_amount.factor / 1000
    fuels = []
    for fuel in Fuel:
        field, per_field = (
            ("electricity_kwh", 3600) if fuel is Fuel.ELECTRICITY else (f"{fuel}_kg", 1)
        )
        if fuel in plant.fuels or getattr(report.plant, field):
            unit = units.amount(fuel)
            name = unit.name + " HHV" * (fuel is Fuel.GAS and units.gas.name in HEAT_FLOWS)
            factor, share = unit.factor / per_field, f"{fuel}_estimated_pct"
            fuels.append(Column(field, fuel.capitalize(), name, unit.decimals, factor, share))
    return [
        Column("steam_t", "Steam", steam, 2, steam_t, "steam_estimated_pct"),
        *fuels,
        Column("cost", "Cost", money, 0, 1.0, "cost_estimated_pct"),
        Column("cost_per_t", "Unit cost", f"{money}/{steam}", 2, 1 / steam_t),
        Column("co2_t", "CO₂", "t", 2, 1.0, "co2_estimated_pct"),
    ]


def savings(plant: Plant, report: Report) -> list[Column]:
    """Each is a key of the report's saving: for each fuel, for money and for CO₂."""
    fuels = [
        column._replace(field="electricity_kj", factor=3600 * column.factor)
        if column.field == "electricity_kwh"
        else column
        for column in amounts(plant, report)
        if column.field.startswith(tuple(Fuel))
    ]
    money = Column("money", "Cost of fuel", report.currency, 0)
    return [*fuels, money, Column("co2_kg", "CO₂", "t", 2, 1000.0)]
