"""What 20 periods add to `hazdur conditional` at one site, and how near its spectra are to the direct sum.

    .venv/bin/python benchmarks/conditional_spectrum.py JOB LON LAT

The runs are in this process, after one that warms it up, so the engine's import does not flatter the ratio.
A small map of the shipped design example shows the error of merged cells.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from common import report, variant

import hazdur
from hazdur.cli import main

PERIODS = [0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.75, 0.85, 1.25, 1.5, 2, 3, 4, 5]
ASKED = {"given": "SA(1.0)", "return_period": 2475, "duration": "D5-75"}
LEAST_SHARE = 0.01


def timed(job: str, **options: object) -> tuple[xr.Dataset, float]:
    start = time.process_time()
    result = hazdur.jobs.conditional(job, **ASKED, **options)
    return result, time.process_time() - start


def near_direct(what: str, result: xr.Dataset, direct: xr.Dataset) -> bool:
    names = ("spectrum_median", "spectrum_sigma")
    error = max(float(abs(result[name] / direct[name] - 1).where(direct.share >= LEAST_SHARE).max()) for name in names)
    return report(f"{what}: largest error of a median or sigma", error, "0.01", error <= 0.01)


def at_a_site(job: str, site: tuple[float, float]) -> list[bool]:
    direct, _ = timed(job, site=site, periods=PERIODS, direct=True)  # this also fills the cache of ruptures
    _, plain = timed(job, site=site)
    result, seconds = timed(job, site=site, periods=PERIODS)
    ratio = seconds / plain
    is_quick = report(
        "time with 20 periods over that without", ratio, "2", ratio <= 2, f"{seconds:.1f} and {plain:.1f} s"
    )
    return [is_quick, near_direct("one site", result, direct)]


def on_a_map() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        main(["example", "southern-california-design", folder])
        places = ", ".join(f"{lon:.2f} {lat:.2f}" for lon in np.linspace(-119, -116, 4) for lat in (33.5, 34, 34.5))
        settings = {"sites": places, "region": None, "region_grid_spacing": None}
        job = str(variant(Path(folder, "job.ini"), "few.ini", settings))
        merged, direct = (timed(job, periods=PERIODS, direct=is_direct)[0] for is_direct in (False, True))
    return near_direct(f"12 sites, {merged.attrs['summation']}", merged, direct)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", hazdur.HazdurWarning)
    sys.exit(not all([*at_a_site(sys.argv[1], (float(sys.argv[2]), float(sys.argv[3]))), on_a_map()]))
