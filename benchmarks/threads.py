"""What a BLAS thread for every core in every worker would cost a design map, and how another checkout compares.

    python benchmarks/threads.py [--against FOLDER] [--sites 1300] [--runs 2]

The job is that of design_map.py, with the standard tree and a conditional spectrum, and the cache of ruptures warm.
"""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

from common import Cost, process, quickest
from design_map import DESIGN, amplitude_job, prepare

OPTIONS = ("--duration-tree", "standard", "--periods", "0.1,0.2,0.5,2,3", "--no-figures", "--overwrite")
ROWS = 10


def design(job: Path, **variables: str) -> Cost:
    return process("hazdur", "conditional", job, *DESIGN, *OPTIONS, "-o", job.parent / "design", **variables)


def main(folder: Path, against: Path | None, sites: int, runs: int) -> None:
    rivals = {"as it is": {}, "a thread for every core": {"OMP_NUM_THREADS": str(os.cpu_count())}}
    if against:
        rivals[str(against)] = {"PYTHONPATH": str(against.absolute()), "HAZDUR_CACHE": str(folder / "their-cache")}
    prepare(folder)
    for variables in (rivals["as it is"], *([rivals[str(against)]] if against else [])):
        design(amplitude_job(folder, 2, 2), **variables)  # this fills the cache, and compiles
    job = amplitude_job(folder, sites // ROWS, ROWS)
    costs = quickest(*(partial(design, job, **variables) for variables in rivals.values()), runs=runs)
    for name, cost in zip(rivals, costs, strict=True):
        wall, processor = cost.seconds / costs[0].seconds, cost.processor_seconds / costs[0].processor_seconds
        seconds = f"{cost.seconds:.0f} s and {cost.processor_seconds:.0f} s"
        print(f"{name}: {wall:.2f} times the wall time, {processor:.2f} times the processor time; {seconds}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="a checkout of another version")
    parser.add_argument("--sites", type=int, default=1300)
    parser.add_argument("--runs", type=int, default=2)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["OQ_DATADIR"] = scratch
        main(Path(scratch), **vars(parser.parse_args()))
