"""Whether the files that `[scada]` and `[webhook]` name can be used."""

import shlex
from collections.abc import Iterator

from controller.northbound.webhook.target import target_of
from controller.plant.northbound import Scada
from controller.plant.schema import Plant
from drivers.credentials import SCADA, CredentialError, Party, login_faults, read_certificate


def northbound_faults(plant: Plant) -> list[str]:
    """For `check`. In the service each is an alarm, as none is a reason to leave the boilers."""
    faults = login_faults(plant.scada.login, SCADA) if plant.scada and plant.scada.login else []
    try:
        if plant.webhook:
            target_of(plant.webhook)
    except CredentialError as error:
        faults.append(str(error))
    return faults


def scada_notes(table: Scada) -> Iterator[str]:
    """What is valid, but may not be meant. For a table that has no faults."""
    login, host = table.login, table.endpoint.host
    if login and not login.encrypted:
        yield "[scada] is not encrypted: all but the password can be read and forged."
    elif not login and not table.endpoint.on_loopback:
        yield "[scada] has neither encryption nor a user: anyone who reaches its port can read."
    if login and host not in ("0.0.0.0", "::"):
        path, folder = Party(login.folder, SCADA).certificate, shlex.quote(str(login.folder))
        if host not in map(str.lower, read_certificate(path).addresses):
            yield (
                f"{path} does not name {host}, so SCADA may refuse it. Add that with "
                f"`boilerhouse certs {folder} --renew scada --address {host}`."
            )
