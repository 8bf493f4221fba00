"""The steam balance of boilers that share a header whose pressure we hold.

consumers' flow = Σ yield × fire − storage × dp/dt
"""

import math
from collections.abc import Mapping, Sequence

from controller.control.estimate import meters, silence
from controller.control.estimate.balance_memory import BalanceMemory, BoilerMemory
from controller.control.estimate.meters import FILTER_S
from controller.control.estimate.signals import HeaderSignals, Signals, lagged
from controller.control.estimate.yields import Yield
from controller.control.state.balance import SAGGING, Balance, BoilerBalance

# A boiler that comes on line first empties its store into the header. If that was `_UPSET`, it may
# shut the others' non-return valves for a long time. Their gauges show when that is over.
_UPSET = 0.04  # Of the set-point.
_JOINING_S, _LONGEST_JOINING_S = 60.0, 900.0
_DROP = (-0.002, 0.04)  # Of the set-point: from a boiler whose valve is open, to the header.
_LAG_FADES_S = 300.0
_FLOW_LEAPS = 0.1
_MOST_OVER_NAMEPLATE = 1.25
_STILL = 0.03  # Of the fire: so little steam from storage that its error does not matter.
_METERS_MATCH = 0.03  # Of the flow.
_WORKING_RANGE = (0.5, 1.04)  # Of the set-point. Above it, burners cycle behind shut valves.
_TRICKLE_KG_S = 1e-6  # Only `stopped` makes a silent boiler's steam nothing.


class CommonHeader:
    """One scan of them. Each step replaces parts of the memory."""

    def __init__(
        self,
        memory: BalanceMemory,
        boilers: Sequence[BoilerMemory],
        signals: Signals,
        header: HeaderSignals,
        elapsed_s: float,
    ) -> None:
        self._signals, self._header, self._elapsed_s = signals, header, elapsed_s
        self._meter, self._header_yield = memory.meter, memory.header_yield
        self._last_flow_kg_s = memory.flow_kg_s
        self._silence_kg, self._before = memory.silence_kg, boilers
        self._meters = [boiler.meter for boiler in boilers]
        self._yields = [boiler.fire_yield for boiler in boilers]
        self._stopped = [
            m.stopped and not b.answers for m, b in zip(boilers, signals.boilers, strict=True)
        ]
        self._heard = {i: b for i, b in enumerate(signals.boilers) if b.on_line and b.answers}
        self._silent = {i: b for i, b in enumerate(signals.boilers) if b.on_line and not b.answers}
        bar, last_bar = header.pressure_bar, memory.pressure_bar
        self._slope_now_bar_s = memory.slope_bar_s if bar and last_bar else 0.0
        if bar and last_bar and elapsed_s:
            self._slope_now_bar_s = (bar - last_bar) / elapsed_s
        self._slope_bar_s = lagged(memory.slope_bar_s, self._slope_now_bar_s, elapsed_s, FILTER_S)
        self._pressure_bar = bar if elapsed_s or not (bar and last_bar) else last_bar
        self._lag_s = max(signals.age_s, lagged(memory.lag_s, 0.0, elapsed_s, _LAG_FADES_S))
        upset = bar is not None and abs(bar / header.setpoint_bar - 1) > _UPSET
        self._since_upset_s = 0.0 if upset else memory.since_upset_s + elapsed_s

    def reconciled(self) -> tuple[Balance, BalanceMemory]:
        if self._elapsed_s and self._is_one_store and not self._header.closed:
            self._check_meters()
            self._check_silent()
            self._learn()
        elif self._elapsed_s:
            self._meter = self._meter.without_evidence()
            self._meters = [meter.without_evidence() for meter in self._meters]
        bar, lowest_bar = self._header.pressure_bar, _WORKING_RANGE[0] * self._header.setpoint_bar
        if bar is not None and bar < lowest_bar and not self._heard:  # Nothing is holding it up.
            self._stopped = [index in self._silent for index in range(len(self._stopped))]
        return self._balance()

    # What the signals say, before anything is concluded from this scan.

    @property
    def _is_one_store(self) -> bool:
        """Whether the boilers' pressures move with the header's, as the balance assumes."""
        bar, setpoint_bar = self._header.pressure_bar, self._header.setpoint_bar
        if bar is None or not _WORKING_RANGE[0] < bar / setpoint_bar < _WORKING_RANGE[1]:
            return False
        newest_s = min((boiler.on_line_s for boiler in self._heard.values()), default=math.inf)
        if newest_s < _JOINING_S or not (self._heard or self._silent):
            return False
        sharing = (boiler for boiler in self._heard.values() if boiler.storage_kg_bar)
        drops = (((boiler.gauge_bar or 0.0) - bar) / setpoint_bar for boiler in sharing)
        long_ago = max(newest_s, self._since_upset_s) >= _LONGEST_JOINING_S
        return long_ago or all(_DROP[0] < drop < _DROP[1] for drop in drops)

    @property
    def _flow_kg_s(self) -> float | None:
        return None if self._meter.doubted else self._signals.flow_kg_s

    @property
    def _any_is_guessed(self) -> bool:
        return any(boiler.guessed for boiler in self._heard.values())

    def _by_fire_kg_s(self, index: int) -> float:
        boiler = self._heard[index]
        stored_kg_s = boiler.storage_kg_bar * self._slope_now_bar_s
        return self._yields[index].learnt * boiler.fire_kg_s - stored_kg_s

    def _believed_kg_s(self, index: int) -> float | None:
        return None if self._meters[index].doubted else self._signals.boilers[index].steam_kg_s

    def _given_kg_s(self) -> float:
        """What the boilers that answer give the consumers, each by its meter or else its fire."""
        given_kg_s = -self._header.storage_kg_bar * self._slope_now_bar_s
        for index in self._heard:
            steam_kg_s = self._believed_kg_s(index)
            given_kg_s += self._by_fire_kg_s(index) if steam_kg_s is None else steam_kg_s
        return given_kg_s

    def _unmetered(self) -> tuple[float, float]:
        """Of that, the part by fire and the part from storage that no believed meter shows."""
        boilers = [b for index, b in self._heard.items() if self._believed_kg_s(index) is None]
        storage_kg_bar = self._header.storage_kg_bar + sum(b.storage_kg_bar for b in boilers)
        return sum(boiler.fire_kg_s for boiler in boilers), -storage_kg_bar * self._slope_bar_s

    # The conclusions.

    def _check_meters(self) -> None:
        elapsed_s, flow_kg_s = self._elapsed_s, self._signals.flow_kg_s
        excesses_kg_s = {
            index: self._meters[index].after(b.steam_kg_s - self._by_fire_kg_s(index), elapsed_s)
            for index, b in self._heard.items()
            if b.steam_kg_s is not None
        }
        wrong = {index: self._belies_its_fire(index, kg_s) for index, kg_s in excesses_kg_s.items()}
        if flow_kg_s is not None and self._any_is_guessed:
            self._check_flow_beside_a_guess(flow_kg_s)
        elif self._any_is_guessed:
            self._meter = self._meter.without_evidence()
        elif flow_kg_s is not None:
            wrong = self._check_flow(flow_kg_s, excesses_kg_s, wrong)
        for index, excess_kg_s in excesses_kg_s.items():
            self._meters[index] = self._meters[index].judged(
                excess_kg_s, wrong[index], elapsed_s, self._lag_s
            )

    def _belies_its_fire(self, index: int, excess_kg_s: float) -> bool:
        boiler = self._heard[index]
        released_kg_s = -boiler.storage_kg_bar * self._slope_bar_s
        allowance = meters.steam_allowance(boiler, released_kg_s)
        return allowance.is_passed(excess_kg_s, self._meters[index].doubted)

    def _check_flow(
        self, flow_kg_s: float, excesses_kg_s: Mapping[int, float], alone: Mapping[int, bool]
    ) -> dict[int, bool]:
        """Which boilers' meters are wrong, now that the header's has a say beside their fires."""
        unexplained_kg_s = flow_kg_s - self._given_kg_s()
        unexplained_kg_s -= min(max(unexplained_kg_s, 0.0), meters.unheard_kg_s(self._signals))
        gap_kg_s = self._meter.after(unexplained_kg_s, self._elapsed_s)
        allowance = meters.flow_allowance(flow_kg_s, self._signals.boilers, *self._unmetered())
        apart = allowance.is_passed(gap_kg_s, self._meter.doubted)
        believed = {i: kg_s for i, kg_s in excesses_kg_s.items() if not self._meters[i].doubted}
        blamed = meters.culprit(gap_kg_s, believed) if apart else None
        self._meter = self._meter.judged(
            gap_kg_s, apart and blamed is None, self._elapsed_s, self._lag_s
        )
        if self._meter.doubted:
            self._header_yield = Yield()  # It was learnt from that meter.
        if self._meter.doubted or self._silent:
            return {index: wrong or index == blamed for index, wrong in alone.items()}

        def is_wrong(index: int, excess_kg_s: float) -> bool:
            if index in believed:
                return index == blamed or (
                    alone[index] and abs(gap_kg_s + excess_kg_s) < abs(gap_kg_s)
                )
            worse_kg_s = abs(gap_kg_s - excess_kg_s) - abs(gap_kg_s)
            return worse_kg_s > (0.0 if alone[index] else _METERS_MATCH * flow_kg_s)

        return {index: is_wrong(index, kg_s) for index, kg_s in excesses_kg_s.items()}

    def _check_flow_beside_a_guess(self, flow_kg_s: float) -> None:
        """Only a flow below what the other boilers give is surely wrong.

        A doubted meter must come back to the guess as well.
        """
        meter, unexplained_kg_s = self._meter, flow_kg_s - self._given_kg_s()
        allowance = meters.flow_allowance(flow_kg_s, self._signals.boilers, *self._unmetered())
        if meter.doubted:
            gap_kg_s = meter.after(unexplained_kg_s, self._elapsed_s)
        else:  # An excess is cut off only after the filter, or noise would add up to a lack.
            guessed_kg_s = sum(b.fire_kg_s for b in self._heard.values() if b.guessed)
            gap_kg_s = meter.after(unexplained_kg_s + guessed_kg_s, self._elapsed_s)
            gap_kg_s = min(gap_kg_s, allowance.above_kg_s)
        wrong = allowance.is_passed(gap_kg_s, meter.doubted)
        self._meter = meter.judged(gap_kg_s, wrong, self._elapsed_s, self._lag_s)

    def _check_silent(self) -> None:
        flow_kg_s = self._flow_kg_s
        steaming = [index for index in self._silent if not self._stopped[index]]
        if flow_kg_s is None or not self._silent or self._any_is_guessed:
            self._silence_kg = 0.0
            return
        if abs(flow_kg_s - (self._last_flow_kg_s or 0.0)) > _FLOW_LEAPS * flow_kg_s:
            return  # The boilers' meters may have been read just before.
        judged = steaming or list(self._silent)
        low_fire_kg_s = silence.low_fire_kg_s(self._silent[index].boiler for index in judged)
        below_kg_s, above_kg_s = meters.Allowance.of(0.0, self._unmetered()[1])
        unexplained_kg_s = flow_kg_s / self._header_yield.learnt - self._given_kg_s()
        unexplained_kg_s += below_kg_s if steaming else -above_kg_s
        self._silence_kg = silence.evidence_kg(
            self._silence_kg, unexplained_kg_s, low_fire_kg_s, not steaming, self._elapsed_s
        )
        if silence.convinces(self._silence_kg, flow_kg_s, low_fire_kg_s, self._lag_s):
            self._silence_kg = 0.0
            for index in judged:
                self._stopped[index] = bool(steaming)

    def _learn(self) -> None:
        """A boiler's yield, where no meter contradicts its own. The header's yield has the rest."""
        heard, flow_kg_s, elapsed_s = self._heard, self._flow_kg_s, self._elapsed_s
        storage_kg_bar = sum(boiler.storage_kg_bar for boiler in heard.values())
        fire_kg_s = sum(boiler.fire_kg_s for boiler in heard.values())
        still = abs(storage_kg_bar * self._slope_bar_s) <= _STILL * fire_kg_s
        compared = flow_kg_s is not None and not (self._silent or self._any_is_guessed)
        gap_kg_s = self._meter.excess_kg_s
        agreed = not compared or abs(gap_kg_s) <= _METERS_MATCH * fire_kg_s
        believed_kg_s = 0.0
        for index, boiler in heard.items():
            by_fire_kg_s = self._yields[index].learnt * boiler.fire_kg_s
            metered = self._believed_kg_s(index) is not None
            made_kg_s = by_fire_kg_s + self._meters[index].excess_kg_s * metered
            gap_kg_s += 0.0 if agreed else made_kg_s - by_fire_kg_s
            believed_kg_s += made_kg_s if agreed else by_fire_kg_s
            self._yields[index] = self._yields[index].after(
                boiler.fire_kg_s,
                made_kg_s,
                still and agreed and metered,
                boiler.boiler.steam_max_kg_s,
                elapsed_s,
            )
        if heard and compared:
            full_kg_s = sum(boiler.boiler.steam_max_kg_s for boiler in heard.values())
            shown_kg_s, telling = believed_kg_s + gap_kg_s, still and not self._meter.contrary_s
            self._header_yield = self._header_yield.after(
                believed_kg_s, shown_kg_s, telling, full_kg_s, elapsed_s
            )

    # The result.

    def _balance(self) -> tuple[Balance, BalanceMemory]:
        signals, flow_kg_s = self._signals, self._flow_kg_s
        balances = tuple(map(self._of_a_boiler, range(len(signals.boilers)), self._making_kg_s()))
        if flow_kg_s is None and signals.expected_kg_s is not None and not self._sags:
            balances = silence.carrying(signals.expected_kg_s, balances, self._silent)
        firing = [b for b, off in zip(signals.boilers, self._stopped, strict=True) if not off]
        fire_kg_s = sum(boiler.fire_kg_s for boiler in firing)
        lacking_kg_s = fire_kg_s - sum(balance.making_kg_s for balance in balances)
        storage_kg_bar = self._header.storage_kg_bar
        storage_kg_bar += sum(boiler.storage_kg_bar for boiler in firing if boiler.on_line)
        by_pressure_kg_s = fire_kg_s - storage_kg_bar * self._slope_bar_s
        balance = Balance(
            flow_kg_s,
            self._meter.doubted and signals.flow_kg_s is not None,
            self._header_yield.low,
            by_pressure_kg_s if flow_kg_s is None else flow_kg_s + lacking_kg_s,
            lacking_kg_s,
            balances,
        )
        boilers = {
            b.boiler.name: self._memory_of(index, balances[index])
            for index, b in enumerate(signals.boilers)
        }
        return balance, BalanceMemory(
            signals.time_s,
            flow_kg_s,
            self._pressure_bar,
            self._slope_bar_s,
            self._meter,
            self._header_yield,
            self._silence_kg,
            self._lag_s,
            self._since_upset_s,
            boilers,
        )

    def _memory_of(self, index: int, balance: BoilerBalance) -> BoilerMemory:
        before, carried_kg_s = self._before[index], balance.firm_kg_s
        if self._signals.boilers[index].reachable:
            carried_kg_s = lagged(
                before.carried_kg_s, balance.making_kg_s, self._elapsed_s, FILTER_S
            )
        return BoilerMemory(
            before.design,
            self._meters[index],
            self._yields[index],
            balance.making_kg_s,
            carried_kg_s if self._elapsed_s or before.carried_kg_s else balance.making_kg_s,
            balance.stopped,
        )

    def _making_kg_s(self) -> list[float]:
        """Silent boilers share what the others leave unexplained, or else carry on as they were."""
        shown = self._header_yield.learnt
        making_kg_s = [
            0.0 if stopped else shown * fire_yield.learnt * boiler.fire_kg_s
            for boiler, fire_yield, stopped in zip(
                self._signals.boilers, self._yields, self._stopped, strict=True
            )
        ]
        steaming = {i: b.boiler for i, b in self._silent.items() if not self._stopped[i]}
        if not steaming or self._flow_kg_s is None:
            return making_kg_s
        weights = {i: max(making_kg_s[i], _TRICKLE_KG_S) for i in steaming}
        unexplained_kg_s = self._flow_kg_s - shown * self._given_kg_s()
        for index, boiler in steaming.items():
            share_kg_s = unexplained_kg_s * weights[index] / sum(weights.values())
            last_kg_s = self._before[index].making_kg_s or making_kg_s[index]
            share_kg_s = lagged(last_kg_s, share_kg_s, self._elapsed_s, FILTER_S)
            making_kg_s[index] = min(max(share_kg_s, _TRICKLE_KG_S), boiler.steam_max_kg_s)
        return making_kg_s

    def _of_a_boiler(self, index: int, making_kg_s: float) -> BoilerBalance:
        signals, fire_yield = self._signals.boilers[index], self._yields[index]
        per_fire = fire_yield.counted * self._header_yield.counted
        # A flow meter that reads high must not make boilers seem larger than their own meters show.
        proven = min(per_fire, fire_yield.counted, _MOST_OVER_NAMEPLATE)
        ceiling_kg_s = proven * signals.boiler.steam_max_kg_s
        firm_kg_s = ceiling_kg_s * signals.on_line if signals.controllable else making_kg_s
        if signals.on_line and not (signals.reachable or self._stopped[index] or self._sags):
            # Its own controller gives way to ours, and takes the load back when they are full.
            firm_kg_s = max(making_kg_s, self._before[index].carried_kg_s)
        steam_kg_s = self._believed_kg_s(index) if signals.answers else None
        return BoilerBalance(
            making_kg_s if steam_kg_s is None else steam_kg_s,
            steam_kg_s is not None,
            making_kg_s,
            per_fire,
            ceiling_kg_s,
            min(firm_kg_s, ceiling_kg_s),
            self._stopped[index],
            self._meters[index].doubted,
            fire_yield.low,
        )

    @property
    def _sags(self) -> bool:
        bar = self._header.pressure_bar
        return bar is not None and bar < (1 - SAGGING) * self._header.setpoint_bar
