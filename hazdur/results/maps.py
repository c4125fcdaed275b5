"""Every map that a result holds."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name
from hazdur.design.cases import Case, cases
from hazdur.hazard.result import MeasureHazard, layers
from hazdur.output import older_files
from hazdur.output.map_layer import MapLayer
from hazdur.output.words import amount_words, capitalised, file_stem, floor_words, measure_words, percentile_words
from hazdur.results.kinds import drawn_names, kind_of
from hazdur.sums.maps import FLAGS

CONDITIONAL_FLAGS = ("computed", "too_little_shaking")
DRAWN_QUANTILES = (0.16, 0.5, 0.84)
# The other maps of a measure: the variable, its dimension, and the words for one of them.
VARIANTS = {
    "quantile": ("uniform_hazard_quantile", "quantile", "logic-tree quantile {:g}"),
    "floor": ("uniform_hazard_by_floor", "min_intensity", "floor at intensity {:g}"),
    "fractile": ("uniform_hazard_fractile", "fractile", "epistemic fractile {:g}"),
}
_OUTSIDE = "Share from outside the models' data"
_TOO_LITTLE = "too little shaking"


def map_layers(result: xr.Dataset) -> list[MapLayer]:
    """The maps of a result of any kind."""
    kind = kind_of(result)
    if "lon" in result.variables and result["lon"].ndim == 0:
        raise HazdurError("this result has lost its site dimension; select with a list, as in result.sel(site=[0])")
    if kind == "hazard":
        return [found for measure in layers(result) for found in _of_hazard(measure, result)]
    if kind == "conditional":
        return [replace(own, ending=f" given {case.words}") for case in cases(result) for own in _of_case(case)]
    if kind == "disaggregation":
        return list(_of_disaggregation(result))
    return [found for name in drawn_names(result) for found in _of_draws(result, name)] + _of_events(result)


def _of_hazard(measure: MeasureHazard, result: xr.Dataset) -> Iterator[MapLayer]:
    data, imt = measure.data, measure.imt
    label = capitalised(measure_words(imt.name))
    rare = "the floor is reached" if floor_words(result.attrs) else "any such shaking comes"
    for p, period in enumerate(data["return_period"].values.tolist()):
        outside = _outside_share(data.isel(return_period=p))
        ending = _period_ending(period)
        mean = MapLayer(
            key=f"{file_stem(imt.name)}_{period:g}y",
            title=label + ending,
            heading=label,
            label=label,
            units=imt.units,
            values=data["uniform_hazard"].values[:, p],
            tags={"imt": imt.name, "frequency": imt.frequency, "return_period": period},
            outside=outside,
            flags=data["map_flag"].values[:, p],
            flag_names=FLAGS,
            zero=f"0: {rare} less often than the return period",
            missing="far above the last level",
            ending=ending,
        )
        yield mean
        for tag, (variable, dim, words) in VARIANTS.items():
            if variable not in data:
                continue
            for k, value in enumerate(data[dim].values.tolist()):
                yield replace(
                    mean,
                    key=f"{mean.key}_{dim}_{value:g}",
                    title=f"{mean.title}, {words.format(value)}",
                    heading=capitalised(words.format(value)),
                    ending=f"{ending}, {words.format(value)}",
                    values=data[variable].values[:, p, k],
                    tags=mean.tags | {tag: value},
                    outside=None,  # it is known for the mean alone
                    flags=None,
                )
        if outside is not None:
            yield MapLayer(
                key=f"{mean.key}_outside_share",
                title=f"{_OUTSIDE}: {measure_words(imt.name)}{ending}",
                heading=_OUTSIDE,
                label="Share of the hazard",
                units="1",
                values=outside,
                quantity="outside-share",
                tags=mean.tags,
                ending=ending,
            )


def _period_ending(years: float) -> str:
    return f", {years:g}-year return period"


def _outside_share(data: xr.Dataset) -> np.ndarray | None:
    """None for an older result, and for models that state no range."""
    is_known = "outside_share" in data and np.isfinite(data["outside_share"].values).any()
    return data["outside_share"].values if is_known else None


def _of_case(case: Case) -> Iterator[MapLayer]:
    whole = case.data.sel(region="all")
    tags: dict[str, Any] = {"given": case.given, "return_period": case.return_period}
    amplitude = capitalised(case.words.removeprefix("the ")) if case.return_period else case.given
    yield MapLayer(
        key=case.stem,
        title=f"Design amplitude: {amplitude}",
        heading=amplitude,
        label=case.given,
        units=case.units,
        values=whole["level"].values,
        quantity="amplitude",
        tags=tags,
        flags=whole["map_flag"].values if "map_flag" in whole else None,
        flag_names=CONDITIONAL_FLAGS,
        zero=_TOO_LITTLE,
    )
    for name, channel in case.channels().items():
        own = channel.sel(region="all")
        frequency = float(own["frequency"]) if "frequency" in own.coords else None
        short = display_name(name) if display_name(name) != name else measure_words(name)
        for k, quantile in enumerate(own["quantile"].values.tolist()):
            heading = capitalised(f"{percentile_words(quantile)} {short}")
            mean = MapLayer(
                key=f"{case.stem}_{file_stem(name)}_p{100 * quantile:02g}",
                title=f"{heading} given {case.words}",
                heading=heading,
                label=capitalised(measure_words(name)),
                units="s",
                values=own["percentile"].values[:, k],
                tags=tags | {"imt": name, "frequency": frequency, "quantile": quantile},
                outside=_outside_share(own),
                zero="0: below the floor or threshold",
                missing=_TOO_LITTLE,
            )
            yield mean
            for f, fractile in enumerate(own["fractile"].values.tolist() if "percentile_fractile" in own else ()):
                words = VARIANTS["fractile"][2].format(fractile)
                yield replace(
                    mean,
                    key=f"{mean.key}_fractile_{fractile:g}",
                    title=f"{heading}, {words}, given {case.words}",
                    heading=f"{heading}, {words}",
                    values=own["percentile_fractile"].values[:, k, f],
                    tags=mean.tags | {"fractile": fractile},
                )
    yield from _causes(whole, f"{case.stem}_", f" given {case.words}", tags, "rupture")
    for k, region in enumerate(case.data["region"].values.tolist()):
        if region != "all":
            share = _share(case.data["share"].values[:, k], k, region, f"{case.stem}_", f" given {case.words}")
            yield replace(share, tags=tags | share.tags, missing=_TOO_LITTLE)


def _causes(data: xr.Dataset, stem: str, ending: str, tags: dict[str, Any], distance: str) -> Iterator[MapLayer]:
    """The mean earthquake behind a value, and how far to trust it."""
    described = {
        "mean_magnitude": ("Mean magnitude", "Magnitude", "1", "magnitude"),
        "mean_distance": (f"Mean {distance} distance", "Distance", "km", "distance"),
        "outside_share": (_OUTSIDE, "Share of the hazard", "1", "outside-share"),
    }
    for name, (heading, label, units, quantity) in described.items():
        if name in data and (name != "outside_share" or _outside_share(data) is not None):
            values = data[name].values
            yield MapLayer(
                stem + name, heading + ending, heading, label, units, values, quantity, tags, missing=_TOO_LITTLE
            )


def _share(values: np.ndarray, number: int, region: str, stem: str, ending: str) -> MapLayer:
    heading = f"Share of {region}"
    plain = file_stem(region)
    key = f"{stem}share_{plain if plain == region.replace(' ', '_') else f'{plain}_{number}'}"
    return MapLayer(key, heading + ending, heading, "Share of the hazard", "1", values, "share", {"region": region})


def disaggregated_period(result: xr.Dataset) -> float | None:
    """The return period that a disaggregation was asked for, in years; None if it was asked for a level."""
    if "return_period" in result.attrs:
        return float(result.attrs["return_period"])
    return older_files.disaggregated_period(result)


def _of_disaggregation(result: xr.Dataset) -> Iterator[MapLayer]:
    name, period = str(result.attrs["imt"]), disaggregated_period(result)
    words, units = measure_words(name), result["level"].attrs.get("units", "")
    label = capitalised(words)
    above = f" above {amount_words(result['level'].values[0], units)}"
    target = _period_ending(period) if period else above
    ending = f" of {words}{target}"
    level = MapLayer(
        key="level",
        title=label + target,
        heading=label,
        label=label,
        units=units,
        values=result["level"].values,
        tags={"imt": name, "frequency": float(name[4:-1]) if name.startswith("DUR(") else None},
        outside=_outside_share(result),
        ending=ending,
        was_asked=period is None,
    )
    yield level
    yield replace(
        level,
        key="return_period",
        title=f"Return period of {words}{'' if period else above}",
        heading="Return period",
        label="Return period",
        units="years",
        values=1 / result["rate"].values,
        quantity="return-period",
        was_asked=period is not None,
    )
    behind = list(_causes(result, "", f", for {words}{target}", {}, result.attrs["distance"]))
    for k, region in enumerate(result["region"].values.tolist()):
        share = result["by_region"].values[:, k] / result["rate"].values
        behind.append(_share(share, k, region, "", f", for {words}{target}"))
    yield from (replace(layer, ending=ending) for layer in behind)


def drawn_channels(draws: xr.DataArray) -> Iterator[tuple[str, dict[str, Any], xr.DataArray]]:
    """Each channel of some draws: the words for it, its tags, and its draws."""
    label = str(draws.attrs.get("long_name", draws.name))
    label = measure_words(str(draws.name)) if measure_words(str(draws.name)) != draws.name else label
    axis = next((name for name in ("frequency", "period") if name in draws.coords), None)
    if axis is None:
        yield label, {"imt": str(draws.name)}, draws
        return
    draws = draws if axis in draws.dims else draws.expand_dims(axis)
    for k, value in enumerate(draws[axis].values.tolist()):
        frequency = value if axis == "frequency" else 1 / value
        name = f"{'DUR' if draws.name == 'duration' else draws.name}({value})"
        words = f"{label} at {value:g} {'Hz' if axis == 'frequency' else 's'}"
        yield words, {"imt": name, "frequency": frequency}, draws.isel({axis: k})


def _of_draws(result: xr.Dataset, name: str) -> Iterator[MapLayer]:
    place = result["lon"].dims[0]
    for words, tags, draws in drawn_channels(result[name]):
        values = draws.transpose(..., place).values.reshape(-1, result.sizes[place])
        for quantile, percentile in zip(DRAWN_QUANTILES, np.quantile(values, DRAWN_QUANTILES, axis=0), strict=True):
            heading = capitalised(f"{percentile_words(quantile)} of {len(values):,} draws")
            yield MapLayer(
                key=f"{file_stem(tags['imt'])}_p{100 * quantile:02g}",
                title=f"{heading}: {words}",
                heading=heading,
                label=capitalised(words),
                units=draws.attrs.get("units", ""),
                values=percentile,
                tags=tags | {"quantile": quantile},
                outside=_outside_of_events(result),
                zero="0: below the floor or threshold, or out of reach",
            )


def _outside_of_events(result: xr.Dataset) -> np.ndarray | None:
    """One share for each site. Where channels differ, it is the largest."""
    if _outside_share(result) is None:
        return None
    share, place = result["outside_share"], result["lon"].dims[0]
    return share.max([dim for dim in share.dims if dim != place]).values if place in share.dims else None


def _of_events(result: xr.Dataset) -> list[MapLayer]:
    share = _outside_of_events(result)
    if share is None:
        return []
    label = "Share of the events"
    return [MapLayer("outside_share", _OUTSIDE, _OUTSIDE, label, "1", share, "outside-share", missing="no shaking")]
