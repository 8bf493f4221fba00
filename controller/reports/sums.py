"""From entries to the figures of an account."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from controller.history.accounts.entries import (
    AMOUNTS,
    OF_PLANT,
    Amount,
    Control,
    Entry,
    Heats,
    OfPlant,
    by_fuel,
)
from controller.history.rollup import Values
from controller.reports.schema import Account, PlantAccount
from drivers.points import Mode

# What a boiler's sums have beyond its amounts.
_LISTED_S, _STEAM_KJ, _LOWER_KJ, _HIGHER_KJ = range(AMOUNTS, AMOUNTS + 4)
_FUELS = {"gas": ("kg", 1), "oil": ("kg", 1), "electricity": ("kwh", 3600)}
_DECIMALS = 6


class Sums(NamedTuple):
    length_s: float
    control_s: Values
    """For each kind of `Control`."""
    plant: Values
    boilers: Values

    @classmethod
    def of(
        cls, entries: Sequence[Entry], length_s: float, names: Sequence[str], newest: Heats
    ) -> "Sums":
        """A heating value that the plant file has gained since also serves for the time before."""
        control_s, plant = np.zeros(len(Control)), np.zeros(OF_PLANT)
        boilers = np.zeros((len(names), _HIGHER_KJ + 1))
        for terms, alike in groupby(entries, lambda entry: entry.terms):
            amounts, listed_s = np.zeros((len(terms.boilers), AMOUNTS)), 0.0
            for (start_s, end_s), control, _, of_plant, of_boilers in alike:
                control_s[control] += end_s - start_s
                listed_s += end_s - start_s
                plant += of_plant
                amounts += of_boilers
            heats = Heats(*(then or now for then, now in zip(terms.heats, newest, strict=True)))
            rows = [names.index(name) for name in terms.boilers]
            listed = np.full(len(rows), listed_s)
            boilers[rows] += np.column_stack([amounts, listed, *_heat_kj(amounts, heats)])
        return cls(length_s, control_s, plant, boilers)

    def accounts(self, names: Sequence[str]) -> dict[str, Any]:
        """The `plant` and the `boilers` of `Accounts`."""
        rows = np.vstack([self.boilers, self.boilers.sum(axis=0)])
        # A boiler is not missed in a time when the plant file did not have it.
        due_s = np.append(
            self.length_s - self.control_s.sum() + rows[:-1, _LISTED_S], self.length_s
        )
        covered_s = np.append(rows[:-1, Amount.KNOWN_S], self.plant[OfPlant.COMPLETE_S])
        figures = {"covered_pct": np.nan_to_num(100 * _ratio(covered_s, due_s)).round(3)}
        figures |= _flows(rows) | _performance(rows) | _running(rows)
        table = np.column_stack([*figures.values()]).round(_DECIMALS)
        *boilers, plant = (
            dict(zip(figures, row, strict=True))
            for row in np.where(np.isnan(table), np.array(None), table).tolist()
        )
        return {
            "plant": PlantAccount(**plant, **self._of_the_plant()),
            "boilers": {name: Account(**own) for name, own in zip(names, boilers, strict=True)},
        }

    def _of_the_plant(self) -> dict[str, Any]:
        recorded_s, read_s = self.control_s.sum(), self.plant[OfPlant.PRESSURE_READ_S]

        def hours(time_s: float, known: float) -> float | None:
            return round(float(time_s) / 3600, _DECIMALS) if known else None

        return {
            "in_control_h": hours(self.control_s[Control.IN_CONTROL], recorded_s),
            "advising_h": hours(self.control_s[Control.ADVISING], recorded_s),
            "neither_h": hours(self.control_s[Control.NONE], recorded_s),
            "unrecorded_h": hours(max(0.0, self.length_s - recorded_s), True),
            "pressure_read_h": hours(read_s, read_s),
            "pressure_low_h": hours(self.plant[OfPlant.PRESSURE_LOW_S], read_s),
            "pressure_high_h": hours(self.plant[OfPlant.PRESSURE_HIGH_S], read_s),
        }


def _heat_kj(amounts: Values, heats: Heats) -> list[Values]:
    """That of the steam, and of the fuel on each basis. NaN if it takes a value that is unknown."""

    def heat_kj(metered: Values, *kj_per_unit: float | None) -> Values:
        each = np.where(metered > 0, metered * np.array(kj_per_unit, np.float64), 0.0)
        return np.asarray(each.sum(axis=1))

    fuels = amounts[:, by_fuel(Amount.METERED_FUEL)]
    return [
        heat_kj(amounts[:, [Amount.METERED_STEAM_KG]], heats.steam),
        heat_kj(fuels, heats.gas_lower, heats.oil_lower, 1.0),
        heat_kj(fuels, heats.gas_higher, heats.oil_higher, 1.0),
    ]


def _flows(rows: Values) -> dict[str, Values]:
    of: Values = np.where(rows[:, Amount.KNOWN_S] > 0, rows.T, math.nan)

    def share_pct(estimated: int, amount: Values) -> Values:
        return np.minimum(100.0, 100 * _ratio(of[estimated], np.maximum(abs(amount), 1e-9)))

    fuel_costs = of[by_fuel(Amount.FUEL_COST)]
    cost = fuel_costs.sum(axis=0) + of[Amount.RUNNING_COST]
    figures = {
        "steam_t": of[Amount.STEAM_KG] / 1000,
        "cost": cost,
        "fuel_cost": fuel_costs.sum(axis=0),
        "cost_per_t": 1000 * _ratio(cost, of[Amount.STEAM_KG]),
        "co2_t": of[Amount.CO2_KG] / 1000,
        "steam_estimated_pct": share_pct(Amount.ESTIMATED_STEAM_KG, of[Amount.STEAM_KG]),
        "cost_estimated_pct": share_pct(Amount.ESTIMATED_COST, abs(fuel_costs).sum(axis=0)),
        "co2_estimated_pct": share_pct(Amount.ESTIMATED_CO2_KG, of[Amount.CO2_KG]),
    }
    for place, (fuel, (unit, factor)) in enumerate(_FUELS.items()):
        amount, estimated = Amount.FUEL + place, Amount.ESTIMATED_FUEL + place
        figures[f"{fuel}_{unit}"] = of[amount] / factor
        figures[f"{fuel}_estimated_pct"] = share_pct(estimated, of[amount])
    return figures


def _performance(rows: Values) -> dict[str, Values]:
    of = rows.T
    steam_kj = np.where(of[_STEAM_KJ] > 0, of[_STEAM_KJ], math.nan)
    return {
        "efficiency_lhv_pct": 100 * _ratio(steam_kj, of[_LOWER_KJ]),
        "efficiency_hhv_pct": 100 * _ratio(steam_kj, of[_HIGHER_KJ]),
        "fuel_over_model_pct": 100 * (_ratio(of[Amount.FIRE_S], of[Amount.MODEL_FIRE_S]) - 1),
        "metered_pct": 100 * _ratio(of[Amount.METERED_STEAM_KG], of[Amount.STEAM_KG]),
    }


def _running(rows: Values) -> dict[str, Values]:
    linked = rows[:, Amount.MODE_S : Amount.NO_LINK_S].any(axis=1)
    of = np.where(linked, rows.T, math.nan)
    return {
        **{f"{mode.label}_h": of[Amount.MODE_S + mode] / 3600 for mode in Mode},
        "no_link_h": np.where(rows[:, _LISTED_S] > 0, rows[:, Amount.NO_LINK_S] / 3600, math.nan),
        "starts": of[Amount.STARTS],
        "trips": of[Amount.TRIPS],
    }


def _ratio(part: Values, whole: Values) -> Values:
    return part / np.where(whole > 0, whole, math.nan)
