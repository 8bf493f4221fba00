"""How the gas plant's header answers a load step of 20%, in simulated time."""

from collections.abc import Iterator

import numpy as np

from benchmarks.figures import Figure, Finding
from controller.study.strategies import STRATEGIES
from drivers.points import HEADER
from tests.controller.control.rig import SCAN_S, Rig
from tests.support import gas_plant, series

_SETTLING_S = 300
_LINEUPS = {
    "shell boilers": [
        (["Shell 1"], 1.8),
        (["Shell 1", "Shell 3"], 2.7),
        (["Shell 1", "Shell 2", "Shell 3"], 4.1),
    ],
    "the coil alone": [(["Coil"], 0.68)],
}
_CONTROLS = {
    "optimal": ("optimal", {}),
    "optimal, no flow meter": ("optimal", {HEADER: {"demand_kg_s": None}}),
    "lead-lag": ("lead-lag", {}),
}


def measure() -> Iterator[Finding]:
    for lineup, cases in _LINEUPS.items():
        for control, (strategy, forced) in _CONTROLS.items():
            runs = [_step(*case, part, strategy, forced) for case in cases for part in (0.8, 1.2)]
            peak_pct, back_s = np.max(runs, axis=0)
            name = f"20% load step, {lineup}, {control}"
            yield Figure(f"{name}: pressure moves", peak_pct, "%", at_most=5)
            yield Figure(f"{name}: within 1% after", back_s, "s", at_most=600)
    yield "Each load step's figure is the worst of steps up and down, with 1% meter noise."


def _step(
    on: list[str], demand_kg_s: float, part: float, strategy: str, forced: dict
) -> tuple[float, float]:
    plant = gas_plant()
    demand = series([demand_kg_s, part * demand_kg_s], _SETTLING_S)
    rig = Rig(plant, demand, on, noise_pct=1.0, strategy=STRATEGIES[strategy])
    rig.forced = forced
    rig.run(minutes=12, seconds=_SETTLING_S)
    bars = np.array(rig.header_bar[round(_SETTLING_S / SCAN_S) :])
    errors_pct = 100 * abs(bars / plant.pressure.setpoint_bar - 1)
    return errors_pct.max(), SCAN_S * (1 + max(np.flatnonzero(errors_pct > 1), default=-1))
