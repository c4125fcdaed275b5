"""The figures of models side by side, and of random draws."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from hazdur.base.arguments import pair
from hazdur.base.errors import HazdurError
from hazdur.models.model import AXIS_UNITS
from hazdur.models.prediction.predict import COLUMN_UNITS
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.prediction.table import TREE_BAND
from hazdur.output.captions import Caption, caption_of
from hazdur.output.drawing.colours import ColourRange
from hazdur.output.drawing.lettering import literal
from hazdur.output.drawing.maps import layer_map, map_sheet
from hazdur.output.drawing.style import CHART_WIDTH, Figure, plain_log_ticks, titled_figure
from hazdur.output.kind import Choices, NamedFigure
from hazdur.output.map_layer import MAP_CHOICES, MapLayer, chosen
from hazdur.output.sites import Sites
from hazdur.output.words import capitalised, shortened, with_units
from hazdur.sampling.fields import FIELDS, drawn_channels, drawn_names, draws_by_site

_OF_EVERY_DRAW = ("fault_lon", "fault_lat", "outside_share")


def _label_x(axes: Axes, name: str) -> None:
    unit = COLUMN_UNITS.get(name)
    axes.set_xlabel(literal(name.replace("_", " ").capitalize() + (f" ({unit})" if unit else "")))
    if name in AXIS_UNITS:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
    axes.grid(color="0.9")


def compare(
    predictions: Mapping[str, Prediction] | Sequence[Prediction],
    against: str = "frequency",
    band: tuple[float, float] = (0.16, 0.84),
) -> Figure:
    """Each prediction's median and percentile band against a channel or an input, which alone may vary.

    A prediction that does not depend on `against` is drawn level; one without scatter, as a dashed estimate.
    A duration tree also has the fractiles of its median, dotted.

    Parameters:
        predictions: a list of them, or a mapping from each curve's label to its prediction.
        against: "frequency", "period", or an input such as "rupture_distance".
        band: the two quantiles, from 0 to 1, between which to shade.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    return comparison_figure(predictions, against, pair("band", band))


def comparison_figure(
    predictions: Mapping[str, Prediction] | Sequence[Prediction],
    against: str,
    band: tuple[float, float] = (0.16, 0.84),
    inputs: str = "",
) -> Figure:
    """What `compare` draws. `inputs` are those that all curves share, in words; by default, the predictions' own."""
    named = predictions if isinstance(predictions, Mapping) else {p.label_text: p for p in predictions}
    units = {p.measure.units for p in named.values()}
    if len(units) != 1:
        raise HazdurError(f"the predictions are in {' and '.join(sorted(units))}; compare models of one quantity")
    tables = {name: p.to_dataset(band).squeeze() for name, p in named.items()}
    spans = [table[against].values for table in tables.values() if against in table and table[against].ndim == 1]
    if not spans:
        raise HazdurError(f"no prediction varies with {against}; predict several values of it")
    inputs = inputs or "; ".join(dict.fromkeys(p.attrs["inputs"] for p in named.values() if p.attrs.get("inputs")))
    caption = Caption().adding(*(f"Inputs: {shortened(inputs, width)}." for width in (2000, 240, 180) if inputs))
    figure = titled_figure(CHART_WIDTH, 5, f"Medians with {100 * band[0]:g}-{100 * band[1]:g}% bands", caption)
    axes = figure.subplots()
    for name, table in tables.items():
        if table["estimate"].ndim > 1:
            raise HazdurError(
                f"{name} varies over {', '.join(map(str, table['estimate'].dims))}; let only {against} vary"
            )
        x = table[against].values if against in table and table[against].ndim else spans[0]
        if table["estimate"].ndim and table["estimate"].size != x.size:
            raise HazdurError(f"{name} varies with something other than {against}; hold that fixed")
        scatter, note = "median" in table, f"{name}: {named[name].measure.long_name}"
        middle = np.broadcast_to(table["median" if scatter else "estimate"], x.shape)
        label = literal(note if scatter else f"{note}, estimate only")
        (line,) = axes.plot(x, middle, "-" if scatter else "--", label=label)
        if scatter:
            low, high = (np.broadcast_to(edge, x.shape) for edge in table["percentile"].values)
            axes.fill_between(x, low, high, color=line.get_color(), alpha=0.18, linewidth=0)
        if "duration_tree" in named[name].attrs:
            _draw_fractiles(axes, x, named[name], name, line.get_color())
    _label_x(axes, against)
    unit = units.pop()
    axes.set_ylabel("Duration (s)" if unit == "s" else f"Value ({unit})")
    axes.set_ylim(bottom=None if unit.startswith("lg") else 0)
    figure.legend(loc="outside lower center", frameon=False, fontsize=9)
    return figure


def _draw_fractiles(axes: Axes, x: np.ndarray, prediction: Prediction, name: str, colour: ColorType) -> None:
    """How far the median moves among the branches of a tree."""
    low, high = (np.broadcast_to(edge.squeeze(), x.shape) for edge in prediction.fractiles(TREE_BAND).values)
    label = f"{name}: {100 * TREE_BAND[0]:g}% and {100 * TREE_BAND[1]:g}% fractiles of the median"
    axes.plot(x, low, ":", color=colour, label=literal(label))
    axes.plot(x, high, ":", color=colour)


def fan_chart(draws: xr.DataArray) -> Figure:
    """The spread of draws over the channels, with a few single draws; a histogram if there is one channel.

    Of several scenarios, the first is shown.

    Parameters:
        draws: what `Prediction.sample` or `hazdur.sampling.sample` returned.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    return draws_figure(draws, "")


def draws_figure(draws: xr.DataArray, remark: str) -> Figure:
    """A fan chart, with any `remark` on why its site was chosen."""
    axis = next((str(dim) for dim in draws.dims if dim in AXIS_UNITS and draws.sizes[dim] > 1), None)
    others = {dim: 0 for dim in draws.dims if dim not in ("sample", "epistemic", axis)}
    values = draws.isel(others).values.reshape(-1, draws.sizes[axis] if axis else 1)
    label = literal(with_units(capitalised(draws.attrs["long_name"]), draws.attrs["units"]))
    which = "".join(f", {dim} {draws[dim].values[0]}" for dim in others if draws.sizes[dim] > 1)
    about = draws.isel(others).coords.to_dataset().assign_attrs(draws.attrs)
    site = Sites.of(about) if "lon" in draws.coords else None
    title = f"{capitalised(draws.attrs['long_name'])}: {len(values):,} random draws{which}"
    figure = titled_figure(CHART_WIDTH, 4.8, title, caption_of(about, site).adding(remark))
    axes = figure.subplots()
    if axis is None:
        axes.hist(values[values <= np.quantile(values, 0.995)], bins=50, color="C0")
        axes.set(xlabel=label, ylabel="Draws (the highest 0.5% are left out)")
        return figure
    order = np.argsort(draws[axis].values)
    x, values = draws[axis].values[order], values[:, order]
    for low, high in ((5, 95), (16, 84)):
        band = np.percentile(values, (low, high), axis=0)
        axes.fill_between(x, *band, color="C0", alpha=0.15 if low == 5 else 0.3, linewidth=0, label=f"{low}-{high}%")
    axes.plot(x, np.median(values, axis=0), color="C0", linewidth=2, label="median")
    axes.plot(x, values[:5].T, color="0.25", linewidth=0.7)[0].set_label("single draws")
    _label_x(axes, axis)
    axes.set_ylabel(label)
    axes.set_ylim(bottom=min(0, values.min()))
    axes.legend(frameon=False)
    return figure


def scenario_map(
    result: xr.Dataset, name: str, imt: str | None = None, colour_range: ColourRange | None = None
) -> Figure:
    """The median of the draws of `name` at each site, and the first draw, by default in the channel nearest 1.1 Hz."""
    result = result.assign_attrs(result[name].attrs | result.attrs)
    channels = {tags["imt"]: draws for _, tags, draws in drawn_channels(result[name])}
    kept = result.drop_vars([other for other in result.data_vars if other not in (name, *_OF_EVERY_DRAW)])
    median = chosen(FIELDS.map_layers(kept), imt=imt)
    first = draws_by_site(result, channels[median.tags["imt"]])[0]
    if Sites.of(result).are_few:
        return layer_map(FIELDS, kept, {"imt": imt, "colour_range": colour_range})
    shown = [median, replace(median, heading="One draw", values=first)]
    return map_sheet(FIELDS, kept, median, shown, f"{median.label} in the scenario", colour_range)


def _chosen_scenario_map(result: xr.Dataset, choices: Choices) -> Figure:
    layer = FIELDS.chosen_layer(result, choices)
    return scenario_map(result, _variable_of(result, layer), layer.tags["imt"], choices.get("colour_range"))


def _chosen_fan_chart(result: xr.Dataset, choices: Choices) -> Figure:
    """The fan chart of the chosen site, or else of the one on land with the highest median."""
    if "lon" not in result.variables:
        if choices:
            raise HazdurError(f"these draws have no sites, and no choice of {next(iter(choices))}; leave it out")
        return fan_chart(result[drawn_names(result)[0]].assign_attrs(result.attrs))
    layer = FIELDS.chosen_layer(result, choices)
    draws = result[_variable_of(result, layer)]
    if choices.keys() & {"imt", "frequency"}:
        words, draws = next(
            (words, channel) for words, tags, channel in drawn_channels(draws) if tags["imt"] == layer.tags["imt"]
        )
        draws = draws.assign_attrs(long_name=words)
    sites = Sites.of(result)
    index = sites.find(choices["site"]) if "site" in choices else int(sites.candidates(layer.values)[-1])
    is_picked = "site" not in choices and len(sites) > 1
    remark = "It is the site with the highest median, the sea aside." if is_picked else ""
    return draws_figure(draws.isel({result["lon"].dims[0]: [index]}).assign_attrs(result.attrs), remark)


def _variable_of(result: xr.Dataset, layer: MapLayer) -> str:
    channels = ((name, tags) for name in drawn_names(result) for _, tags, _ in drawn_channels(result[name]))
    return next(name for name, tags in channels if tags["imt"] == layer.tags["imt"])


FIGURES = {
    "map": NamedFigure(partial(layer_map, FIELDS), MAP_CHOICES),
    "maps": NamedFigure(_chosen_scenario_map, ("imt", "frequency", "colour_range")),
    "fan": NamedFigure(_chosen_fan_chart, ("site", "imt", "frequency")),
}
