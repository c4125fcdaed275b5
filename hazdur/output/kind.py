"""What a product states about its kind of result, so that it can be stored, printed, drawn and shown on a page.

A product fills in one `ResultKind` and is listed in `hazdur.results.kinds.KINDS`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.output.captions import Caption, caption_of
from hazdur.output.charts import Chart, spectrum_charts
from hazdur.output.map_layer import LAYER_CHOICES, MapLayer, chosen, companions
from hazdur.output.older_files import up_to_date
from hazdur.output.sites import Sites

if TYPE_CHECKING:
    from hazdur.output.drawing.style import Figure
    from hazdur.output.report import Report


Writers = dict[str, Callable[[Path], None]]  # by file name
Choices = dict[str, Any]  # the arguments of `hazdur.plots.plot` that were given


class Printed(NamedTuple):
    """A table for the terminal, with any line that introduces it. The rest are as in `cli.output.print_table`."""

    table: pd.DataFrame
    heading: str = ""
    keys: int = 1
    once: Sequence[str] = ()


class NamedFigure(NamedTuple):
    """How to draw a figure of a result, and the choices that it follows."""

    draw: Callable[[xr.Dataset, Choices], "Figure"]
    choices: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class ResultKind:
    """One kind of result. Each function takes the result first.

    Attributes:
        name: the stem of its NetCDF file.
        command: the command that writes it.
        heading: the heading of its summary and its page.
        recognises: whether a Dataset is of this kind.
        meaning: a paragraph on what its maps mean, and one on what they do not.
        data_files: the files that are written beside the NetCDF file.
        default_figures: the figures that are drawn unasked, by file name.
        figure_module: the module whose `FIGURES` has each `NamedFigure`. The first that takes a site is the default
            for a site. The module is imported on first use, as matplotlib takes half a second to load.
        layers: every map that it holds.
        charts: what there is to draw at each site.
        caption: the caption of one layer's map, which describes the sites if they are given.
        table_columns: of all layers, those that a few sites get as a table beside the chart of one layer.
        report_module: the module whose `report` takes the result and returns its `Report`. Like `figure_module`, it is
            imported on first use.
        most_report_sites: a result with more sites, or of a kind with no report, gets the interactive page.
        printed: what the terminal shows: sentences and tables. The flag is false for CSV and JSON, beside which
            sentences go to stderr.
    """

    name: str
    command: str
    heading: str
    recognises: Callable[[xr.Dataset], bool]
    meaning: Callable[[xr.Dataset], tuple[str, str]]
    data_files: Callable[[xr.Dataset], Writers]
    default_figures: Callable[[xr.Dataset], dict[str, Choices]]
    figure_module: str
    layers: Callable[[xr.Dataset], Iterable[MapLayer]]
    charts: Callable[[xr.Dataset], Iterable[Chart]]
    caption: Callable[[xr.Dataset, MapLayer, Sites | None], Caption] = lambda result, _, sites: caption_of(
        result, sites
    )
    table_columns: Callable[[Sequence[MapLayer], MapLayer], list[MapLayer]] = companions
    report_module: str = ""
    most_report_sites: int = 1
    printed: Callable[[xr.Dataset, bool], Iterable[Printed | str]]

    @property
    def file_name(self) -> str:
        return f"{self.name}.nc"

    def figures(self) -> dict[str, NamedFigure]:
        return import_module(self.figure_module).FIGURES

    def has_report(self, result: xr.Dataset) -> bool:
        return bool(self.report_module) and len(Sites.of(result)) <= self.most_report_sites

    def report(self, result: xr.Dataset) -> "Report":
        return import_module(self.report_module).report(result)

    def checked(self, result: xr.Dataset) -> xr.Dataset:
        """A user's result in today's layout. Any other kind is refused."""
        if not (isinstance(result, xr.Dataset) and self.recognises(result)):
            raise HazdurError(f"this is not a {self.name} result; give one from `hazdur {self.command}`")
        return up_to_date(result)

    def map_layers(self, result: xr.Dataset) -> list[MapLayer]:
        if "lon" in result.variables and result["lon"].ndim == 0:
            raise HazdurError("this result has lost its site dimension; select with a list, as in result.sel(site=[0])")
        return list(self.layers(result))

    def chosen_layer(self, result: xr.Dataset, choices: Choices) -> MapLayer:
        return chosen(self.map_layers(result), **{name: choices.get(name) for name in LAYER_CHOICES})

    def site_charts(self, result: xr.Dataset, maps: Sequence[MapLayer]) -> list[Chart]:
        """Its charts, and the spectra of those `maps` that have frequency channels."""
        return [*self.charts(result), *spectrum_charts(maps)]
