import asyncio
import threading

from controller.control.cycle import Cycle
from controller.control.inputs import Inputs, Setup
from controller.errors import RunError
from controller.schedule.process import SolverProcess
from controller.service import day_plans
from controller.service.plan_queue import PlanQueue
from controller.study.simulated import build_house
from drivers.tasks import alongside
from tests.support import START_S


async def until(condition):
    while not condition():  # noqa: ASYNC110
        await asyncio.sleep(0.01)


async def test_a_day_plan_that_hangs_holds_up_no_near_plan_and_its_failure_passes(
    plant, monkeypatch
):
    house = build_house(plant, lambda _: 2.0, START_S, ["B2", "B3"])
    decision = Cycle(Setup(plant)).step(Inputs(START_S, house.snapshot()))
    released = threading.Event()

    def hang(day, out_of_time):
        released.wait(60)
        raise RunError("too late")

    with SolverProcess() as scheduler:
        near, far = PlanQueue(scheduler), day_plans.DayPlans()
        async with alongside(near.run()), alongside(far.run()):
            with monkeypatch.context() as patch:
                patch.setattr(day_plans, "plan_the_day", hang)
                far.request(decision.day_request)
                near.request(decision.request)
                await until(lambda: near.plan)
                assert (far.plan, far.failure) == (None, "")
                released.set()
                await until(lambda: far.failure == "too late")
            far.request(decision.day_request)
            await until(lambda: far.plan)
            assert far.failure == ""
