"""The entry point: parse, run one command, and turn its failure into a message and a status."""

import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence

from controller.errors import InputError, RunError
from controller.startup import import_for_life

_RUN_UNTIL_STOPPED = ("demo", "plantsim", "run")


def main(argv: Sequence[str] | None = None) -> int:
    try:
        args = importlib.import_module("controller.cli.arguments").parse(argv)
    except KeyboardInterrupt:
        return _fail("interrupted", 1)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    if args.command == "run":  # A reload that comes before the service is up must not end it.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    # Our matrices are tiny, and a pool of spinning threads would only take a core from the scan.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name need not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # Imported late, so that --help waits for none of them. The clock is first, as --start
        # refers to the moment of the call.
        args.launched = importlib.import_module("drivers.clock").Clock()
        importlib.import_module("controller.logs").configure_logs()
        import_for_life(f"controller.cli.{args.command}").main(args)
        sys.stdout.flush()
    except InputError as error:
        return _fail(error, 2)
    except RunError as error:
        return _fail(error, 1)
    except KeyboardInterrupt:
        return 0 if args.command in _RUN_UNTIL_STOPPED else _fail("interrupted", 1)
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(error, 1)
    return 0


def _fail(cause: object, status: int) -> int:
    print(cause, file=sys.stderr)
    return status
