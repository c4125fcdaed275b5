"""The result of `record_residuals`: the comparison in each tectonic setting, and the tables and files made of it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.atomic import atomic_folder
from hazdur.base.errors import HazdurError
from hazdur.base.listener import Listener
from hazdur.models.model import Model, Setting
from hazdur.output.tables import csv_text
from hazdur.records.residuals.refit import refit
from hazdur.records.residuals.request import ResidualsRequest
from hazdur.records.residuals.statistics import STATISTICS

_RESULTS = ("summary.csv", "scores.csv", "residuals.png")
ABOUT = ("setting", "model", "measure", "horizontal")  # the columns that say what a row of a table is for
_RELEASED = ("count", "bias", "mean_score", "score_std", "coverage", "ks_distance")  # these keep their places
_NAMES = ("file", "component", "orientation", "row", "record_name", "station_name")
_FIRST_VALUES = ("equation", "observed", "estimate", "probability", "score")
_LAST_VALUES = ("pair", "processing", "event", "weight", "ln_residual", "event_term", "within_event")


@dataclass(frozen=True)
class RecordResiduals:
    """What `hazdur.record_residuals` returns. The tables are those that the command writes.

    Attributes:
        summary: the bias, scatter and coverage, with a row for each tectonic setting and channel.
        scores: a row for each record and channel, with its observed and predicted durations (s) and its normal score.
        events: the event terms, if the table names its earthquakes.
        coefficients: the refitted equation, if that was asked for.
        results: the result of `hazdur.residuals` for each tectonic setting. The key is "" if the table names none.
        failures: a sentence for each row or file that could not be used.
        notes: what was chosen for you or left out.
    """

    summary: pd.DataFrame
    scores: pd.DataFrame
    events: pd.DataFrame | None
    coefficients: pd.DataFrame | None
    results: dict[str, xr.Dataset]
    failures: list[str]
    notes: list[str]


@dataclass(frozen=True)
class SettingResiduals:
    """The comparison in one tectonic setting: a `result` of `hazdur.residuals`, with what it was made from."""

    setting: Setting | None
    model: Model
    result: xr.Dataset
    observed: xr.Dataset | xr.DataArray
    inputs: dict[str, np.ndarray]
    details: xr.Dataset  # more of the same records: their inputs and notes
    counted: str  # what a row is: "records", "components" or "stations"

    @property
    def equations(self) -> list[str]:
        return sorted(set(self.result.equation.values) - {""})

    @property
    def about(self) -> dict[str, str]:
        """The columns ABOUT."""
        measure = self.model.options.get("duration", self.model.measure.long_name)
        values = str(self.setting or ""), self.model.name, measure, self.result.attrs["horizontal"]
        return dict(zip(ABOUT, values, strict=True))

    @property
    def title(self) -> str:
        options = self.model.options
        title = f"{self.result.sizes['record']} {self.counted}"
        title += f" of {self.setting}" if self.setting else ""
        title += f" against {self.model.name}"
        title += f" Eq. {', '.join(self.equations)}" if self.equations else ""
        title += f", {options['duration']}" if "duration" in options else ""
        return title + (f" from {Path(options['coefficients']).name}" if "coefficients" in options else "")

    def announce(self, listener: Listener) -> None:
        """Tell what was compared, and its caveats."""
        result = self.result
        listener.heading(self.title)
        if result.attrs["table_notes"]:
            listener.note(result.attrs["table_notes"])
        if "event" in result.coords and result["score_phi"].isnull().all():
            listener.note("event terms need two earthquakes, one of them with records at two stations")

    def refitted(self) -> pd.DataFrame:
        """The coefficients of the equation, fitted to these records."""
        if len(self.equations) > 1:
            raise HazdurError(f"the records take Eqs. {', '.join(self.equations)}; choose one to refit with --equation")
        return refit(self.observed, self.equations[0], **self.inputs)


def residuals_folder(request: ResidualsRequest) -> AbstractContextManager[Path | None]:
    """The folder that was asked for, if any. Its files appear only when its block ends."""
    if not request.output:
        return nullcontext()
    owned = (*_RESULTS, "coefficients.csv") if request.refit else _RESULTS
    return atomic_folder(request.output, overwrite=request.overwrite, kind="residuals", names=owned, released=_released)


def _released(folder: Path) -> tuple[str, ...]:
    """The files of a first-release result. A coefficients.csv beside them may be the user's."""
    return _RESULTS if all((folder / name).is_file() for name in _RESULTS) else ()


def result_tables(settings: list[SettingResiduals]) -> dict[str, pd.DataFrame]:
    """The tables of all settings together, by the names of their files."""
    summaries = [summary_table(setting.result, setting.about) for setting in settings]
    scores = [scores_table(setting.result, setting.details, setting.about) for setting in settings]
    tables = {"summary.csv": summaries, "scores.csv": scores}
    if "event" in settings[0].result.coords:
        tables["events.csv"] = [events_table(rows, one.about) for rows, one in zip(scores, settings, strict=True)]
    return {name: pd.concat(frames, ignore_index=True) for name, frames in tables.items()}


def fill_folder(folder: Path, tables: dict[str, pd.DataFrame], settings: list[SettingResiduals]) -> None:
    """Write the tables, and draw the figures."""
    from hazdur.output.drawing.style import save
    from hazdur.records.residuals.figures import broadband_figure, residuals_figure

    for name, table in tables.items():
        (folder / name).write_text(csv_text(table), encoding="utf-8")
    results = {one.title: one.result.merge(one.details, join="left", compat="override") for one in settings}
    if "frequency" not in settings[0].result.dims:
        save(broadband_figure(results), folder / "residuals.png")
        return
    for place, setting in enumerate(settings):
        suffix = f"_{setting.about['setting'].replace(' ', '_')}" if place else ""
        save(residuals_figure(setting.result, setting.title), folder / f"residuals{suffix}.png")


def summary_table(result: xr.Dataset, about: Mapping[str, str]) -> pd.DataFrame:
    """A row for each channel, or one row. `about` says what was compared."""
    columns: dict[str, np.ndarray] = {"frequency": result.frequency.values} if "frequency" in result.dims else {}
    columns |= {name: result[name].values.ravel() for name in _RELEASED}
    if "frequency" in result.dims:
        columns |= {f"r_{hz:g}": result.correlation.sel(other_frequency=hz).values for hz in result.frequency.values}
    columns |= {name: result[name].values.ravel() for name in STATISTICS if name in result and name not in _RELEASED}
    return pd.DataFrame(columns).assign(**about)


def scores_table(result: xr.Dataset, details: xr.Dataset, about: Mapping[str, str]) -> pd.DataFrame:
    """A row for each value compared. `details` holds more of the same records: their inputs and notes."""
    rows = result.drop_dims("other_frequency", errors="ignore").merge(details, join="left", compat="override")
    names = [*_NAMES, "frequency", *_FIRST_VALUES, *(name for name in details.data_vars if name not in _LAST_VALUES)]
    names = [name for name in (*names, *_LAST_VALUES) if name in rows.variables]
    frame = rows.to_dataframe(dim_order=result.observed.dims).reset_index()[names].dropna(subset="observed")
    return frame.rename(columns={"record_name": "record", "station_name": "station"}).assign(**about)


def events_table(scores: pd.DataFrame, about: Mapping[str, str]) -> pd.DataFrame:
    """A row for each earthquake and channel, from `scores_table`."""
    keys = [name for name in ("event", "frequency") if name in scores]
    wanted = {"stations": ("weight", "sum"), "event_term": ("event_term", "first")}
    if "magnitude" in scores:
        wanted = {"magnitude": ("magnitude", "first"), **wanted}
    frame = scores[scores.event != ""].groupby(keys, sort=False).agg(**wanted).reset_index()
    return frame.assign(stations=frame.stations.round().astype(int), **about)
