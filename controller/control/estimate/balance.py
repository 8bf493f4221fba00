"""The steam balance: pressure, meters and commands, reconciled once a scan into one estimate.

Plans, the reserve, the verdict and the alarms all take from here what each boiler gives and can
give, and which signal is in doubt.
"""

from controller.control.estimate import meters
from controller.control.estimate.balance_memory import BalanceMemory, BoilerMemory
from controller.control.estimate.common_header import CommonHeader
from controller.control.estimate.signals import BoilerSignals, Signals, lagged
from controller.control.estimate.yields import Yield
from controller.control.state.balance import Balance, BoilerBalance
from controller.plant.boiler import Boiler

_LONGEST_GAP_S = 120.0
_DRUM_SAGS = 0.8  # Of its usual pressure.


def reconcile(memory: BalanceMemory, signals: Signals) -> tuple[Balance, BalanceMemory]:
    elapsed_s = 0.0 if memory.time_s is None else signals.time_s - memory.time_s
    if not 0 <= elapsed_s <= _LONGEST_GAP_S:
        memory, elapsed_s = memory.after_a_gap(), 0.0
    boilers = [_remembered(memory, b.boiler) for b in signals.boilers]
    if signals.header:
        return CommonHeader(memory, boilers, signals, signals.header, elapsed_s).reconciled()
    pairs = [_by_itself(m, b, elapsed_s) for m, b in zip(boilers, signals.boilers, strict=True)]
    balances = tuple(balance for balance, _ in pairs)
    making_kg_s = sum(balance.making_kg_s for balance in balances)
    names = (boiler.boiler.name for boiler in signals.boilers)
    return Balance(signals.flow_kg_s, False, False, making_kg_s, 0.0, balances), BalanceMemory(
        signals.time_s, boilers={name: new for name, (_, new) in zip(names, pairs, strict=True)}
    )


def _remembered(memory: BalanceMemory, boiler: Boiler) -> BoilerMemory:
    """A yield is learnt anew once an edit has changed what it was measured against."""
    design = boiler.fuel_curve.design
    old = memory.boilers.get(boiler.name) or BoilerMemory()
    return old if old.design == design else old._replace(design=design, fire_yield=Yield())


def _by_itself(
    memory: BoilerMemory, signals: BoilerSignals, elapsed_s: float
) -> tuple[BoilerBalance, BoilerMemory]:
    """A boiler that takes a steam set-point. With no header pressure, only its own signals tell.

    Its fuel meter alone must not cost it its range, so its ceiling falls only once its own pressure
    has too.
    """
    spec, fire_kg_s, steam_kg_s = signals.boiler, signals.fire_kg_s, signals.steam_kg_s
    meter, fire_yield, usual_bar = memory.meter, memory.fire_yield, memory.usual_bar
    sags = False
    if signals.on_line and signals.answers:
        usual_bar = usual_bar or signals.gauge_bar
        sags = bool(usual_bar and signals.gauge_bar and signals.gauge_bar < _DRUM_SAGS * usual_bar)
        if steam_kg_s is not None:
            excess_kg_s = meter.after(steam_kg_s - fire_kg_s, elapsed_s)
            wrong = not sags and meters.fuel_belies_steam(signals, excess_kg_s)
            meter = meter.judged(excess_kg_s, wrong, elapsed_s)
    believed_kg_s = None if meter.doubted or not signals.answers else steam_kg_s
    making_kg_s = believed_kg_s if sags and believed_kg_s is not None else fire_kg_s
    if signals.on_line and signals.by_fuel_kg_s is not None:
        fire_yield = fire_yield.after(
            signals.by_fuel_kg_s, making_kg_s, True, spec.steam_max_kg_s, elapsed_s
        )
    sagged = fire_yield.low and (memory.sagged or sags)
    ceiling_kg_s = spec.steam_max_kg_s * (fire_yield.counted if sagged else 1.0)
    ceiling_kg_s = max(ceiling_kg_s, spec.steam_min_kg_s)
    carried_kg_s = making_kg_s
    if signals.answers and signals.on_line and memory.carried_kg_s and not signals.controllable:
        carried_kg_s = lagged(memory.carried_kg_s, making_kg_s, elapsed_s, meters.FILTER_S)
    firm_kg_s = ceiling_kg_s * signals.on_line if signals.controllable else carried_kg_s
    balance = BoilerBalance(
        making_kg_s if believed_kg_s is None else believed_kg_s,
        believed_kg_s is not None,
        making_kg_s,
        1.0,
        ceiling_kg_s,
        firm_kg_s,
        meter_doubted=meter.doubted,
        capacity_lost=fire_yield.low,
    )
    return balance, BoilerMemory(
        memory.design, meter, fire_yield, making_kg_s, carried_kg_s, False, usual_bar, sagged
    )
