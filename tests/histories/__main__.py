"""Take random simulated insurers through three closes each, and print the faults found.

python -m tests.histories FIRST COUNT [--processes N] [--only FEATURE]
"""

import argparse
import itertools
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.histories.history import FEATURES, History
from tests.histories.runner import faults_of, report


def main():
    parser = argparse.ArgumentParser(
        "python -m tests.histories", description=__doc__.split("\n")[0]
    )
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="how many histories to run")
    parser.add_argument("--processes", type=int, default=1, metavar="N")
    parser.add_argument(
        "--only",
        choices=FEATURES,
        metavar="FEATURE",
        help=f"skip the seeds that lack this feature, which is one of: {', '.join(FEATURES)}",
    )
    given = parser.parse_args()
    seeds = itertools.count(given.first)
    if given.only:
        seeds = (seed for seed in seeds if given.only in History(seed).features)
    seeds = list(itertools.islice(seeds, given.count))

    failed, by_law = 0, Counter()
    with ProcessPoolExecutor(given.processes) as pool:
        for seed, faults in zip(seeds, pool.map(faults_of, seeds), strict=True):
            if faults:
                print(report(seed, faults), flush=True)
                failed += 1
                by_law.update({fault.law for fault in faults})
    print(f"{failed} of {len(seeds)} histories have faults.")
    for law, count in by_law.most_common():
        print(f"{count:6} {law}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
