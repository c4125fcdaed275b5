"""What a BLAS thread for every core in every worker would cost a design map, and how another checkout compares.

    python benchmarks/threads.py [--against FOLDER] [--side 5] [--runs 2]

The job is that of large_trees.py, with the standard tree, on a square of sites. BLAS starts threads only for large
products, and here, as in a national model, those are the sums over the logic tree.
"""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import Cost, process, quickest, variant
from large_trees import DESIGN, make_job

OPTIONS = ("--duration-tree", "standard", "--tree-samples", 4096, "--no-cache", "--no-figures", "--overwrite")


def design(job: Path, **variables: str) -> Cost:
    return process("hazdur", "conditional", job, *DESIGN, *OPTIONS, "-o", job.parent / "design", **variables)


def main(folder: Path, against: Path | None, side: int, runs: int) -> None:
    rivals = {"as it is": {}, "a thread for every core": {"OMP_NUM_THREADS": str(os.cpu_count())}}
    if against:
        rivals[str(against)] = {"PYTHONPATH": str(against.absolute())}
    one_site = make_job(folder / "job", 72, (21, 12, 12))
    for variables in (rivals["as it is"], *([rivals[str(against)]] if against else [])):
        design(one_site, **variables)  # so that nothing compiles while it is timed
    offsets = np.linspace(-0.5, 0.5, side)
    sites = ", ".join(f"{20 + east:.4f} {40 + north:.4f}" for east in offsets for north in offsets)
    job = variant(one_site, "map.ini", {"sites": sites})
    costs = quickest(*(partial(design, job, **variables) for variables in rivals.values()), runs=runs)
    for name, cost in zip(rivals, costs, strict=True):
        wall, processor = cost.seconds / costs[0].seconds, cost.processor_seconds / costs[0].processor_seconds
        seconds = f"{cost.seconds:.0f} s and {cost.processor_seconds:.0f} s"
        print(f"{name}: {wall:.2f} times the wall time, {processor:.2f} times the processor time; {seconds}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="a checkout of another version")
    parser.add_argument("--side", type=int, default=5, help="sites along each side")
    parser.add_argument("--runs", type=int, default=2)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["OQ_DATADIR"] = scratch
        main(Path(scratch), **vars(parser.parse_args()))
