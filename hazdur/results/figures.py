"""Any figure of a stored result, by name."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from hazdur.base.errors import HazdurError, choose
from hazdur.design import figures as design
from hazdur.design.cases import Case, measure_cases
from hazdur.design.tornado import tornado_figure
from hazdur.disaggregation.figures import disaggregation_figure
from hazdur.hazard import figures as curves
from hazdur.output.drawing import maps
from hazdur.output.drawing.colours import ColourRange
from hazdur.output.drawing.style import Figure, rendered
from hazdur.output.map_layer import MapLayer, chosen, matching
from hazdur.output.sites import SiteChoice, Sites
from hazdur.results.kinds import drawn_names, kind_of
from hazdur.results.maps import drawn_channels, map_layers
from hazdur.sampling import figures

_OF_A_LAYER = ("quantity", "given", "return_period", "imt", "frequency", "floor", "fractile", "quantile", "region")
_OF_A_MEASURE = ("imt", "frequency", "return_period")
Choices = dict[str, Any]


def plot(
    result: xr.Dataset | Sequence[xr.Dataset],
    figure: str | None = None,
    *,
    site: SiteChoice | None = None,
    frequency: float | None = None,
    imt: str | None = None,
    given: str | None = None,
    return_period: float | None = None,
    floor: float | None = None,
    fractile: float | None = None,
    quantile: float | None = None,
    quantity: str | None = None,
    region: str | None = None,
    colour_range: ColourRange | None = None,
) -> Figure:
    """A figure of any result: by default its main map or, for a `site`, that site's main figure.

    A choice that the figure cannot follow is refused.

    Parameters:
        result: any result. Several give their maps side by side, and each takes the choices that it has.
        figure: "map" or "maps" for any result; "curves", "spectra", "floors", "fractiles" or "quantiles" for hazard;
            "distribution", "spectrum", "fractiles", "tornado" or "joint" for a conditional one; "disaggregation"; or
            "fan" for draws.
        site: a number, a name, or (lon, lat) in degrees.
        frequency: in Hz; by default the channel nearest 1.1 Hz.
        imt: another measure, such as "D5-95".
        given: one of a conditional result's amplitudes, such as "SA(1.0)"; by default the first.
        return_period: in years; by default 475, or else the first.
        floor: one of the run's `floors`, a Modified Mercalli intensity.
        fractile: one of the result's fractiles, from 0 to 1.
        quantile: from 0 to 1: of a conditional duration, or of hazard over the logic tree.
        quantity: map the "amplitude", "magnitude", "distance", "share" or "outside-share" instead.
        region: the tectonic region whose "share" to map.
        colour_range: (low, high), in the map's units.

    Returns:
        The matplotlib Figure. Keep it with its `savefig`.
    """
    asked: Choices = {
        **{"site": site, "frequency": frequency, "imt": imt, "given": given, "return_period": return_period},
        **{"floor": floor, "fractile": fractile, "quantile": quantile, "quantity": quantity, "region": region},
        "colour_range": colour_range,
    }
    choices = {name: value for name, value in asked.items() if value is not None}
    results: list[Any] = list(result) if isinstance(result, list | tuple) else [result]
    if len(results) > 1:
        if figure not in (None, "map") or site is not None:
            raise HazdurError("only maps are drawn side by side; for another figure or a site, give one result")
        return _side_by_side(results, choices)
    own = _FIGURES[kind_of(results[0])]
    for_site = next(name for name, (_, takes) in own.items() if "site" in takes)
    is_of_site = site is not None or "lon" not in results[0].variables
    name = choose("figure for this result:", figure or (for_site if is_of_site else "map"), own)
    draw, takes = own[name]
    if unused := [choice.replace("_", " ") for choice in choices if choice not in takes]:
        raise HazdurError(f"the figure {name!r} has no choice of {unused[0]}; leave it out, or choose another figure")
    return draw(results[0], choices)


def picture(result: xr.Dataset, **choices: Any) -> bytes:
    """A figure as a PNG."""
    return rendered(plot(result, **choices), "png")


def offers(kind: str, choices: Choices) -> bool:
    """Whether a kind of result has a figure that follows these arguments of `plot`."""
    if "given" in choices and kind != "conditional":
        return False
    asked = choices.keys() - {"figure"}
    return any(
        name == choices.get("figure", name) and asked <= set(takes) for name, (_, takes) in _FIGURES[kind].items()
    )


def _layer(result: xr.Dataset, choices: Choices) -> MapLayer:
    return chosen(map_layers(result), **{name: choices.get(name) for name in _OF_A_LAYER})


def _side_by_side(results: Sequence[xr.Dataset], choices: Choices) -> Figure:
    layers, used = [], {"quantity", "colour_range"}
    for result in results:
        tags = {name for layer in map_layers(result) for name, value in layer.tags.items() if value is not None}
        used |= tags
        layers.append(_layer(result, {name: value for name, value in choices.items() if name in {*tags, "quantity"}}))
    if unused := sorted(choices.keys() - used):
        raise HazdurError(f"none of these results has a choice of {unused[0].replace('_', ' ')}; leave it out")
    return maps.side_by_side(results, layers, choices.get("colour_range"))


def _map(result: xr.Dataset, choices: Choices) -> Figure:
    return maps.layer_map(result, _layer(result, choices), choices.get("colour_range"))


def _sheet(result: xr.Dataset, choices: Choices) -> Figure:
    return maps.map_sheet(result, _layer(result, choices), choices.get("colour_range"))


def _scenario(result: xr.Dataset, choices: Choices) -> Figure:
    layer = _layer(result, choices)
    return maps.scenario_map(result, _variable_of(result, layer), layer.tags["imt"], choices.get("colour_range"))


def _curves(result: xr.Dataset, choices: Choices) -> Figure:
    imt = _layer(result, choices).tags["imt"] if choices.keys() & {"imt", "frequency"} else None
    return curves.hazard_curves(result, site=choices.get("site"), imt=imt, return_period=choices.get("return_period"))


def _spectra(result: xr.Dataset, choices: Choices) -> Figure:
    return curves.hazard_spectra(result, **choices)


def _variants(tag: str) -> Callable[[xr.Dataset, Choices], Figure]:
    def draw(result: xr.Dataset, choices: Choices) -> Figure:
        site, colour_range = choices.get("site"), choices.get("colour_range")
        return maps.variant_sheet(result, _layer(result, choices), tag, site=site, colour_range=colour_range)

    return draw


def _site_index(result: xr.Dataset, choices: Choices) -> int:
    sites = Sites.of(result)
    if "site" in choices:
        return sites.find(choices["site"])
    if len(sites) > 1:
        raise HazdurError(f"this figure is of one site, and there are {len(sites):,}; give its number, name or LON,LAT")
    return 0


def _cases(result: xr.Dataset, choices: Choices) -> list[Case]:
    index = _site_index(result, choices)
    found = [replace(case, data=case.data.isel(site=index)) for case in measure_cases(result)]
    measures = list(dict.fromkeys(str(case.data.attrs["duration_measure"]) for case in found))
    measure = matching("imt", choices.get("imt", measures[0]), measures)
    found = [case for case in found if case.data.attrs["duration_measure"] == measure]
    for name in sorted(choices.keys() & {"given", "return_period"}):
        options = list(dict.fromkeys(getattr(case, name) for case in found if getattr(case, name)))
        match = matching(name, choices[name], options)
        found = [case for case in found if getattr(case, name) == match]
    return found


def _distribution(result: xr.Dataset, choices: Choices) -> Figure:
    return design.conditional_figure(_cases(result, choices), choices.get("frequency"))


def _spectrum(result: xr.Dataset, choices: Choices) -> Figure:
    if "spectrum_median" not in result:
        raise HazdurError("this result has no conditional spectrum; run it again with --periods")
    return design.spectrum_figure(_cases(result, choices))


def _design_fractiles(result: xr.Dataset, choices: Choices) -> Figure:
    return maps.fractile_sheet(result, _layer(result, choices), choices.get("colour_range"))


def _tornado(result: xr.Dataset, choices: Choices) -> Figure:
    return tornado_figure(_cases(result, choices)[0], choices.get("frequency"), choices.get("quantile"))


def _joint(result: xr.Dataset, choices: Choices) -> Figure:
    if "joint_rate" not in result:
        raise HazdurError("this result has no joint rate; run it again with --joint")
    return design.joint_figure(_cases(result, choices)[0], choices.get("frequency"))


def _disaggregation(result: xr.Dataset, choices: Choices) -> Figure:
    _layer(result, choices)  # refuses a measure that is not the result's
    return disaggregation_figure(result.isel(site=_site_index(result, choices)))


def _fan(result: xr.Dataset, choices: Choices) -> Figure:
    """Of the chosen site, or else of the one on land with the highest median."""
    if "lon" not in result.variables:
        if choices:
            raise HazdurError(f"these draws have no sites, and no choice of {next(iter(choices))}; leave it out")
        return figures.fan_chart(result[drawn_names(result)[0]].assign_attrs(result.attrs))
    layer = _layer(result, choices)
    draws = result[_variable_of(result, layer)]
    if choices.keys() & {"imt", "frequency"}:
        words, draws = next(
            (words, own) for words, tags, own in drawn_channels(draws) if tags["imt"] == layer.tags["imt"]
        )
        draws = draws.assign_attrs(long_name=words)
    sites = Sites.of(result)
    index = sites.find(choices["site"]) if "site" in choices else int(sites.candidates(layer.values)[-1])
    remark = (
        "It is the site with the highest median, the sea aside." if "site" not in choices and len(sites) > 1 else ""
    )
    return figures.draws_figure(draws.isel({result["lon"].dims[0]: [index]}).assign_attrs(result.attrs), remark)


def _variable_of(result: xr.Dataset, layer: MapLayer) -> str:
    channels = ((name, tags) for name in drawn_names(result) for _, tags, _ in drawn_channels(result[name]))
    return next(name for name, tags in channels if tags["imt"] == layer.tags["imt"])


_MAP = (*_OF_A_LAYER, "colour_range")
_VARIANT = (*_OF_A_MEASURE, "site", "colour_range")
# For each kind of result and each of its figures: how to draw it, and the choices that it follows.
_FIGURES: dict[str, dict[str, tuple[Callable[[xr.Dataset, Choices], Figure], Sequence[str]]]] = {
    "hazard": {
        "map": (_map, _MAP),
        "maps": (_sheet, ("quantity", "return_period", "floor", "fractile", "quantile", "colour_range")),
        "curves": (_curves, (*_OF_A_MEASURE, "site")),
        "spectra": (_spectra, ("site", "return_period", "floor")),
        "floors": (_variants("floor"), _VARIANT),
        "fractiles": (_variants("fractile"), _VARIANT),
        "quantiles": (_variants("quantile"), _VARIANT),
    },
    "conditional": {
        "map": (_map, _MAP),
        "maps": (_sheet, (*_OF_A_MEASURE, "given", "colour_range")),
        "distribution": (_distribution, ("site", "given", "return_period", "frequency", "imt")),
        "spectrum": (_spectrum, ("site", "given", "return_period")),
        "fractiles": (_design_fractiles, (*_OF_A_MEASURE, "given", "quantile", "fractile", "colour_range")),
        "tornado": (_tornado, ("site", "given", "return_period", "frequency", "quantile", "imt")),
        "joint": (_joint, ("site", "frequency", "imt")),
    },
    "disaggregation": {
        "map": (_map, _MAP),
        "maps": (_sheet, ("colour_range",)),
        "disaggregation": (_disaggregation, ("site", "imt", "frequency")),
    },
    "fields": {
        "map": (_map, _MAP),
        "maps": (_scenario, ("imt", "frequency", "colour_range")),
        "fan": (_fan, ("site", "imt", "frequency")),
    },
}
