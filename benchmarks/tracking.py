"""A tracking step for the paper's five boilers, beside CVXPY's and do-mpc's."""

from collections.abc import Iterator

import numpy as np

from benchmarks.figures import Figure, Finding, race
from benchmarks.peer_mpc import DIFFERENCES, Condensed, CvxpyMpc, DoMpc
from benchmarks.shipped import paper_plant
from benchmarks.tracking_steps import record, whole_step
from controller.tracking.mpc import TubeMpc
from controller.tracking.reference import reference_response
from controller.tracking.tube import Tube

_STEPS = 1000
_SEED = 1


def measure() -> Iterator[Finding]:
    plant = paper_plant()
    tube, horizon = Tube(reference_response(plant)), plant.tracking.horizon_steps
    ours, qp = TubeMpc(tube, horizon), Condensed(tube, horizon)
    cvxpy, do_mpc = CvxpyMpc(qp), DoMpc(qp)
    steam_kg_s, mean_s = race(
        {
            "whole": whole_step(plant),
            "QP": lambda step: ours.solve(*step.mpc_inputs).steam,
            "CVXPY": lambda step: cvxpy.steam(step.mpc_inputs),
            "do-mpc": lambda step: do_mpc.steam(step.mpc_inputs),
        },
        record(plant, _STEPS, _SEED),
        turn=50,
    )
    peers = ("CVXPY", "do-mpc")
    faster = min(peers, key=mean_s.__getitem__)
    yield Figure("Tracking step, 5 boilers", 1000 * mean_s["whole"], "ms", at_most=1)
    yield Figure("  its QP alone", 1000 * mean_s["QP"], "ms")
    for peer in peers:
        apart_kg_s = np.abs(np.subtract(steam_kg_s[peer], steam_kg_s["QP"])).max()
        yield Figure(f"  that QP in {peer}", 1000 * mean_s[peer], "ms")
        yield Figure("    first moves differ by", 1000 * apart_kg_s, "g/s", at_most=1)
    for ours_s, name in ((mean_s["QP"], "QP"), (mean_s["whole"], "whole step")):
        ratio = mean_s[faster] / ours_s
        yield Figure(f"  our {name} faster than {faster}'s QP", ratio, "times", at_least=5)
    yield (
        f"Tracking: the mean of {_STEPS} steps of a seeded closed loop, in which demand jumps and "
        f"limits bind. The whole step adds the estimator, the limits and the dispatch, which the "
        f"peers are spared. {DIFFERENCES}"
    )
