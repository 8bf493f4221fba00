"""`boilerhouse certs`"""

from argparse import Namespace
from pathlib import Path

from controller.errors import InputError
from drivers.clock import Clock
from drivers.connection import cause_of
from drivers.credentials import (
    SIMULATOR,
    SUPERVISOR,
    CredentialError,
    Party,
    read_certificate,
    thumbprint,
)
from drivers.issuing import make_party, make_password, make_trust
from drivers.link import PASSWORD_FILE


def main(args: Namespace) -> None:
    names = [SUPERVISOR, SIMULATOR] if args.simulator else [SUPERVISOR]
    parties = [Party(args.folder, name) for name in names]
    try:
        for party in parties:
            _report(make_party(party, args.days, Clock()))
        _report(make_password(args.folder / PASSWORD_FILE))
        if args.simulator:
            _report(make_trust(*parties) + make_trust(*reversed(parties)))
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
