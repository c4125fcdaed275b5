"""What the standard duration tree and its fractiles cost, against one duration model, on the job of design_map.py.

    python benchmarks/duration_tree.py

Both are whole processes with their figures, taken in turn. It takes about five minutes on two cores.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import process, quickest, report
from design_map import DESIGN, amplitude_job, prepare

MOST_COST, MOST_GIGABYTES = 3, 4
COMMANDS = {
    "design map": ("conditional", *DESIGN),
    "map above 0.1 g": ("run", "--duration", "D5-75", "--min-shaking", "PGA=0.1"),
}


def main(folder: Path) -> bool:
    prepare(folder)
    met = True
    for name, (command, *options) in COMMANDS.items():

        def run(job: Path, *more: str, command: str = command, options: list[object] = options):
            return process("hazdur", command, job, *options, *more, "-o", folder / command, "--overwrite")

        run(amplitude_job(folder, 5, 4), "--duration-tree", "standard")  # so that nothing compiles while it is timed
        job = amplitude_job(folder, 50, 26)
        one, tree = quickest(partial(run, job), partial(run, job, "--duration-tree", "standard"), runs=2)
        cost, detail = tree.seconds / one.seconds, f"{one.seconds:.1f} s, {tree.seconds:.1f} s"
        met &= report(f"{name}, standard tree / one model", cost, f"{MOST_COST} or less", cost <= MOST_COST, detail)
        met &= report(f"{name}, GB", tree.gigabytes, f"under {MOST_GIGABYTES}", tree.gigabytes < MOST_GIGABYTES)
    return met


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["OQ_DATADIR"] = scratch
        sys.exit(not main(Path(scratch)))
