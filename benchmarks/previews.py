"""`make previews`: seeded orders, each previewed and then placed on a simulated plant."""

import argparse
import multiprocessing
import sys
from collections.abc import Sequence

from controller.cli.terminal import print_table, progress
from controller.logs import configure_logs
from tests.campaign.orders import KINDS, Result, try_an_order


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.previews", description=__doc__)
    parser.add_argument("--cases", type=int, default=120)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    configure_logs()
    seeds, results = range(args.first, args.first + args.cases), []
    with multiprocessing.Pool() as pool, progress("simulating", len(seeds)) as advance:
        for result in pool.imap_unordered(try_an_order, seeds):
            advance(1)
            results.append(result)
            if result.failures:
                case = f"{result.kind}, {result.shape} demand, {result.plant} plant"
                print(
                    f"Seed {result.seed} fails ({case}).", *result.failures, sep="\n  ", flush=True
                )
    heading = ["Simulated orders", "Run", "Failed", "Moves", "Missed", "Furthest, min", "Shorter"]
    rows = [_row(kind, [result for result in results if result.kind == kind]) for kind in KINDS]
    print_table([heading, *rows, _row("all", results)])
    sys.exit(any(result.failures for result in results))


def _row(name: str, results: Sequence[Result]) -> list[str]:
    figures = (
        len(results),
        sum(bool(result.failures) for result in results),
        sum(len(result.previewed) for result in results),
        sum(len(result.misses) for result in results),
        round(max((off_s for result in results for off_s in result.off_s), default=0) / 60, 1),
        sum(result.shorter for result in results),
    )
    return [name, *map(str, figures)]


if __name__ == "__main__":
    main()
