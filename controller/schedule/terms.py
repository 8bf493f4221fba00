"""What every family of constraints is written with."""

import pyomo.environ as pyo


def given(*index: object) -> pyo.Param:
    return pyo.Param(*index, mutable=True, initialize=0.0, within=pyo.Any)  # Checks are slow.


def amount(*index: object) -> pyo.Var:
    return pyo.Var(*index, within=pyo.NonNegativeReals)


def window(t: int, steps: int) -> range:
    """The last `steps` steps up to and including `t`."""
    return range(max(0, t - steps + 1), t + 1)
