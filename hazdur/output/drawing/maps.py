"""Maps of results. A few sites get their curves and a table instead."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.hazard.figures import measure_choice, variant_curves
from hazdur.output.captions import Caption, layer_caption
from hazdur.output.drawing.basemap import Basemap
from hazdur.output.drawing.colours import ColourRange, Scale
from hazdur.output.drawing.few_sites import few_sites_figure
from hazdur.output.drawing.sheet import Panel, map_figure
from hazdur.output.drawing.style import Figure
from hazdur.output.map_layer import MapLayer, chosen, narrowed
from hazdur.output.sites import SiteChoice, Sites
from hazdur.output.words import floor_words, with_units
from hazdur.results.kinds import kind_of, require
from hazdur.results.maps import drawn_channels, map_layers

_CASE = ("given", "return_period", "imt")
_OF_EVERY_DRAW = ("fault_lon", "fault_lat", "outside_share")


def hazard_map(
    result: xr.Dataset,
    return_period: float | None = None,
    imt: str | float | None = None,
    *,
    floor: float | None = None,
    fractile: float | None = None,
    quantile: float | None = None,
    quantity: str | None = None,
    colour_range: ColourRange | None = None,
) -> Figure:
    """One uniform-hazard map; by default that of the mean hazard.

    Parameters:
        result: the "hazard" of `hazdur.jobs.run`, or what `hazdur.open_result` read.
        return_period: in years; by default 475, or else the first.
        imt: a frequency (Hz), or a name such as "D5-95". By default it is the channel nearest 1.1 Hz.
        floor: one of the run's `floors`, a Modified Mercalli intensity.
        fractile: one of the result's fractiles, from 0 to 1.
        quantile: one of the job's quantiles over the logic tree, from 0 to 1.
        quantity: "outside-share" maps the share of the hazard from outside the models' data instead.
        colour_range: (low, high), in the map's units.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    require(result, "hazard", "run")
    variant = {"floor": floor, "fractile": fractile, "quantile": quantile}
    layer = chosen(map_layers(result), quantity=quantity, return_period=return_period, **measure_choice(imt), **variant)
    return layer_map(result, layer, colour_range)


def design_map(
    result: xr.Dataset,
    return_period: float | None = None,
    given: str | None = None,
    *,
    frequency: float | None = None,
    quantile: float | None = None,
    fractile: float | None = None,
    quantity: str | None = None,
    region: str | None = None,
    colour_range: ColourRange | None = None,
) -> Figure:
    """The duration that goes with the design amplitude; by default the median, for the first amplitude.

    Parameters:
        result: what `hazdur.jobs.conditional` returned, or what `hazdur.open_result` read.
        return_period: in years; by default 475, or else the first.
        given: one of a conditional result's amplitudes, such as "SA(1.0)"; by default the first.
        frequency: in Hz; by default the channel nearest 1.1 Hz.
        quantile: one of the result's quantiles of the duration, from 0 to 1.
        fractile: one of its fractiles over the logic trees, from 0 to 1.
        quantity: map the "amplitude", "magnitude", "distance", "share" or "outside-share" instead.
        region: the tectonic region whose "share" to map.
        colour_range: (low, high), in the map's units.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    require(result, "conditional", "conditional")
    choices = {"given": given, "return_period": return_period, "frequency": frequency, "quantile": quantile}
    layer = chosen(map_layers(result), quantity=quantity, region=region, fractile=fractile, **choices)
    return layer_map(result, layer, colour_range)


def layer_map(result: xr.Dataset, layer: MapLayer, colour_range: ColourRange | None = None) -> Figure:
    """The map of one of a result's layers."""
    sites = Sites.of(result)
    if sites.are_few:
        _refuse_colours(colour_range)
        return few_sites_figure(result, layer, _table_columns(result, layer), layer.title)
    panel = Panel(Basemap(result), layer, Scale.of([layer], colour_range))
    return map_figure([panel], layer.title, _caption(result, layer, [layer]))


def map_sheet(result: xr.Dataset, layer: MapLayer, colour_range: ColourRange | None = None) -> Figure:
    """The maps that go with `layer`.

    Of a hazard result, those are all its measures at that return period, and of others they are the percentiles
    and what lies behind them.
    """
    maps = map_layers(result)
    if kind_of(result) == "hazard":
        variant = {name: layer.tags.get(name) for name in ("return_period", "floor", "fractile", "quantile")}
        shown = [own for own in maps if all(own.tags.get(name) == value for name, value in variant.items())]
        shown = [own for own in shown if own.quantity == layer.quantity]
        if layer.is_share:
            shown = [replace(own, heading=chosen(maps, imt=own.tags["imt"]).heading) for own in shown]
        title = (layer.heading if layer.is_share else "Uniform hazard") + layer.ending
        return _sheet(result, layer, shown, title, colour_range)
    subject = {"conditional": "Design durations", "disaggregation": "Disaggregation"}.get(kind_of(result))
    title = subject + layer.ending if subject else layer.title
    return _sheet(result, layer, _companions(maps, layer), title, colour_range)


def variant_sheet(
    result: xr.Dataset,
    layer: MapLayer,
    tag: str,
    *,
    site: SiteChoice | None = None,
    colour_range: ColourRange | None = None,
) -> Figure:
    """A mean hazard map beside those for each "floor", "fractile" or "quantile", on one scale; at sites, curves."""
    require(result, "hazard", "run")
    maps = narrowed(map_layers(result), quantity="value", imt=layer.tags["imt"])
    maps = [own for own in maps if tag in own.tags or own.flags is not None]
    if not any(tag in own.tags for own in maps):
        option = {
            "floor": "--floors",
            "fractile": "--coefficient-draws, or --min-shaking and --fractiles",
            "quantile": "quantiles in the job",
        }[tag]
        raise HazdurError(f"this result has no {tag}s; run it again with {option}")
    if site is not None or Sites.of(result).are_few:
        _refuse_colours(colour_range)
        return variant_curves(result, maps, tag, site)
    mean, *others = narrowed(maps, return_period=layer.tags["return_period"])
    own_floor = f"The job's floor: {floor_words(result.attrs) or 'none'}"
    first = replace(mean, heading=own_floor if tag == "floor" else "Mean")
    main = others[0] if tag == "floor" else mean  # so that the title names no one floor
    return _sheet(result, main, [first, *others], f"{mean.title}, by {tag}", colour_range)


def fractile_sheet(result: xr.Dataset, layer: MapLayer, colour_range: ColourRange | None = None) -> Figure:
    """A design map beside its fractiles over the logic trees, on one scale. If `layer` is a fractile, beside that."""
    if "percentile_fractile" not in result:
        raise HazdurError("this result has no fractiles; run it again with --duration-tree standard")
    same = {name: layer.tags[name] for name in (*_CASE, "quantile")}
    mean, *others = narrowed(map_layers(result), quantity="value", **same)
    others = [own for own in others if layer.tags.get("fractile") in (None, own.tags["fractile"])]
    shown = [replace(own, heading=f"Fractile {own.tags['fractile']:g} of the logic trees") for own in others]
    shown.insert(0, replace(mean, heading="Mean over the logic trees"))
    return _sheet(result, mean, shown, mean.title, colour_range)


def side_by_side(results: Sequence[xr.Dataset], layers: Sequence[MapLayer], colour_range: ColourRange | None) -> Figure:
    """A map of each of several results, each under its own title and models. Maps of one quantity share a scale."""
    panels = []
    for result, layer in zip(results, layers, strict=True):
        ground = Basemap(result)
        if ground.sites.are_few:
            raise HazdurError(
                f"a result with {len(ground.sites)} site(s) has no map to set beside another; draw it alone"
            )
        scale = Scale.of(_alike(layers, layer), colour_range)
        panels.append(Panel(ground, layer, scale, layer.title, _caption(result, layer, [layer])))
    return map_figure(panels, "", Caption())


def scenario_map(
    result: xr.Dataset, name: str, imt: str | None = None, colour_range: ColourRange | None = None
) -> Figure:
    """The median of the draws of `name` at each site, and the first draw, by default in the channel nearest 1.1 Hz."""
    result = result.assign_attrs(result[name].attrs | result.attrs)
    own = {tags["imt"]: draws for _, tags, draws in drawn_channels(result[name])}
    kept = result.drop_vars([other for other in result.data_vars if other not in (name, *_OF_EVERY_DRAW)])
    median = chosen(map_layers(kept), imt=imt)
    place = result["lon"].dims[0]
    first = own[median.tags["imt"]].transpose(..., place).values.reshape(-1, result.sizes[place])[0]
    if Sites.of(result).are_few:
        return layer_map(kept, median, colour_range)
    shown = [median, replace(median, heading="One draw", values=first)]
    return _sheet(kept, median, shown, f"{median.label} in the scenario", colour_range)


def _sheet(
    result: xr.Dataset,
    main: MapLayer,
    shown: Sequence[MapLayer],
    title: str,
    colour_range: ColourRange | None,
) -> Figure:
    """Maps of `shown`. Those of the `main` layer's quantity take the range. Those of one quantity share a scale."""
    if Sites.of(result).are_few:
        _refuse_colours(colour_range)
        return few_sites_figure(result, main, shown, title)
    ground = Basemap(result)
    panels = []
    for layer in shown:
        scale = Scale.of(_alike(shown, layer), colour_range if layer.quantity == main.quantity else None)
        panels.append(Panel(ground, layer, scale, with_units(layer.heading, layer.shown_units)))
    return map_figure(panels, title, _caption(result, main, shown))


def _alike(layers: Sequence[MapLayer], layer: MapLayer) -> list[MapLayer]:
    """The layers that can share a scale with this one. A measure without known units shares it with none."""
    same = [own for own in layers if (own.quantity, own.units) == (layer.quantity, layer.units)]
    return same if layer.units else [layer]


def _caption(result: xr.Dataset, main: MapLayer, shown: Sequence[MapLayer]) -> Caption:
    caption = layer_caption(result, main, Sites.of(result))
    is_unhatched = any(layer.quantity == "value" and layer.outside is None for layer in shown)
    if is_unhatched and "outside_share" in result and np.isfinite(result["outside_share"]).any():
        return caption.adding("A map without hatching may be extrapolated too.")
    return caption


def _companions(maps: Sequence[MapLayer], layer: MapLayer) -> list[MapLayer]:
    """The layers of the same amplitude, return period and channel, less the share of a lone region.

    Of the fractiles, only the lowest and the highest of the middle percentile are among them, and the `layer` itself.
    """
    main = chosen(maps, **{name: layer.tags.get(name) for name in _CASE})
    found = narrowed(maps, **{name: main.tags.get(name) for name in _CASE})
    band = [own for own in found if "fractile" in own.tags and own.tags["quantile"] == main.tags["quantile"]]
    kept = {layer.key, *(own.key for own in band[:1] + band[-1:])}
    found = [own for own in found if ("fractile" not in own.tags and not own.was_asked) or own.key in kept]
    shares = [own for own in found if own.quantity == "share"]
    return [own for own in found if own.quantity != "share" or len(shares) > 1 or layer.quantity == "share"]


def _table_columns(result: xr.Dataset, layer: MapLayer) -> list[MapLayer]:
    maps = map_layers(result)
    if kind_of(result) != "hazard":
        return _companions(maps, layer)
    columns = []
    band = result["fractile"].values[[0, -1]].tolist() if "fractile" in result.dims else []
    for own in narrowed(maps, imt=layer.tags["imt"]):
        years = f"{own.tags['return_period']:g} years"
        if own.flags is not None:
            columns.append(replace(own, heading=years))
        elif own.is_share:
            columns.append(replace(own, heading=f"{years}: outside the models' data"))
        elif own.key == layer.key or own.tags.get("fractile", -1) in band:
            columns.append(replace(own, heading=f"{years}, {own.heading.lower()}"))
    return columns


def _refuse_colours(colour_range: ColourRange | None) -> None:
    if colour_range is not None:
        raise HazdurError("a few sites get curves and a table, which have no colour range; leave it out")
