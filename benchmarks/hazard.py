"""Uniform-hazard maps of duration at 12 x 45 levels, as whole processes on the same cores.

    python benchmarks/hazard.py [same_job] [draws] [scaling] [integration] [agreement]

With no argument all parts run; nearly all of the time is the engine's, in `same_job`.
`hazdur run` writes its tables and figures, while `oq run` exports nothing.
"""

import os
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import DEMOS, DURATION_LEVELS, Cost, cold_and_warm, process, report, report_race, variant

LEVELS = "intensity_measure_types_and_levels"
FELT = '[NovikovaTrifunac1994]\n  equation = "3.2"\n  min_intensity = 5'  # a floor that leaves most ruptures in
MAP_SPACING = 2.5  # km, which gives Southern California about 28,000 sites


def hazdur_run(job: Path, *options: object) -> Cost:
    return process("hazdur", "run", job, "-o", job.parent / "out", "--overwrite", *options)


def same_job(folder: Path) -> bool:
    """Like for like: the engine, with our plugin, on the very job that hazdur runs, at the size of a real map."""
    process("hazdur", "example", "southern-california", folder / "example")
    hazdur_run(folder / "example" / "job.ini")  # so that nothing compiles while it is timed
    job = variant(folder / "example" / "job.ini", "map.ini", {"region_grid_spacing": MAP_SPACING, "gsim": FELT})
    cold, warm = cold_and_warm(partial(hazdur_run, job))
    return report_race("the same job, oq / hazdur", cold, warm, process("oq", "run", job), 30)


def area_job(folder: Path, spacing: float) -> Path:
    demo = shutil.copytree(DEMOS / "AreaSourceClassicalPSHA", folder / f"area{spacing}")
    changes = {"region_grid_spacing": spacing, "area_source_discretization": 4, LEVELS: DURATION_LEVELS}
    return variant(
        demo / "job.ini", "duration.ini", changes | {"gsim_logic_tree_file": None, "gsim": "NovikovaTrifunac1994"}
    )


def draws(folder: Path) -> bool:
    job = area_job(folder, 2)
    hazdur_run(job, "--coefficient-draws", 2)  # so that nothing compiles while it is timed
    plain, drawn = hazdur_run(job), hazdur_run(job, "--coefficient-draws", 100)
    cost, detail = drawn.seconds / plain.seconds, f"{drawn.seconds:.1f} s, {plain.seconds:.1f} s"
    return report("100 coefficient draws / one run", cost, "under 3", cost < 3, detail)


def scaling(folder: Path) -> bool:
    few, many = (hazdur_run(area_job(folder, spacing)) for spacing in (2.33, 0.73))  # 10,000 and 102,000 sites
    growth = many.seconds / few.seconds
    met = report(
        "ten times the sites, time", growth, "11 or less", growth <= 11, f"{few.seconds:.0f} s, {many.seconds:.0f} s"
    )
    return met & report("GB for 100,000 sites", many.gigabytes, "4", many.gigabytes < 4)


def integration(folder: Path) -> bool:
    from integration import main

    return main()


def agreement(folder: Path) -> bool:
    from agreement import main

    return main([])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (same_job, draws, scaling, integration, agreement)}
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["OQ_DATADIR"] = scratch
        sys.exit(not all([parts[name](Path(scratch)) for name in sys.argv[1:] or parts]))
