"""Fit the interface model's branches for great earthquakes: `python benchmarks/great_earthquakes.py [--write]`.

In each band of distance, the factor is the median of observed over predicted, with Japan's terms. `--write` replaces
the shipped table. The data are the records of Tohoku (NGA-Sub and NIED) and 30 simulated ruptures of Cascadia (the M9
Project), under $HAZDUR_DATA.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from common import DATA

import hazdur
from hazdur.base.atomic import atomic_file
from hazdur.models.pinilla_ramos_2024.great_earthquakes import TABLE

# The published model ends at 300 km. Tohoku has one band, since several fit worse at stations that are left out.
DISTANCE_EDGES = {"tohoku": (0, 300), "simulations": (0, 25, 35, 50, 75, 100, 150, 200, 300)}
SIMULATED_VS30 = 600.0  # m/s. The table of simulations states none, so this is assumed.
STATION_FOLDS = 5  # Tohoku is one earthquake, so only stations can be left out: by bands of latitude


def tohoku() -> pd.DataFrame:
    """Its table has no D5-95, so that takes the ratio of D5-75."""
    records = pd.read_csv(DATA / "selection" / "catalogues" / "tohoku.csv.gz").query("rrup_km <= 300")
    ratio = ln_ratio(records["d575_s"], records["mag"], records["rrup_km"], records["vs30"], "D5-75")
    fold = pd.qcut(records["sta_lat"], STATION_FOLDS, labels=False)
    return pd.DataFrame({"distance": records["rrup_km"], "ln_ratio_75": ratio, "ln_ratio_95": ratio, "fold": fold})


def simulations() -> pd.DataFrame:
    records = pd.read_csv(DATA / "m9" / "m9_durations.csv.gz")
    result = pd.DataFrame({"distance": records["rrup_km"], "fold": records["rupture"]})
    for end in (75, 95):
        geometric_mean = np.sqrt(records[f"d5{end}_x_s"] * records[f"d5{end}_y_s"])
        result[f"ln_ratio_{end}"] = ln_ratio(geometric_mean, 9.0, records["rrup_km"], SIMULATED_VS30, f"D5-{end}")
    return result


def ln_ratio(observed, magnitude, distance, vs30, duration: str) -> np.ndarray:
    inputs = {"magnitude": np.asarray(magnitude), "rupture_distance": np.asarray(distance), "vs30": np.asarray(vs30)}
    return np.log(
        np.asarray(observed) / hazdur.PinillaRamosInterface(duration=duration).predict(**inputs).median.values
    )


def fit(records: pd.DataFrame, edges: tuple[float, ...]) -> pd.DataFrame:
    bands = records.drop(columns="fold").groupby(pd.cut(records["distance"], edges), observed=True)
    return bands.median().assign(records=bands.size()).reset_index(drop=True)


def left_out(records: pd.DataFrame, edges: tuple[float, ...]) -> pd.Series:
    """Each record's ln residual of D5-75 under a fit that did without its fold."""
    residuals = []
    for fold, own in records.groupby("fold"):
        table = fit(records[records["fold"] != fold], edges)
        residuals.append(own["ln_ratio_75"] - np.interp(own["distance"], table["distance"], table["ln_ratio_75"]))
    return pd.concat(residuals)


def main() -> None:
    warnings.simplefilter("ignore", hazdur.RangeWarning)
    tables = []
    for name, records in {"tohoku": tohoku(), "simulations": simulations()}.items():
        tables.append(fit(records, DISTANCE_EDGES[name]).round(2).round({"distance": 0}).assign(data_set=name))
        for label, residuals in (
            ("published", records["ln_ratio_75"]),
            ("left out", left_out(records, DISTANCE_EDGES[name])),
        ):
            print(f"{name}, {label}: median ln residual {residuals.median():+.2f}, scatter {residuals.std():.2f}")
    table = pd.concat(tables)[["data_set", "distance", "ln_ratio_75", "ln_ratio_95", "records"]]
    print(table.to_string(index=False))
    if "--write" in sys.argv:
        with atomic_file(TABLE, overwrite=True) as file:
            table.to_csv(file, index=False, float_format="%g")


if __name__ == "__main__":
    main()
