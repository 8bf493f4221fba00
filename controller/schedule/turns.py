"""A boiler's turn: the modes that are best for the plant, while the others keep theirs.

The aims are ranked as the solver's are: the header's limits, steam, each rule, and then the cost.
The cap on starts and the share of hours span many steps, so they are kept by prices (Lagrange
multipliers) that rise until the boiler keeps them.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.plant.cost import full_load_cost_per_t
from controller.plant.supplies import Prices
from controller.schedule.loadings import Fleet, Floats, Loadings, Modes
from controller.schedule.one_boiler import cheapest_modes
from controller.schedule.problem import Problem, progress
from drivers.clock import wall_s
from drivers.points import Mode
from drivers.units import DAY_S

_ROUNDS = 4
_WHOLE = 1e9  # Parts of a kg/s, or of the currency, in a whole price.
_RANK = 2**128  # No sum of lesser prices reaches one part of the aim above them.
# In steps of the dearest boiler at full load.
_DEAREST_STEP = 16.0
_DEAREST_START = _DEAREST_STEP * 4**6
_HALVINGS = 14
_NO_FLOW_KG_S = 1e-9
_MODES = (Mode.OFF, Mode.STARTING, Mode.ON)
_FIRED = [mode for mode in Mode if mode.fired]

_Chooser = Callable[[float], Modes]
"""From a further price on each step on line to a boiler's best modes."""


class Turns:
    def __init__(self, problem: Problem, cheapest: Modes | None = None) -> None:
        """The rules may leave no more steam unserved than the `cheapest` modes without them do."""
        self.problem, plant, units = problem, problem.plant, problem.units
        self.fleet = Fleet.of(problem)
        self._demand_kg_s = np.array(problem.demand_kg_s)
        self._fuel_prices = np.array(problem.step_prices)
        self._sizes_kg_s = np.array([unit.steam_max_kg_s for unit in units])
        self._step_h = plant.schedule.step_s / 3600
        dearest = Prices(*np.abs(self._fuel_prices).max(axis=0))  # To forgo earnings costs too.
        dearest_per_h = max(
            3.6 * full_load_cost_per_t(dearest, boiler) * boiler.steam_max_kg_s
            + boiler.starting_cost_per_h
            for boiler in plant.boilers
        )
        self._step_price = _WHOLE * max(1.0, dearest_per_h * self._step_h)
        self._least_progress = [np.array(unit.least_progress()) for unit in units]
        can_be_warm = np.array([unit.can_be_warm() for unit in units]).T
        self._kept_warm = can_be_warm & [problem.keeps_warm(i) for i in range(len(units))]
        self._spares = can_be_warm & [problem.may_be_spare(i) for i in range(len(units))]
        self._apart_h = plant.rules.hours_apart or 0.0
        self._sharing = [
            i
            for i, unit in enumerate(units)
            if self._apart_h and unit.shares_hours and not unit.turns_ahead
        ]
        self._may_go_short_kg_s, self._fair_h = np.full(len(problem.demand_kg_s), np.inf), 0.0
        if cheapest is not None:
            loading = Loadings(self.fleet, cheapest).at(self._demand_kg_s, self._fuel_prices)
            self._may_go_short_kg_s = loading.shortfall_kg_s
            if self._sharing:
                self._fair_h = float(self._hours(cheapest).mean()) + self._apart_h / 2

    def settle(self, modes: Modes, order: Sequence[int], deadline_s: float) -> Modes:
        """Rounds until nothing changes. Then boilers that are still behind make up their hours."""
        for _ in range(_ROUNDS):
            before, modes = modes, self.round(modes, order, deadline_s, self._fair_h)
            if (modes == before).all():
                break
        for _ in range(_ROUNDS if self._sharing else 0):
            hours_h = self._hours(modes)
            behind = np.array(self._sharing)[hours_h < hours_h.max() - self._apart_h - 1e-6]
            modes = self.round(modes, behind.tolist(), deadline_s, hours_h.max())
        return modes

    def round(
        self, modes: Modes, order: Sequence[int], deadline_s: float, most_h: float = 0.0
    ) -> Modes:
        """A turn for each. Those that share hours aim within `hours_apart` below `most_h`."""
        modes = modes.copy()
        for index in order:
            if wall_s() > deadline_s:
                break
            choose = self._chooser(modes, index)
            if index in self._sharing:
                most = (most_h - self.problem.units[index].on_h) / self._step_h
                least = most - self._apart_h / self._step_h
                modes[:, index] = _within(choose, least - 1e-6, most + 1e-6)
            else:
                modes[:, index] = choose(0.0)
        return modes

    def _hours(self, modes: Modes) -> Floats:
        """Of the boilers that share them, at the plan's end."""
        before_h = np.array([unit.on_h for unit in self.problem.units])
        return np.asarray(before_h + self._step_h * (modes == Mode.ON).sum(axis=0))[self._sharing]

    def _chooser(self, modes: Modes, index: int) -> _Chooser:
        unit, count = self.problem.units[index], len(modes)
        off, starting, on = (self._prices(modes, index, mode) for mode in _MODES)
        starting, on = (starting - off).tolist(), on - off
        standby = None
        if self.problem.plant.boilers[index].has_standby:
            standby = (self._prices(modes, index, Mode.STANDBY) - off).tolist()
        start_prices = np.zeros(count)
        # Each boiler favours a time of its own. A steady demand would else have it run in every
        # step or in none.
        tilt = np.roll(np.linspace(1.0, 2.0, count), index * count // len(self.problem.units))

        def choose(step_price: float) -> Modes:
            priced = (on + _whole(self._step_price * step_price * tilt)).tolist()
            while True:
                start = _whole(self._step_price * start_prices).tolist()
                chosen = np.array(cheapest_modes(unit, start, starting, priced, standby), np.int8)
                dearer = self._crowded(index, chosen) & (start_prices < _DEAREST_START)
                if not dearer.any():
                    return chosen
                start_prices[dearer] = np.maximum(1.0, 4 * start_prices[dearer])

        return choose

    def _prices(self, modes: Modes, index: int, mode: Mode) -> NDArray[np.object_]:
        """What each step is worth with one boiler in this mode, all the aims in one number."""
        plant, unit = self.problem.plant, self.problem.units[index]
        modes = modes.copy()
        modes[:, index] = mode
        loadings = Loadings(self.fleet, modes)
        cost, short_kg_s, _ = loadings.at(self._demand_kg_s, self._fuel_prices)
        short_t = short_kg_s * plant.schedule.step_s / 1000
        prices = np.zeros(len(modes), object)
        for amounts in (
            loadings.violation_kg_s,
            np.maximum(0.0, short_kg_s - self._may_go_short_kg_s - _NO_FLOW_KG_S),
            np.maximum(0, self._least_progress[index] - progress(mode)),
            self._lacking_kg_s(modes),
            self._kept_warm[:, index] & (mode is Mode.OFF),
            self._has_no_spare(modes, index),
        ):
            prices = prices * _RANK + _whole(_WHOLE * amounts) if amounts.any() else prices * _RANK
        ahead = unit.turns_ahead * _DEAREST_STEP * self._step_price * (mode is Mode.ON)
        money = _WHOLE * (cost + short_t * plant.schedule.shortfall_cost_per_t)
        return np.asarray(prices * _RANK + _whole(money + ahead))

    def _lacking_kg_s(self, modes: Modes) -> Floats:
        if not any(reserve := self.problem.reserve):
            return np.zeros(len(modes))
        sizes_kg_s = (modes == Mode.ON) * self._sizes_kg_s
        lacking_kg_s = reserve.lacking_kg_s(self._demand_kg_s, sizes_kg_s).round(7)
        lacking_kg_s[list(self.problem.closed_steps)] = 0.0
        return lacking_kg_s

    def _has_no_spare(self, modes: Modes, index: int) -> NDArray[np.bool_]:
        """As with the solver, a boiler that was found off may wait while another warms up."""
        units = self.problem.units
        lacking = (self._spares & (modes == Mode.OFF)).any(axis=1)
        lacking &= (modes != Mode.STANDBY).all(axis=1)
        if units[index].mode is Mode.OFF:
            for other in {*np.flatnonzero(self._spares.any(axis=0))} - {index}:
                for t in np.flatnonzero(modes[:, other] == Mode.STARTING):
                    lacking[t : t + 1 + units[other].dwell.on] = False
        return np.asarray(lacking)

    def _crowded(self, index: int, chosen: Modes) -> NDArray[np.bool_]:
        """The steps of each day that ends with a start beyond the cap."""
        problem, unit = self.problem, self.problem.units[index]
        crowded = np.zeros(len(chosen), bool)
        if problem.plant.rules.starts_per_day:
            was_fired = chosen[0] == Mode.ON if unit.mode is None else unit.mode.fired
            fired = np.append(was_fired, np.isin(chosen, _FIRED))
            starts = np.flatnonzero(fired[1:] & ~fired[:-1])
            firsts = np.maximum(0, starts - problem.plant.schedule.steps(DAY_S) + 1)
            counts = 1 + np.arange(len(starts)) - np.searchsorted(starts, firsts)
            for first, t, count in zip(firsts, starts, counts, strict=True):
                if count > problem.starts_left(unit, int(t)):
                    crowded[first : t + 1] = True
        return crowded


def _within(choose: _Chooser, least: float, most: float) -> Modes:
    """Modes with so many steps on line, by bisection on the price of a step, or the nearest."""

    def excess(chosen: Modes) -> float:
        steps = int((chosen == Mode.ON).sum())
        return steps - min(max(steps, least), most)

    if not (side := np.sign(excess(best := choose(0.0)))):
        return best
    weak, strong = 0.0, side * _DEAREST_STEP
    # Where the band cannot be reached, the least price that comes as near is sought.
    nearest = max(0.0, side * excess(best := choose(strong)))
    for _ in range(_HALVINGS):
        middle = (weak + strong) / 2
        if side * excess(chosen := choose(middle)) > nearest:
            weak = middle
        else:
            strong, best = middle, chosen
    return best


def _whole(amounts: NDArray[Any]) -> NDArray[np.object_]:
    return np.array(list(map(int, np.ceil(amounts).tolist())), object)
