"""Whether the files that `[scada]` and `[webhook]` name can be used."""

from controller.northbound.webhook.target import target_of
from controller.plant.schema import Plant
from drivers.credentials import SCADA, CredentialError, login_faults


def northbound_faults(plant: Plant) -> list[str]:
    """For `check`. In the service each is an alarm, as none is a reason to leave the boilers."""
    faults = login_faults(plant.scada.login, SCADA) if plant.scada and plant.scada.login else []
    try:
        if plant.webhook:
            target_of(plant.webhook)
    except CredentialError as error:
        faults.append(str(error))
    return faults
