"""`boilerhouse certs`"""

from argparse import Namespace
from pathlib import Path

from controller.errors import InputError
from controller.plant.northbound import SCADA_PASSWORD_FILE
from drivers.clock import Clock
from drivers.connection import cause_of
from drivers.credentials import (
    SCADA,
    SIMULATOR,
    SUPERVISOR,
    CredentialError,
    Party,
    read_certificate,
    thumbprint,
)
from drivers.link import PASSWORD_FILE
from drivers.opcua.certificates import make_party, make_password, make_trust


def main(args: Namespace) -> None:
    wanted = {SUPERVISOR: True, SIMULATOR: args.simulator, SCADA: args.scada}
    parties = [Party(args.folder, name) for name in wanted if wanted[name]]
    try:
        for party in parties:
            _report(make_party(party, args.days, Clock()))
        _report(make_password(args.folder / PASSWORD_FILE))
        if args.simulator:
            ours, theirs = parties[:2]
            _report(make_trust(ours, theirs) + make_trust(theirs, ours))
        if args.scada:
            _report(make_password(args.folder / SCADA_PASSWORD_FILE))
        for party in parties:
            _describe(party)
    except CredentialError as error:
        raise InputError(str(error)) from error
    except OSError as error:
        place = error.filename or args.folder
        raise InputError(f"{place}: cannot be made: {cause_of(error)}") from error


def _report(made: list[Path]) -> None:
    for path in made:
        print(f"made {path}")


def _describe(party: Party) -> None:
    certificate = read_certificate(party.certificate)
    until = certificate.not_valid_after_utc
    print(f"{party.certificate}: valid until {until:%Y-%m-%d}, SHA-1 {thumbprint(certificate)}")
