"""`boilerhouse init`: a plant file and a demand file to begin with."""

import shlex
from argparse import Namespace
from importlib import resources

from controller.errors import InputError

_COPIES = {"plant.toml": "gas-plant.toml", "demand.csv": "synthetic-day.csv"}


def main(args: Namespace) -> None:
    paths = {args.folder / name: source for name, source in _COPIES.items()}
    if taken := [path for path in paths if path.exists() or path.is_symlink()]:
        raise InputError(
            "\n".join(f"{path}: exists already; nothing was written" for path in taken)
        )
    try:
        args.folder.mkdir(parents=True, exist_ok=True)
        for path, source in paths.items():
            with path.open("xb") as file:
                file.write(resources.files("config").joinpath(source).read_bytes())
    except OSError as error:
        cause = (
            error.strerror if args.folder.is_dir() or not args.folder.exists() else "not a folder"
        )
        raise InputError(f"{args.folder}: cannot be written to: {cause}") from error
    plant, demand, results = (shlex.quote(str(p)) for p in (*paths, args.folder / "results"))
    print(f"Wrote an example plant and a synthetic day of demand: {plant} and {demand}.")
    print("Put your own values in their place, and then:")
    print(f"  boilerhouse check {plant}")
    print(
        f"  boilerhouse study {plant} --demand {demand} "
        f"--strategy optimal --strategy lead-lag --out {results}"
    )
