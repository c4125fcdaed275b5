"""The observed significant durations from which the standard tree is derived, and on which the method is tested.

The models predict the geometric mean of the two horizontals. components.py measures which component each table holds.
"""

import csv
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from public_data import DATA, ROOT

from hazdur.base.atomic import atomic_file
from hazdur.models.model import Model, Setting
from hazdur.models.prediction.prediction import Prediction

SELECTION = "mag >= 5 and rrup_km <= 200"  # the earthquakes that matter for design
COLUMNS = {"D5-75": "d575_s", "D5-95": "d595_s"}
_CATALOGUES = DATA / "selection" / "catalogues"
# PEER's D5-95 over the geometric mean. Four means of Borah Peak are a tenth of PEER's, as if from a wrong time step.
_MOST_RATIO = 5
# West, east, south and north of the hypocentres, in degrees.
_REGIONS = {
    "western North America": (-160, -100, 20, 70),
    "Mediterranean and Middle East": (-10, 70, 20, 50),
    "Taiwan": (119, 123, 21, 26),
    "Japan": (128, 147, 30, 46),
    "New Zealand": (165, 180, -48, -34),
}
_SETTINGS = {"crustal": Setting.ACTIVE_CRUST, "interface": Setting.INTERFACE, "slab": Setting.SLAB}


def whole_nga_west2() -> pd.DataFrame:
    """Every record of PEER's NGA-West2, with the geometric means of its durations.

    PEER lists the duration of the longer horizontal, which is kept as `listed_d575_s` and `listed_d595_s`. True
    geometric means are at hand for few weak records of small earthquakes. Those records are long, so to drop them
    would bias the rest. They are marked `corrected`, and take the listed duration over the others' mean ratio.
    The trend with magnitude that hazdur applies to users' tables would shorten such weak records too much.
    """
    listed = pd.read_csv(_CATALOGUES / "nga_west2_all.csv.gz")
    listed = listed.rename(columns={column: f"listed_{column}" for column in COLUMNS.values()})
    records = listed.merge(pd.read_csv(_CATALOGUES / "nga_west2_geometric_means.csv.gz"), how="left", on="rsn")
    records.loc[records["listed_d595_s"] > _MOST_RATIO * records["d595_s"], list(COLUMNS.values())] = np.nan
    records["corrected"] = records["d575_s"].isna()
    for column in COLUMNS.values():
        mean_ratio = np.exp(np.log(records[f"listed_{column}"] / records[column]).mean())
        records[column] = records[column].fillna(records[f"listed_{column}"] / mean_ratio)
    return records


def nga_west2() -> pd.DataFrame:
    """The records of NGA-West2 that matter for design, with the `region` of each earthquake."""
    records = whole_nga_west2().query(SELECTION).assign(region="elsewhere")
    for name, (west, east, south, north) in _REGIONS.items():
        records.loc[records["hypo_lon"].between(west, east) & records["hypo_lat"].between(south, north), "region"] = (
            name
        )
    return records.reset_index(drop=True)


def new_zealand(setting: Setting) -> pd.DataFrame:
    """GeoNet's records of one setting, without those that began after the P wave."""
    records = pd.read_csv(_CATALOGUES / "new_zealand.csv.gz").query(f"{SELECTION} and late_trigger == 0")
    records = records[records["tectonic"].map(_SETTINGS) == setting]
    records = records.assign(region="New Zealand", event="GeoNet " + records["event_id"].astype(str))
    return records.reset_index(drop=True)


def great_interface() -> pd.DataFrame:
    """The records of interface earthquakes above M 8, within the 300 km of the published model.

    Tohoku's durations are D5-75 of the first horizontal, which on average is no longer than the geometric mean.
    """
    tohoku = pd.read_csv(_CATALOGUES / "tohoku.csv.gz").assign(event="Tohoku 2011")
    south_america = pd.read_csv(DATA / "records" / "great" / "south_america.csv")
    return pd.concat([tohoku, south_america]).query("mag > 8 and rrup_km <= 300").reset_index(drop=True)


def predicted(model: Model, records: pd.DataFrame) -> Prediction:
    """A model's prediction for each record, without a basin term."""
    columns = {"magnitude": "mag", "rupture_distance": "rrup_km", "vs30": "vs30", "rake": "rake"}
    return model.predict(**{name: records[column].values for name, column in columns.items() if name in model.inputs})


def observed(records: pd.DataFrame, duration: str) -> xr.DataArray:
    """The durations in s, over the dimension of a prediction."""
    return xr.DataArray(records[COLUMNS[duration]].values, dims="scenario")


def write_table(name: str, rows: Iterable[Sequence[str]]) -> None:
    """Replace one of the manual's tables. The first row is its heading."""
    path = ROOT / "docs" / "tables" / f"{name}.csv"
    with atomic_file(path, overwrite=True) as staged, staged.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    print(path.read_text("utf-8"))


def by_earthquake(values: np.ndarray, events: pd.Series) -> tuple[float, float]:
    """The mean in which every earthquake counts once, and its standard error."""
    means = pd.Series(np.asarray(values, float)).groupby(events.values).mean()
    return means.mean(), means.sem()
