"""What is learnt of one boiler on one fuel, and when plans and operators come to hear of it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from controller.control.estimate.drift.blocks import BLOCK_S, Flows
from controller.control.estimate.drift.cross_check import MOST_YIELD, CrossCheck
from controller.control.estimate.drift.fit import Fit
from controller.control.estimate.signals import lagged
from controller.control.state.drift import Announced, Drift, Uncertain
from controller.control.times import NEVER_S, UnixTime
from controller.plant.drift import Excess, low_fire_of
from controller.plant.fuel import FuelCurve
from controller.plant.schema import Plant
from drivers.units import DAY_S

_RECENT_S = 3600.0  # Of steady running.
_LEAST_FIRE = 0.1  # Of full fire. A percentage of less says nothing.
_FULL_LOAD = 0.97
# Parts of the fuel.
_CERTAIN = 0.01  # Two standard deviations.
_STEP = 0.0075  # Plans follow in such steps, so that noise changes none.
_OFF_ITS_CURVE, _BACK_ON_IT = 0.015, 0.005  # Sound meters may be off by about the first.
_NEWS = 0.02  # A standing alarm is raised anew when its excess has moved this far.
_CLEARS = 2 / 3  # Of `alarm_pct`.


class Learnt(NamedTuple):
    design: tuple[float, ...] = ()
    """The plant file's figures that the excess is a part of."""
    fit: Fit = Fit()
    check: CrossCheck = CrossCheck()
    learnt_s: UnixTime = NEVER_S
    steady_s: float = 0.0
    load_kg_s: float = 0.0
    full_fire: float = 1.0
    """The fuel that it was last seen to take at full fire, as a part of the plant file's."""
    counted: Excess = Excess()
    """What plans go by, once this or another boiler is `off_its_curve`."""
    off_its_curve: bool = False
    announced: Announced | None = None
    held_s: float = 0.0
    """`steady_s` when that was last borne out."""

    def after(
        self,
        means: Flows,
        length_s: float,
        curve: FuelCurve,
        now_s: float,
        others_kg_s: Sequence[float] = (),
    ) -> "Learnt":
        """With one more block. One that a meter accounts for teaches nothing of the curve.

        `others_kg_s` has the steam that each of the other boilers seems to lack.
        """
        fire, burnt = (_fire(curve, kg_s) for kg_s in (means.steam_kg_s, means.by_fuel_kg_s))
        known_kg_s = means.by_fuel_kg_s - _steam_kg_s(curve, self.counted, burnt)
        check, blamed = self.check.after(means, curve.corners[-1][0], known_kg_s, others_kg_s)
        if blamed:
            return self._replace(check=check)
        fired_kg_s, load_kg_s = means.by_firing_kg_s or 0.0, self.load_kg_s or means.steam_kg_s
        at_full = fired_kg_s >= _FULL_LOAD * curve.corners[-1][0]
        fit = self.fit.aged(now_s - self.learnt_s if self.steady_s else 0.0)
        return self._replace(
            fit=fit.after(fire, burnt, length_s / BLOCK_S),
            check=check,
            learnt_s=now_s,
            steady_s=self.steady_s + length_s,
            load_kg_s=lagged(load_kg_s, means.steam_kg_s, length_s, _RECENT_S),
            full_fire=burnt / _fire(curve, fired_kg_s) if at_full else self.full_fire,
        )

    def serviced(self) -> "Learnt":
        """Afresh, but for how the header's meter compares with the boilers'."""
        return Learnt(self.design, check=CrossCheck(header_to_supply=self.check.header_to_supply))

    def concluded(self, curve: FuelCurve, plant: Plant, fuel_price: float) -> "Learnt":
        """Nothing changes while the fit is uncertain at its load, or may be about to change."""
        fit, fires = self.fit, _fires(curve, self.load_kg_s)
        excess, counted = fit.at(fires[1]), self.counted
        if excess.within > _CERTAIN or fit.strays:
            return self
        if max(abs(fit.excess.at(fire) - counted.at(fire)) for fire in fires[1:]) > _STEP:
            counted = Excess(*(round(part, 4) for part in fit.excess))
        surely = max(abs(value) - within for value, within in map(fit.at, fires))
        off = surely > (_BACK_ON_IT if self.off_its_curve else _OFF_ITS_CURVE)
        cost = fuel_price * excess.value * curve.fuel_per_s(self.load_kg_s) * DAY_S
        news = Announced(excess, fires[1], cost, plant.site.currency, self.check.unchecked)
        learnt = self._replace(counted=counted, off_its_curve=off)
        return learnt._announcing(news, plant.drift.alarm_pct / 100)

    def _announcing(self, news: Announced, least: float) -> "Learnt":
        """A standing alarm is judged at the load that raised it, and falls only after a day.

        Otherwise a standing loss, or a bend that the plant file lacks, would come and go daily.
        """
        if said := self.announced:
            least, (excess, within) = _CLEARS * least, self.fit.at(said.fire)
            doubt = max(within - _CERTAIN, 0.0)
            if excess - doubt <= said.excess.value + _NEWS:
                if excess + doubt >= max(least, said.excess.value - _NEWS):
                    return self._replace(held_s=self.steady_s)
                if self.steady_s - self.held_s < DAY_S:
                    return self
        return self._replace(
            announced=news if news.excess.value >= least else None, held_s=self.steady_s
        )


@lru_cache(maxsize=256)  # It changes once in a block, and is asked for in every scan.
def published(learnt: Learnt, curve: FuelCurve) -> Drift:
    fit = learnt.fit
    low, recent, full = map(fit.at, _fires(curve, learnt.load_kg_s))
    ceiling_kg_s, surely_kg_s = (
        _steam_kg_s(curve, fit.excess, learnt.full_fire - less) for less in (0.0, full.within)
    )
    return Drift(
        learnt.steady_s,
        learnt.learnt_s,
        learnt.load_kg_s,
        recent,
        recent.value * curve.fuel_per_s(learnt.load_kg_s),
        low,
        full,
        Uncertain(ceiling_kg_s, ceiling_kg_s - surely_kg_s),
        learnt.check.suspect,
        learnt.announced,
    )


def _fires(curve: FuelCurve, load_kg_s: float) -> tuple[float, float, float]:
    """At low fire, at this load and at full fire."""
    return max(low_fire_of(curve), _LEAST_FIRE), max(_fire(curve, load_kg_s), _LEAST_FIRE), 1.0


def _fire(curve: FuelCurve, steam_kg_s: float) -> float:
    return max(curve.fuel_per_s(steam_kg_s) / curve.corners[-1][1], _LEAST_FIRE / 10)


def _steam_kg_s(curve: FuelCurve, excess: Excess, burnt: float) -> float:
    """What a boiler with this excess makes of this part of full fire."""
    fire = (burnt - excess.standing) / max(1 + excess.of_fuel, 1 / MOST_YIELD)
    return curve.steam_kg_s(fire * curve.corners[-1][1])
