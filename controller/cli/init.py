"""`boilerhouse init`: a plant file, a demand file and perhaps prices to begin with."""

import re
import shlex
from argparse import Namespace
from importlib import resources

from controller.errors import InputError

_STARTERS = {
    "gas": ("gas-plant.toml", "synthetic-day.csv"),
    "us": ("us-plant.toml", "us-day.csv"),
    "old-house": ("old-house.toml", "old-house-day.csv"),
    "hybrid": ("hybrid-plant.toml", "hybrid-day.csv", "synthetic-prices.csv"),
}
_PRICES = "prices.csv"
_PROFILE = re.compile(r'\bprofile = "(example-([\w-]+))"')


def main(args: Namespace) -> None:
    contents = {args.folder / name: text for name, text in _files(args.starter).items()}
    if taken := [path for path in contents if path.exists() or path.is_symlink()]:
        raise InputError(
            "\n".join(f"{path}: exists already; nothing was written" for path in taken)
        )
    try:
        args.folder.mkdir(parents=True, exist_ok=True)
        for path, text in contents.items():
            with path.open("xb") as file:
                file.write(text.encode())
    except OSError as error:
        cause = (
            error.strerror if args.folder.is_dir() or not args.folder.exists() else "not a folder"
        )
        raise InputError(f"{args.folder}: cannot be written to: {cause}") from error
    _tell({path.name: shlex.quote(str(path)) for path in contents}, args)


def _tell(written: dict[str, str], args: Namespace) -> None:
    prices = written.pop(_PRICES, None)
    plant, demand, *profiles = written.values()
    print(f"Wrote an example plant and a synthetic day of demand: {plant} and {demand}.")
    if prices:
        print(f"That day's synthetic prices of electricity are in {prices}.")
    if profiles:
        print(f"Its devices' profiles are beside it: {', '.join(profiles)}.")
    print("Put your own values in their place, and then:")
    print(f"  boilerhouse check {plant}")
    results = shlex.quote(str(args.folder / "results"))
    files = f"{plant} --demand {demand}"
    if prices:
        files += f" --prices {prices}"
        print(f"  boilerhouse plan {files}")
    print(f"  boilerhouse study {files} --out {results}")
    if args.starter == "gas":
        print(
            "Other starters: --starter us, from nameplates; --starter old-house, on one I/O "
            "module; and --starter hybrid, with an electric boiler."
        )


def _files(starter: str) -> dict[str, str]:
    """By their new names. The plant names the copies of its profiles, so that edits count."""
    plant, demand, *prices = map(_shipped, _STARTERS[starter])
    profiles = {
        f"{short}.toml": _shipped(f"profiles/{name}.toml")
        for name, short in _PROFILE.findall(plant)
    }
    return {
        "plant.toml": _PROFILE.sub(r'profile = "\2.toml"', plant),
        "demand.csv": demand,
        **({_PRICES: prices[0]} if prices else {}),
    } | profiles


def _shipped(name: str) -> str:
    return resources.files("config").joinpath(name).read_text(encoding="utf-8")
