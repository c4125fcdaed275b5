"""Sources that are not Poisson: the fast path against the engine's calculator, and its time on UCERF3.

    python benchmarks/not_poisson.py [--keep DIR]

The first part runs the engine's own test jobs, Nankai's exclusive ruptures and New Madrid's clusters among them. The
second runs SA(1.0) at two Californian sites of the USGS 2018 model with and without `infer_occur_rates`.
"""

import os
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
from common import process, report, variant
from usgs_models import arguments, imported, unpacked, work_folder

import hazdur

CASES = {27: "Nankai", 29: "gridded ruptures", 35: "a cluster", 65: "a fault system", 78: "negative binomial"}
CASES |= {80: "New Madrid"}
LEAST_POE = 1e-4  # the engine keeps the probability of no exceedance in single precision


def against_the_engine(folder: Path) -> bool:
    from openquake import qa_tests_data

    met = True
    for number, name in CASES.items():
        source = Path(qa_tests_data.__file__).with_name("classical") / f"case_{number}"
        job = shutil.copytree(source, folder / source.name, dirs_exist_ok=True) / "job.ini"
        with warnings.catch_warnings(action="ignore"):
            ours, theirs = (hazdur.jobs.run(job, engine=engine)["hazard"]["poe"].values for engine in (False, True))
        worst = 100 * np.abs(ours[theirs > LEAST_POE] / theirs[theirs > LEAST_POE] - 1).max()
        met &= report(f"{name}, largest difference from the engine in %", worst, "under 0.5", worst < 0.5)
    return met


def ucerf3(folder: Path) -> bool:
    job = imported(unpacked(2018, folder), folder / "los-angeles", "-121.6,31.2,-114,36.9")
    costs = []
    for inferred in ("true", "false"):
        settings = {"sites": "-118.25 34.05, -117.29 34.11", "infer_occur_rates": inferred}
        settings["intensity_measure_types_and_levels"] = '{"SA(1.0)": logscale(0.005, 3, 20)}'
        output = "-o", folder / f"inferred-{inferred}", "--overwrite", "--no-figures", "--no-cache"
        costs.append(process("hazdur", "run", variant(job, f"{inferred}.ini", settings), *output))
    cost, detail = costs[1].seconds / costs[0].seconds, f"{costs[0].seconds:.0f} s, {costs[1].seconds:.0f} s"
    return report("UCERF3 at two sites, probabilities / inferred rates", cost, "under 2", cost < 2, detail)


if __name__ == "__main__":
    with work_folder(arguments(__doc__).parse_args().keep) as scratch:
        os.environ["OQ_DATADIR"] = str(scratch)
        sys.exit(not (against_the_engine(scratch) & ucerf3(scratch)))
