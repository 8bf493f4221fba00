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
)
from drivers.link import PASSWORD_FILE
from drivers.opcua.certificates import address_of, make_party, make_password, make_trust


def main(args: Namespace) -> None:
    renewed, addresses = args.renew, _addresses(args.address)
    wanted = {SUPERVISOR: True, SIMULATOR: args.simulator, SCADA: args.scada}
    wanted |= dict.fromkeys(renewed, True)
    parties = [Party(args.folder, name) for name in wanted if wanted[name]]
    try:
        if addresses and not renewed and all(party.certificate.exists() for party in parties):
            _check_addresses(parties[-1], addresses)
        for party in parties:
            _report(make_party(party, args.days, Clock(), addresses, party.name in renewed))
        _report(make_password(args.folder / PASSWORD_FILE))
        if wanted[SIMULATOR]:
            ours, theirs = parties[:2]
            _report(make_trust(ours, theirs) + make_trust(theirs, ours))
        if wanted[SCADA]:
            _report(make_password(args.folder / SCADA_PASSWORD_FILE))
        for party in parties:
            _describe(party)
        if renewed:
            print("Import each new certificate into its peers now: the next connection shows it.")
    except CredentialError as error:
        raise InputError(str(error)) from error
    except OSError as error:
        place = error.filename or args.folder
        raise InputError(f"{place}: cannot be made: {cause_of(error)}") from error


def _addresses(texts: list[str]) -> list[str]:
    try:
        return [*map(address_of, texts)]
    except ValueError as error:
        raise InputError(f"--address: {error}") from error


def _check_addresses(party: Party, addresses: list[str]) -> None:
    """Peers trust a certificate as it is, so it is replaced only when that is asked for."""
    known = read_certificate(party.certificate).addresses
    if lacking := [address for address in addresses if address not in known]:
        raise InputError(
            f"{party.certificate}: exists, without {', '.join(lacking)}; "
            f"add --renew {party.name} to replace it"
        )


def _report(made: list[Path]) -> None:
    for path in made:
        print(f"made {path}")


def _describe(party: Party) -> None:
    certificate = read_certificate(party.certificate)
    until, thumbprint = certificate.valid_until, certificate.thumbprint
    print(f"{party.certificate}: valid until {until:%Y-%m-%d}, SHA-1 {thumbprint}")
    print(f"  for {', '.join(certificate.addresses) or 'no address'}")
