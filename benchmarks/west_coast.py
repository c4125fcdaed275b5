"""The design-duration map of the west coast, San Diego to Seattle, from the USGS's 2018 model.

    python benchmarks/west_coast.py [--spacing KM] [--keep DIR] [--risk]

It maps D5-75 given the SA(1.0) of 2,475 years, with the standard duration tree, in California and, north of it, west of
120 W. California has its mapped Vs30, and the Bay Area its basin depths; elsewhere Vs30 is 760 m/s. It also gives three
cities, on rock. With --keep, the results stay in DIR, and the mean beside its upper fractile is DIR/west-coast.png.
With --risk it maps instead the strength factor of the example's concrete frame, as DIR/risk-west-coast.png.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, ROOT, process, report, variant
from usgs_models import arguments, imported, unpacked, work_folder

import hazdur

SITE_BOX = "-124.8,32.55,-114.6,48.4"
SOURCE_BOX = "-130,29.8,-111.2,51.2"  # 300 km beyond the sites; Cascadia reaches in, and is kept whole
INLAND_EDGE = {35.0: -114.6, 39.0: -120.0}  # California's eastern border, carried on northwards
CITIES = {"Seattle": "-122.30 47.60", "Eugene": "-123.09 44.05", "Los Angeles": "-118.25 34.05"}
TARGET = "--given", "SA(1.0)", "--return-period", 2475, "--duration", "D5-75"
TREE = "--duration-tree", "standard"
FRAME = "--given", "SA(1.71)", "--ida", ROOT / "configs" / "concrete-frame-ida.csv", "--reference-duration", 5
LEAST_SITES, MOST_MINUTES, MOST_GIGABYTES = 5000, 15, 8


def make_sites(path: Path, spacing: float) -> int:
    """Write the site model, and count its sites."""
    basins = DATA / "sites" / "bay_area_basin_depths.csv"
    grids = "--vs30", DATA / "sites" / "california_vs30.csv", "--z1pt0", basins, "--z2pt5", basins
    box = f"--bbox={SITE_BOX}", "--spacing", spacing
    process("hazdur", "site-model", *box, *grids, "--default-vs30", 760, "-o", path, "--overwrite")
    sites = pd.read_csv(path)
    sites = sites[sites.lon <= np.interp(sites.lat, list(INLAND_EDGE), list(INLAND_EDGE.values()))]
    sites.to_csv(path, index=False)
    return len(sites)


def print_cities(job: Path, folder: Path) -> None:
    """The default models' percentiles, the tree's with their band, and the error of a map's sample of the trees."""
    results = {}
    for name, options in {"default": (), "tree": TREE, "sampled": (*TREE, "--tree-samples", 4096)}.items():
        process("hazdur", "conditional", job, *TARGET, *options, "-o", folder / f"cities-{name}", "--overwrite")
        results[name] = hazdur.open_result(folder / f"cities-{name}").sel(region="all", quantile=[0.5, 0.84])
    for city, place in CITIES.items():
        site = int(np.abs(results["tree"]["lat"].values - float(place.split()[1])).argmin())  # the engine sorts them
        default, tree = results["default"].isel(site=site), results["tree"].isel(site=site)
        print(f"{city}, {float(tree['level']):.2f} g; the median and the 84th percentile in s:")
        print("  default models", default["percentile"].values.round(1), "tree", tree["percentile"].values.round(1))
        print("  fractiles", tree["percentile_fractile"].values.round(1).tolist())
    error = np.abs(results["sampled"]["percentile_fractile"] / results["tree"]["percentile_fractile"] - 1).max()
    print(f"4,096 of {results['tree'].tree_realizations:,.0f} realizations: fractiles within {float(error):.1%}")


def map_risk(job: Path, folder: Path) -> None:
    """The frame, scaled at each site to 1% in 50 years under 5 s of shaking."""
    output = folder / "west-coast-risk"
    cost = process("hazdur", "risk", job, *FRAME, "--target-risk", 0.01, *TREE, "-o", output, "--overwrite")
    process("hazdur", "plot", output, "-o", folder / "risk-west-coast.png", "--overwrite")
    print(f"{cost.seconds / 60:.1f} minutes, {cost.gigabytes:.1f} GB")


def main() -> int:
    parser = arguments(__doc__)
    parser.add_argument("--spacing", type=float, default=11.0, help="km between sites (default: 11)")
    parser.add_argument("--risk", action="store_true", help="map the concrete frame's strength factor instead")
    options = parser.parse_args()
    with work_folder(options.keep) as folder:
        job = imported(unpacked(2018, folder), folder / "west-coast", SOURCE_BOX)
        count = make_sites(job.with_name("sites.csv"), options.spacing)
        settings = {"description": "USGS 2018 model", "sites": None, "site_model_file": "sites.csv"}
        if options.risk:
            map_risk(variant(job, "map.ini", settings), folder)
            return 0
        output = "-o", folder / "west-coast-map", "--overwrite"
        cost = process("hazdur", "conditional", variant(job, "map.ini", settings), *TARGET, *TREE, *output)
        picture = "--figure", "fractiles", "--fractile", 0.95, "-o", folder / "west-coast.png", "--overwrite"
        process("hazdur", "plot", folder / "west-coast-map", *picture)
        print_cities(variant(job, "cities.ini", {"sites": ", ".join(CITIES.values())}), folder)
    met = [
        report("land sites", count, f"at least {LEAST_SITES}", count >= LEAST_SITES, f"{count:,}"),
        report("minutes", cost.seconds / 60, f"under {MOST_MINUTES}", cost.seconds < 60 * MOST_MINUTES),
        report("GB", cost.gigabytes, f"under {MOST_GIGABYTES}", cost.gigabytes < MOST_GIGABYTES),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
