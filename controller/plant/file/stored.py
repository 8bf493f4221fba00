"""A plant as the state folder keeps it: JSON, with its profiles inside."""

import json

from controller.plant.schema import Plant


def plant_as_json(plant: Plant, *, with_secrets: bool = False) -> str:
    keys = json.loads(plant.model_dump_json(by_alias=True, exclude_defaults=True))
    if with_secrets and plant.webhook and plant.webhook.url:
        keys["webhook"]["url"] = plant.webhook.url.get_secret_value()
    return json.dumps(keys, separators=(",", ":"))


def plant_from_json(text: str) -> Plant:
    return Plant.model_validate(json.loads(text), strict=False)
