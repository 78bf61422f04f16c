"""Plan several snapshots side by side: python several_processes.py SNAPSHOT [SNAPSHOT ...]"""

import multiprocessing
import sys

import planner


def saving(folder: str) -> int:
    return planner.solve(planner.load(folder), work_limit=2, workers=1).summary.shipments_saved


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(min(len(sys.argv) - 1, 2)) as pool:  # a forked process cannot plan
        print(f"Shipments saved: {sum(pool.map(saving, sys.argv[1:]))}")
