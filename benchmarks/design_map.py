"""The design-duration map against `oq run` on its amplitude job alone, as whole processes on the same cores.

    python benchmarks/design_map.py [race] [accuracy] [scaling] [floors]

The job is the Californian USGS 2008 model with three NGA models, at 1,300 sites whose Vs30 varies from 200 to 900 m/s.
Everything takes about 20 minutes on two cores. All parts but `race` are timed with the cache of ruptures warm.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import DATA, Cost, cold_and_warm, process, quickest, report, report_race, variant

import hazdur

DESIGN = ("--given", "SA(1.0)", "--return-period", 2475, "--duration", "D5-75")
WEST, SOUTH, EAST, NORTH = -120.5, 32.6, -115.0, 35.8


def prepare(folder: Path) -> None:
    process("hazdur", "example", "usgs-los-angeles-amplitude", folder)
    process("hazdur", "example", "usgs-southern-california", folder / "uniform")
    process("hazdur", "import-nshm", DATA / "usgs_nshm2008" / "wus", "-o", folder / "sources")
    (folder / "uniform" / "sources").symlink_to(folder / "sources")


def amplitude_job(folder: Path, columns: int, rows: int) -> Path:
    """A grid of sites. Basin depths follow Vs30, by Chiou and Youngs (2008) and Campbell and Bozorgnia (2007)."""
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.linspace(WEST, EAST, columns), np.linspace(SOUTH, NORTH, rows)))
    vs30 = np.exp(np.random.default_rng(1).uniform(np.log(200), np.log(900), len(lon)))
    z1pt0 = np.exp(28.5 - 3.82 / 8 * np.log(vs30**8 + 378.7**8))
    table = np.column_stack([lon, lat, vs30, z1pt0, 0.519 + 3.595e-3 * z1pt0, 0 * lon])
    name = f"sites{len(lon)}"
    header = "lon,lat,vs30,z1pt0,z2pt5,vs30measured"
    np.savetxt(folder / f"{name}.csv", table, "%.7g", ",", header=header, comments="")
    references = ("vs30_type", "vs30_value", "depth_to_1pt0km_per_sec", "depth_to_2pt5km_per_sec")
    dropped = dict.fromkeys(["sites", *(f"reference_{name}" for name in references)])
    return variant(folder / "job.ini", f"{name}.ini", dropped | {"site_model_file": f"{name}.csv"})


def design(job: Path, *options: object, output: str = "design") -> Cost:
    return process("hazdur", "conditional", job, *DESIGN, "-o", job.parent / output, "--overwrite", *options)


def race(folder: Path) -> bool:
    job = amplitude_job(folder, 50, 26)
    cold, warm = cold_and_warm(partial(design, job))
    met = report_race("oq run, amplitude alone / design map", cold, warm, process("oq", "run", job), 50)
    return met & report("design map, GB", cold.gigabytes, "under 4", cold.gigabytes < 4)


def accuracy(folder: Path) -> bool:
    job = amplitude_job(folder, 50, 26)
    options = "--given", "PGA", "--return-period", 475, "--no-figures"
    costs = design(job, *options, output="merged"), design(job, *options, "--direct", output="direct")
    print(f"two amplitudes at two return periods: merged {costs[0].seconds:.0f} s, direct {costs[1].seconds:.0f} s")
    merged, direct = (hazdur.open_result(folder / name) for name in ("merged", "direct"))
    met = True
    for name in ("level", "percentile"):
        worst = 100 * float(np.abs(merged[name] / direct[name] - 1).max())
        met &= report(f"{name}, largest difference from the direct sum in %", worst, "under 1", worst < 1)
    return met


def scaling(folder: Path) -> bool:
    few, many = design(amplitude_job(folder, 50, 26)), design(amplitude_job(folder, 158, 83))
    growth = many.seconds / few.seconds
    detail = f"{few.seconds:.0f} s, {many.seconds:.0f} s; {many.gigabytes:.1f} GB"
    return report("ten times the sites, time", growth, "10 or less", growth <= 10, detail)


def uniform(job: Path, output: str, *options: object) -> Cost:
    return process("hazdur", "run", job, "-o", job.parent / output, "--overwrite", *options)


def floors(folder: Path) -> bool:
    job = variant(folder / "uniform" / "job.ini", "plain.ini", {"gsim": "NovikovaTrifunac1994"})
    gsim = '[NovikovaTrifunac1994]\n  intensity_model = "AllenEtAl2012"'
    allen = variant(job, "allen.ini", {"gsim": gsim})
    plain, remedy = quickest(partial(uniform, job, "plain"), partial(uniform, allen, "allen"))
    shaking = uniform(amplitude_job(folder, 50, 26), "joint", "--duration", "D5-75", "--min-shaking", "PGA=0.1")
    print(f"a map above PGA 0.1 g: {shaking.seconds:.0f} s")
    cost = remedy.seconds / plain.seconds
    detail = f"{plain.seconds:.1f} s, {remedy.seconds:.1f} s"
    return report("with an intensity_model / plain", cost, "2 or less", cost <= 2, detail)


def main(words: list[str], folder: Path) -> bool:
    prepare(folder)
    design(amplitude_job(folder, 5, 4))  # so that nothing compiles while it is timed
    parts = {part.__name__: part for part in (race, accuracy, scaling, floors)}
    return all([parts[name](folder) for name in words or parts])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["OQ_DATADIR"] = scratch
        sys.exit(not main(sys.argv[1:], Path(scratch)))
