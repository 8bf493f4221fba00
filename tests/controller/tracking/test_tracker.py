import numpy as np
import pytest

from controller.plant.models import DEFAULT_RESPONSE
from controller.tracking.dispatch_limits import DispatchLimits, Role
from controller.tracking.mpc import Status
from controller.tracking.tracker import Tracker
from tests.support import gas_plant, paper_plant

OFF, STARTING, HELD, FREE, LEAVING, DRAINING = Role
MARGIN_KG_S = 0.005 / 0.63  # The paper's bound, through the tube, as steam.


class Bench:
    """A tracker on boilers that follow their linear models, with meters that read `scale` true."""

    def __init__(self, plant, roles, steam):
        self.tracker, self.roles, self.steam = (
            Tracker(plant),
            np.array(roles),
            np.array(steam, float),
        )
        self.slope, self.idle = np.array([b.fuel_curve.line for b in plant.boilers]).T
        self.states, self.scale = np.outer(self.steam, np.ones(4)), 1.0
        self.model, self.statuses = self.tracker.at_rest, set()
        self.other_gas = 0.0

    @property
    def gas(self):
        return (self.idle + self.slope * self.states[:, 0]) * (self.roles >= HELD)

    def run(self, demand, steps):
        for _ in range(steps):
            reach = 0.4 * (self.roles > HELD)
            limits = DispatchLimits(self.roles, self.steam, self.steam - reach, self.steam + reach)
            limits = limits._replace(other_gas_kg_s=self.other_gas)
            self.model, status = self.tracker.allocate(self.model, demand, limits)
            self.steam = self.model.loads_kg_s
            self.statuses.add(status)
            self.states = self.states @ DEFAULT_RESPONSE.transition.T
            self.states += np.outer(self.steam, DEFAULT_RESPONSE.drive)
            self.model = self.tracker.ensemble.advanced(self.model, self.gas * self.scale)
        return self.steam


def test_load_moves_to_the_cheapest_boilers_while_the_total_stands_still(plant):
    bench = Bench(plant, [FREE, OFF, FREE, OFF, FREE], [0.2, 0, 1.1, 0, 0.7])
    assert [bench.run(2.0, 1).sum() for _ in range(4)] == pytest.approx([2.0] * 4, abs=1e-5)
    assert bench.steam == pytest.approx(
        [0.66, 0, 0.09 + MARGIN_KG_S, 0, 1.25 - MARGIN_KG_S], abs=1e-3
    )


def test_a_leaving_boiler_carries_only_what_the_others_cannot(plant):
    bench = Bench(plant, [LEAVING, OFF, FREE, OFF, OFF], [0.9, 0, 0.1, 0, 0])
    assert bench.run(1.0, 3) == pytest.approx([0.1, 0, 0.9, 0, 0], abs=1e-5)
    assert bench.run(1.5, 3)[0] == pytest.approx(1.5 - 1.13 + MARGIN_KG_S, abs=1e-3)


def test_a_draining_boiler_unloads_though_demand_goes_short(plant):
    bench = Bench(plant, [DRAINING, HELD, OFF, OFF, OFF], [1.2, 0.7, 0, 0, 0])
    assert bench.run(1.9, 3) == pytest.approx([0.1, 0.7, 0, 0, 0])


def test_the_headers_gas_limit_counts_the_starting_boilers():
    bench = Bench(
        paper_plant(header={"gas_max_kg_s": 1.5}),
        [FREE, FREE, STARTING, OFF, OFF],
        [0.3, 0.3, 0, 0, 0],
    )
    gas = []
    for _ in range(40):
        bench.run(2.4, 1)
        gas.append(bench.gas.sum() + 0.28)
    assert 1.49 < gas[-1] <= max(gas) <= 1.5
    assert bench.statuses == {Status.IN_TUBE}


def test_the_headers_gas_limit_counts_what_others_burn():
    bench = Bench(
        paper_plant(header={"gas_max_kg_s": 1.5}), [FREE, FREE, OFF, OFF, OFF], [0.3, 0.3, 0, 0, 0]
    )
    bench.other_gas = 0.2
    steam = bench.run(2.4, 40)
    assert 1.29 < bench.gas.sum() <= 1.3
    limits = DispatchLimits(bench.roles, steam, steam, steam, other_gas_kg_s=0.2)
    assert bench.tracker.spare_gas_kg_s(bench.model, limits) == pytest.approx(0.005, abs=1e-3)


@pytest.mark.parametrize("role", [HELD, FREE, LEAVING])
def test_a_boiler_with_one_output_makes_it_and_the_others_follow_the_demand(role):
    fixed = {"steam_min_kg_s": 1.26, "gas_at_min_kg_s": 0.859}
    bench = Bench(
        paper_plant(boilers={"B1": fixed}), [role, FREE, OFF, OFF, OFF], [1.26, 0.3, 0, 0, 0]
    )
    assert bench.run(2.0, 5) == pytest.approx([1.26, 0.74, 0, 0, 0], abs=1e-5)
    assert bench.statuses == {Status.IN_TUBE}


@pytest.mark.parametrize("command", ["enable", "low-high"])
def test_a_boiler_on_a_contact_is_counted_on_for_its_whole_range(command):
    plant = gas_plant(boilers={"Coil": {"command": command}})
    floors, ceilings, _ = Tracker(plant).envelope((0.001,) * len(plant.boilers))
    for boiler, floor, ceiling in zip(plant.boilers, floors, ceilings, strict=True):
        whole = (floor, ceiling) == (boiler.steam_min_kg_s, boiler.steam_max_kg_s)
        assert whole == (boiler.name == "Coil")


@pytest.mark.parametrize(
    ("header", "demand", "total"),
    [({"steam_max_kg_s": 1.5}, 2.0, 1.5), ({"steam_min_kg_s": 0.6}, 0.3, 0.6)],
)
def test_the_total_keeps_to_the_headers_steam_limits(header, demand, total):
    bench = Bench(paper_plant(header=header), [FREE, FREE, OFF, OFF, OFF], [0.5, 0.5, 0, 0, 0])
    assert bench.run(demand, 5).sum() == pytest.approx(total, abs=1e-5)


def test_the_headers_lower_gas_limit_is_held():
    bench = Bench(
        paper_plant(header={"gas_min_kg_s": 0.5}), [FREE, FREE, OFF, OFF, OFF], [0.5, 0.5, 0, 0, 0]
    )
    bench.run(0.2, 40)
    assert 0.5 <= bench.gas.sum() < 0.51


def test_a_fouled_burner_is_kept_to_its_gas_limit_and_another_makes_up_the_steam(plant):
    bench = Bench(plant, [FREE, FREE, OFF, OFF, OFF], [1.0, 1.0, 0, 0, 0])
    bench.scale = np.array([1.05, 1, 1, 1, 1])
    assert bench.run(2.0, 120).sum() == pytest.approx(2.0, abs=1e-5)
    assert 1.05 * bench.gas[0] == pytest.approx(0.859, rel=0.002)


@pytest.mark.parametrize("scale", [0.0, 5.0, np.nan])
def test_a_wild_or_dead_gas_meter_does_not_stop_control(plant, scale):
    bench = Bench(plant, [FREE, FREE, OFF, OFF, OFF], [1.0, 1.0, 0, 0, 0])
    bench.scale = scale
    assert bench.run(2.0, 100).sum() == pytest.approx(2.0, abs=1e-5)
    assert bench.statuses == {Status.IN_TUBE}


def test_the_qps_size_does_not_depend_on_the_number_of_boilers(plant):
    large = plant.model_copy(update={"boilers": plant.boilers * 40})
    assert Tracker(large).mpc.variables == Tracker(plant).mpc.variables
