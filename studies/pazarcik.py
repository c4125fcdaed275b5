"""A blind test of the crustal models on the Pazarcik earthquake of 2023, M 7.8: `python studies/pazarcik.py`.

No model or weight of ours was fitted to it. Nearly half of its records stop during the shaking. They are too short,
and to drop them favours short shaking, so the table gives the sound stations and then all of them.
"""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from observed import COLUMNS, write_table
from public_data import DATA

import hazdur
from hazdur.models.duration_spectrum_2026.equation import FREQUENCIES
from hazdur.models.model import Model

SIGNIFICANT_MODELS = (hazdur.AfshariStewart2016, hazdur.PinillaRamos2024, hazdur.KemptonStewart2006)
TREE = "the standard tree"


def stations() -> pd.DataFrame:
    """Those with a Vs30, under the names of the models' inputs. Durations are geometric means of the horizontals."""
    table = pd.read_csv(DATA / "records" / "great" / "pazarcik_2023.csv").dropna(subset="vs30")
    return table.rename(columns={"mag": "magnitude", "rrup_km": "rupture_distance"})


def verdict(model: Model, records: pd.DataFrame, column: str, **options: float) -> list[str]:
    """The count, the mean of ln(observed / median), and the share within the 5th to 95th percentiles."""
    records = records.dropna(subset=column)
    prediction = model.predict(**{name: records[name].values for name in model.inputs if name in records}, **options)
    seen = xr.DataArray(records[column].values, dims="scenario")
    inside = np.abs(prediction.cdf(seen) - 0.5) < 0.45
    return [str(len(records)), f"{np.log(seen / prediction.median).mean().item():+.2f}", f"{inside.mean().item():.0%}"]


def main() -> None:
    warnings.simplefilter("ignore", hazdur.RangeWarning)
    every = stations()
    sound = every[every["defects"].isna()]
    rows = [["duration", "model", "sound stations", "bias", "within 5-95%", "all stations", "bias", "within 5-95%"]]
    for duration, column in COLUMNS.items():
        models = {kind.__name__: kind(duration=duration) for kind in SIGNIFICANT_MODELS}
        for name, model in (models | {TREE: hazdur.tree_model(duration=duration)}).items():
            rows.append([duration, name, *verdict(model, sound, column), *verdict(model, every, column)])
    by_frequency = {
        "DurationSpectrum2026": hazdur.DurationSpectrum2026(),
        "NovikovaTrifunac1994": hazdur.NovikovaTrifunac1994(),
        TREE: hazdur.tree_model(duration="DUR"),
    }
    for frequency in FREQUENCIES:
        for name, model in by_frequency.items():
            cells = [
                verdict(model, records, f"duration_{frequency:g}", frequency=frequency) for records in (sound, every)
            ]
            rows.append([f"{frequency:g} Hz", name, *cells[0], *cells[1]])
    write_table("pazarcik", rows)
    for words, records in (("sound", sound), ("flagged", every[every["defects"].notna()])):
        print(f"{words} stations: median rupture distance {records['rupture_distance'].median():.0f} km")


if __name__ == "__main__":
    main()
