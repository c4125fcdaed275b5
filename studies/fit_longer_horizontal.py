"""Fit the ratio of the duration that PEER lists, which is the longer horizontal's, to the geometric mean.

ln(listed / geometric mean) = a + b (M - 6). It and two other forms are judged on earthquakes left out, one at a
time. The script fails if `LONGER_HORIZONTAL` in hazdur/records/flatfiles/record_table.py is not what it finds.
"""

import sys

import numpy as np
import pandas as pd
from public_data import DATA

from hazdur.records.flatfiles.record_table import LONGER_HORIZONTAL

FOLDER = DATA / "selection" / "catalogues"
COLUMNS = {"D5-75": "d575_s", "D5-95": "d595_s"}


def left_out_errors(terms: np.ndarray, ratios: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Each record's error in ln units, from a fit to the other earthquakes."""
    errors = np.empty(len(ratios))
    for event in np.unique(events):
        own = events == event
        errors[own] = ratios[own] - terms[own] @ np.linalg.lstsq(terms[~own], ratios[~own], rcond=None)[0]
    return errors


def fitted(records: pd.DataFrame, measure: str) -> np.ndarray:
    """a and b. The errors of each form are printed."""
    listed, mean = records[COLUMNS[measure]], records[f"{COLUMNS[measure]}_mean"]
    records = records.assign(listed=np.log(listed.where(listed > 0)), ratio=np.log(listed.where(listed > 0) / mean))
    records = records.assign(constant=1.0, magnitude=records["mag"] - 6).dropna(subset=["ratio", "mag"])
    ratios, events = records["ratio"].to_numpy(), records["event_id"].to_numpy()
    print(f"{measure}: {len(records):,} records of {len(set(events))} earthquakes")
    print(f"  uncorrected: bias {ratios.mean():+.3f}, rms {np.sqrt(np.mean(ratios**2)):.3f}")
    for terms in (["constant"], ["constant", "listed"], ["constant", "magnitude"]):
        errors = left_out_errors(records[terms].to_numpy(), ratios, events)
        by_magnitude = pd.Series(errors).groupby(np.digitize(records["mag"], [5, 6, 7])).mean().round(3).tolist()
        print(f"  {' + '.join(terms)}: bias {errors.mean():+.3f}, rms {np.sqrt(np.mean(errors**2)):.3f}", end="")
        print(f"; bias under M 5, to 6, to 7 and above: {by_magnitude}")
    return np.linalg.lstsq(records[["constant", "magnitude"]].to_numpy(), ratios, rcond=None)[0]


if __name__ == "__main__":
    both = pd.read_csv(FOLDER / "nga_west2_all.csv.gz").merge(
        pd.read_csv(FOLDER / "nga_west2_geometric_means.csv.gz"), on="rsn", suffixes=("", "_mean")
    )
    both = both[~(both["d595_s"] > 5 * both["d595_s_mean"])]  # four of Borah Peak's means are ten times too short
    found = {measure: tuple(fitted(both, measure).round(3).tolist()) for measure in COLUMNS}
    print(found)
    sys.exit(found != LONGER_HORIZONTAL)
