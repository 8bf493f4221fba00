"""`make campaign`: seeded plants, demands, orders and faults, audited on the simulator's truth."""

import argparse
import multiprocessing
import sys
import traceback
from collections import Counter
from pathlib import Path

from controller.cli.terminal import print_table, progress
from controller.logs import configure_logs
from tests.campaign.judge import Verdict, judge
from tests.campaign.trials import trial


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.campaign", description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seed", type=int, nargs="+", help="these seeds alone")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    parser.add_argument("--out", type=Path, default=Path("build/campaign"))
    args = parser.parse_args()
    configure_logs()
    seeds = args.seed or range(args.first, args.first + args.cases)
    notes: Counter[str] = Counter()
    failed = 0
    with (
        multiprocessing.Pool(args.processes) as pool,
        progress("simulating", len(seeds)) as advance,
    ):
        for verdict in pool.imap_unordered(_judged, seeds):
            advance(1)
            notes.update(verdict.notes)
            if verdict.failures:
                failed += 1
                command = trial(verdict.seed).write(args.out / str(verdict.seed))
                print(
                    f"Seed {verdict.seed} fails.",
                    *verdict.failures,
                    command,
                    sep="\n  ",
                    flush=True,
                )
    counts = {"run": len(seeds), "failed": failed} | dict(sorted(notes.items()))
    print_table([["Simulated cases", ""], *([name, str(n)] for name, n in counts.items())])
    sys.exit(failed > 0)


def _judged(seed: int) -> Verdict:
    try:
        return judge(seed)
    except Exception:  # noqa: BLE001  It is this seed's failure, and the others still run.
        return Verdict(seed, [traceback.format_exc(limit=-3)])


if __name__ == "__main__":
    main()
