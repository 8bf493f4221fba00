"""`boilerhouse study`"""

from argparse import Namespace

from controller.cli.inputs import demand_file
from controller.cli.terminal import print_table, progress
from controller.errors import InputError
from controller.plant.load import load_plant
from controller.schedule.scheduler import Scheduler
from controller.study.loop import Case, ClosedLoop
from controller.study.results import record, staged, write_summary
from controller.study.simulated import check_physics


def main(args: Namespace) -> None:
    case = _case(args)
    with (
        staged(args.out) as folder,
        Scheduler() as scheduler,
        progress("simulating", case.steps) as on_step,
    ):
        summary = record(case.plant, ClosedLoop(case, scheduler), folder / "optimal.csv", on_step)
        write_summary(folder / "summary.json", {"optimal": summary})
    print_table(
        [
            [
                "Strategy",
                f"Cost {case.plant.site.currency}",
                "Gas kg",
                "Steam t",
                "Unserved t",
                "Starts",
            ],
            [
                "optimal",
                *"{cost:,.2f} {gas_kg:,.0f} {steam_t:,.2f} {unserved_t:,.3f} {starts}".format(
                    **summary
                ).split(),
            ],
        ]
    )
    print(
        f"Simulated over {(case.end_s - case.start_s) / 3600:.4g} h. The results are in {args.out}."
    )


def _case(args: Namespace) -> Case:
    plant = load_plant(args.plant)
    check_physics(plant, str(args.plant))
    demand = demand_file(args.demand, plant)
    forecast = demand_file(args.forecast, plant) if args.forecast else demand
    end_s = min(demand.end_s, demand.start_s + args.hours * 3600) if args.hours else demand.end_s
    if forecast.end_s <= demand.start_s or end_s <= forecast.start_s:
        raise InputError(f"{args.forecast}: covers none of the time of {args.demand}")
    return Case(plant, demand, forecast, end_s, args.noise, args.seed)
