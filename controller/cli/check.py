"""`boilerhouse check`"""

from argparse import Namespace

from controller.cli.inputs import check_credentials
from controller.cli.terminal import print_table
from controller.plant.load import load_plant
from controller.tracking.reference import mismatch_kg_s, reference_response
from controller.tracking.tracker import Tracker


def main(args: Namespace) -> None:
    plant = load_plant(args.plant)
    check_credentials(plant)
    tracker = Tracker(plant)
    print(f"{args.plant}: OK. {plant.site.name}, up to {plant.capacity_kg_s:g} kg/s of steam.\n")
    rows = [["Boiler", "Steam kg/s", "Within gas margins", f"{plant.site.currency}/t at full load"]]
    for index, boiler in enumerate(plant.boilers):
        rows.append(
            [
                boiler.name,
                f"{boiler.steam_min_kg_s:.3f} to {boiler.steam_max_kg_s:.3f}",
                f"{tracker.floor_kg_s[index]:.3f} to {tracker.ceiling_kg_s[index]:.3f}",
                f"{plant.full_load_cost_per_t(boiler):.2f}",
            ]
        )
    print_table(rows)

    reference = reference_response(plant)
    for boiler in plant.boilers:
        if boiler.startup_min and boiler.gas_starting_kg_s > plant.header.gas_max_kg_s:
            print(
                f"Note: {boiler.name} can never start, as its gas_starting_kg_s is above "
                f"header.gas_max_kg_s ({plant.header.gas_max_kg_s:g})."
            )
        if (mismatch := mismatch_kg_s(boiler, reference)) > tracker.disturbance_kg_s:
            print(
                f"Note: {boiler.name}'s gas can differ from the common model by {mismatch:.2g} "
                f"kg/s in a step, more than tracking.disturbance_kg_s "
                f"({tracker.disturbance_kg_s:.2g}). The header's gas limit may be passed briefly."
            )
