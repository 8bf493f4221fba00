"""What the simulated boilers have truly cost, with each fuel at the price of its moment."""

from typing import NamedTuple

from controller.plant.boiler import Boiler
from controller.plant.cost import Rates
from controller.plant.tariff import Tariff
from plantsim.house import House


class _Meters(NamedTuple):
    """One boiler's running totals."""

    fuels: tuple[float, ...] = (0.0, 0.0, 0.0)
    """In the order of `Prices`."""
    on_s: float = 0.0
    starting_s: float = 0.0


class Bill:
    """The meters are read at each change of a price, so the house must pause there."""

    def __init__(self, boilers: tuple[Boiler, ...], house: House, tariff: Tariff) -> None:
        self._boilers, self._house, self._tariff = boilers, house, tariff
        self._prices = tariff.at(house.time_s)
        self._rates = [Rates.of(self._prices, boiler) for boiler in boilers]
        self._read = [_Meters()] * len(boilers)
        self._settled = [0.0] * len(boilers)

    @property
    def costs(self) -> list[float]:
        """Each boiler's so far."""
        since = map(self._cost_between, self._rates, self._read, self._meters())
        return [settled + cost for settled, cost in zip(self._settled, since, strict=True)]

    def follow_the_prices(self) -> None:
        if (prices := self._tariff.at(self._house.time_s)) != self._prices:
            self._settled, self._read = self.costs, self._meters()
            self._prices = prices

    def _cost_between(self, rates: Rates, then: _Meters, now: _Meters) -> float:
        fuels = zip(self._prices, then.fuels, now.fuels, strict=True)
        for_time: float = rates.cost(0.0, now.on_s - then.on_s, now.starting_s - then.starting_s)
        return sum(price * (after - before) for price, before, after in fuels) + for_time

    def _meters(self) -> list[_Meters]:
        totals = (self._house.boilers[boiler.name].totals for boiler in self._boilers)
        return [_Meters(tuple(t.fuel.values()), t.on_s, t.starting_s) for t in totals]
