"""The observed significant durations from which the standard tree is derived, and on which the method is tested."""

import numpy as np
import pandas as pd
import xarray as xr
from common import DATA

from hazdur.models.model import Model, Setting
from hazdur.prediction.prediction import Prediction

SELECTION = "mag >= 5 and rrup_km <= 200"  # the earthquakes that matter for design
COLUMNS = {"D5-75": "d575_s", "D5-95": "d595_s"}
_CATALOGUES = DATA / "selection" / "catalogues"
# West, east, south and north of the hypocentres, in degrees.
_REGIONS = {
    "western North America": (-160, -100, 20, 70),
    "Mediterranean and Middle East": (-10, 70, 20, 50),
    "Taiwan": (119, 123, 21, 26),
    "Japan": (128, 147, 30, 46),
    "New Zealand": (165, 180, -48, -34),
}
_SETTINGS = {"crustal": Setting.ACTIVE_CRUST, "interface": Setting.INTERFACE, "slab": Setting.SLAB}


def nga_west2() -> pd.DataFrame:
    """PEER's NGA-West2, with the `region` of each earthquake."""
    records = pd.read_csv(_CATALOGUES / "nga_west2_all.csv.gz").query(SELECTION).assign(region="elsewhere")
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


def predicted(model: Model, records: pd.DataFrame) -> Prediction:
    """A model's prediction for each record, without a basin term."""
    columns = {"magnitude": "mag", "rupture_distance": "rrup_km", "vs30": "vs30", "rake": "rake"}
    return model.predict(**{name: records[column].values for name, column in columns.items() if name in model.inputs})


def observed(records: pd.DataFrame, duration: str) -> xr.DataArray:
    """The durations in s, over the dimension of a prediction."""
    return xr.DataArray(records[COLUMNS[duration]].values, dims="scenario")


def by_earthquake(values: np.ndarray, events: pd.Series) -> tuple[float, float]:
    """The mean in which every earthquake counts once, and its standard error."""
    means = pd.Series(np.asarray(values, float)).groupby(events.values).mean()
    return means.mean(), means.sem()
