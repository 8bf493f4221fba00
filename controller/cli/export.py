"""`boilerhouse export`"""

import sys
from argparse import Namespace

from controller.cli.inputs import period
from controller.errors import InputError
from controller.history import database
from controller.history.export import export, newest_plant


def main(args: Namespace) -> None:
    with database.reading(args.state) as connection:
        span = period(args, newest_plant(connection))
        if args.out is None:
            export(connection, args.table, span, sys.stdout)
            return
        try:
            # The byte-order mark tells a spreadsheet that this is UTF-8.
            file = args.out.open("x", newline="", encoding="utf-8-sig")
        except OSError as error:
            raise InputError(f"{args.out}: cannot be written: {error.strerror}") from error
        with file:
            export(connection, args.table, span, file)
