"""Questions about one site each on the USGS's whole western model of 2018, with the cache of ruptures cold and warm.

    python benchmarks/cache.py [--keep DIR]

Every time is that of a whole process, and it takes about five minutes on two cores.
"""

import sys
from functools import partial

from common import process, quickest, report
from usgs_models import arguments, imported, unpacked, work_folder

import hazdur.jobs

FIRST = "conditional", "--site=-122.30,47.60", "--given", "SA(1.0)", "--return-period", 2475, "--duration", "D5-75"
LOS_ANGELES, SAN_FRANCISCO, SALT_LAKE = "--site=-118.25,34.05", "--site=-122.40,37.78", "--site=-111.89,40.76"
OTHERS = {
    "Seattle again": FIRST,
    "Los Angeles": ("conditional", LOS_ANGELES, *FIRST[2:]),
    "San Francisco, another Vs30, period and model": (
        *("conditional", SAN_FRANCISCO, "--vs30", 300, "--given", "SA(0.2)", "--return-period", 475),
        *("--duration", "D5-95", "--duration-model", "Active Shallow Crust=KemptonStewart2006"),
    ),
    "Salt Lake City, disaggregated": ("disagg", SALT_LAKE, "--imt", "PGA", "--return-period", 2475),
}
MOST_IMPORTS, MOST_GIGABYTES, MOST_FOR_FIRST_RUN = 2, 1.5, 4 / 3


def main() -> int:
    options = arguments(__doc__).parse_args()
    with work_folder(options.keep) as folder:
        job = imported(unpacked(2018, folder), folder / "whole-2018")
        process("hazdur", "example", "southern-california-design", folder / "small", "--overwrite")
        process("hazdur", FIRST[0], folder / "small", LOS_ANGELES, *FIRST[2:], "--no-cache")  # compiles the kernels

        without, cold = (process("hazdur", FIRST[0], job, *FIRST[1:], *flags) for flags in (["--no-cache"], []))
        cost = cold.seconds / without.seconds
        detail = (
            f"{cold.seconds:.0f} s and {cold.gigabytes:.1f} GB, {without.seconds:.0f} s and {without.gigabytes:.1f} GB"
        )
        met = report("first run / a run with --no-cache", cost, "1.33 or less", cost <= MOST_FOR_FIRST_RUN, detail)
        print(f"the entry: {hazdur.jobs.list_cache()[0].size / 1e6:.0f} MB")

        engine = partial(process, "python", "-c", "import openquake.calculators.base")
        for name, (command, *flags) in OTHERS.items():
            start, warm = quickest(engine, partial(process, "hazdur", command, job, *flags), runs=2)
            cost = warm.seconds / start.seconds
            detail = f"{warm.seconds:.1f} s, {start.seconds:.1f} s; {warm.gigabytes:.2f} GB"
            is_light = cost <= MOST_IMPORTS and warm.gigabytes < MOST_GIGABYTES
            met &= report(f"{name} / the engine's import", cost, "2 or less, in under 1.5 GB", is_light, detail)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
