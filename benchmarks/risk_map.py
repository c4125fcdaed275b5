"""The map of risk against the design map, as whole processes on the same cores, with the cache of ruptures warm.

    python benchmarks/risk_map.py

The job is that of design_map.py, at its 1,300 sites. The structure has the slopes of the example's concrete frame, and
is scaled at each site to 1% in 50 years. Both maps have the standard duration tree, and all their files and figures.
"""

import os
import sys
import tempfile
from pathlib import Path

from common import Cost, process, report
from design_map import amplitude_job, design, prepare

import hazdur

MOST_COST, MOST_GIGABYTES = 4, 4
TREE = "--duration-tree", "standard"
FRAME = "--duration-slope", -0.13, "--shape-slope", 1.07, "--beta", 0.22, "--reference-duration", 5


def risk(job: Path) -> Cost:
    return process("hazdur", "risk", job, "--given", "SA(1.0)", *FRAME, *TREE, "-o", job.parent / "risk", "--overwrite")


def main(folder: Path) -> bool:
    prepare(folder)
    risk(amplitude_job(folder, 4, 3))  # so that nothing compiles while it is timed
    job = amplitude_job(folder, 50, 26)
    design(job, *TREE, "--no-figures")  # which fills the cache
    of_design, of_risk = design(job, *TREE), risk(job)
    cost, detail = of_risk.seconds / of_design.seconds, f"{of_risk.seconds:.0f} s, {of_design.seconds:.0f} s"
    error = 100 * hazdur.open_result(folder / "risk").attrs["merging_error"]
    met = [
        report("risk map / design map", cost, f"{MOST_COST} or less", cost <= MOST_COST, detail),
        report("risk map, GB", of_risk.gigabytes, f"under {MOST_GIGABYTES}", of_risk.gigabytes < MOST_GIGABYTES),
        report("its own check of merging, %", error, "under 1", error < 1),
    ]
    return all(met)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["OQ_DATADIR"] = scratch
        sys.exit(not main(Path(scratch)))
